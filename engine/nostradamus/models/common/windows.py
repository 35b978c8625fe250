"""Many transformed series laid end to end, so that training rows are cut by indexing alone."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from nostradamus.models.base import Array, FitContext, History

Positions = NDArray[np.int64]


@dataclass(frozen=True)
class PackedSeries:
    """Each series has padding before it, to look back into, and room for the horizon after it."""

    values: Array
    known: Array
    past: Array
    stamps: Array
    firsts: Positions  # of each series' first real value
    ends: Positions  # one past its last

    @classmethod
    def lay(cls, histories: Sequence[History], series: Sequence[Array], lookback: int, context: FitContext) -> Self:
        """``series`` are the histories' transformed values, which may have lost their first few."""
        values, known, past, stamps = [], [], [], []
        for history, z in zip(histories, series, strict=True):
            # Padding repeats the first season, so that a short series still looks seasonal.
            period = context.season if len(z) >= context.season else 1
            steps = np.arange(-lookback, len(z) + context.horizon)
            steps[:lookback] %= period
            rows, last = steps + len(history.y) - len(z), len(history.y) - 1
            values.append(z[np.minimum(steps, len(z) - 1)])
            known.append(history.known[rows])
            past.append(history.past[np.minimum(rows, last)])
            stamps.append(history.stamps[rows])
        ends = np.cumsum([len(part) for part in values]) - context.horizon
        firsts = ends - [len(z) for z in series]
        return cls(np.concatenate(values), np.vstack(known), np.vstack(past), np.concatenate(stamps), firsts, ends)

    def lags(self, origins: Positions, depth: int) -> Array:
        """The values before each origin, latest first. An origin is the first position to forecast."""
        return self.values[origins[:, None] - 1 - np.arange(depth)]

    def origins(self, depth: int, ahead: int) -> tuple[Positions, Positions]:
        """Every origin with ``ahead`` real values after it, and the end of its series.

        A series shorter than twice the depth lends rows that reach into its padding.
        """
        begins = self.firsts + np.clip((self.ends - self.firsts) // 2, 1, depth)
        counts = np.maximum(self.ends - ahead + 1 - begins, 0)
        within = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
        return np.repeat(begins, counts) + within, np.repeat(self.ends, counts)


def favour_recent(origins: Positions, ends: Positions) -> Array:
    """Chances of drawing each origin: the same for every series, and higher towards a series' end."""
    _, series, counts = np.unique(ends, return_inverse=True, return_counts=True)
    chances = np.exp(-1.5 * (ends - origins) / (counts[series] + 1)) / counts[series]
    return np.asarray(chances / chances.sum())
