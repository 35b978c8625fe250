"""Series as arrays."""

from dataclasses import dataclass, replace

import numpy as np

from nostradamus.models.base import Array

# No model looks further back than this, so that cost stops growing with the history.
LONGEST_HISTORY = 20_000


@dataclass(frozen=True)
class Series:
    """``y`` is NaN in gaps. ``known`` and ``stamps`` run on past its end, for the horizon."""

    y: Array
    known: Array
    past: Array
    stamps: Array
    start: int = 0
    cohort: int = 0  # series that end on the same date share one; 0 is the largest

    def before(self, offset: int, lookback: int | None = None) -> "Series":
        """Without its last ``offset`` values, and with at most ``lookback`` left."""
        end = max(len(self.y) - offset, 0)
        first = 0 if lookback is None else max(end - lookback, 0)
        ahead = slice(first, len(self.stamps) - len(self.y) + end)
        return replace(
            self,
            y=self.y[first:end],
            known=self.known[ahead],
            past=self.past[first:end],
            stamps=self.stamps[ahead],
            start=self.start + first,
        )

    def observed_before(self, offset: int) -> int:
        return int(np.count_nonzero(~np.isnan(self.y[: max(len(self.y) - offset, 0)])))

    def actual(self, offsets: tuple[int, ...], steps: int) -> Array:
        """What followed each cutoff: a row for each, NaN outside the series."""
        positions = len(self.y) - np.array(offsets, dtype=int)[:, None] + np.arange(steps)
        inside = (positions[:, :1] > 0) & (positions < len(self.y))
        return np.where(inside, self.y[np.clip(positions, 0, len(self.y) - 1)], np.nan)


def carry_forward(columns: Array) -> Array:
    """Fill covariates' gaps with the value before; a column that starts late begins at its first value."""
    if not columns.size or not (missing := np.isnan(columns)).any():
        return columns
    rows = np.maximum.accumulate(np.where(missing, 0, np.arange(len(columns))[:, None]))
    rows = np.maximum(rows, missing.argmin(axis=0))
    return np.nan_to_num(np.take_along_axis(columns, rows, axis=0))
