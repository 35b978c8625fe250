"""Observations on their way to the grid."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from nostradamus.utils import timestamps


@dataclass(frozen=True)
class Rows:
    series: np.ndarray  # each row's series, as a number
    ds: pd.Index
    y: np.ndarray
    source: np.ndarray  # each row's place in the table

    def __len__(self) -> int:
        return len(self.y)

    @cached_property
    def clock(self) -> np.ndarray:
        return clock_of(self.ds)

    def take(self, which: np.ndarray) -> "Rows":
        if which.dtype == bool and which.all():
            return self
        return Rows(self.series[which], self.ds[which], self.y[which], self.source[which])

    def joined(self, other: "Rows") -> "Rows":
        series, y, source = (np.append(getattr(self, name), getattr(other, name)) for name in ("series", "y", "source"))
        return Rows(series, self.ds.append(other.ds), y, source) if len(other) else self

    def in_order(self) -> "Rows":
        """By series, then time. Ties keep the file's order."""
        clock, next_series = self.clock, np.diff(self.series)
        if ((next_series > 0) | ((next_series == 0) & (np.diff(clock) >= 0))).all():
            return self
        return self.take(np.lexsort((clock, self.series)))

    def fresh(self) -> np.ndarray:
        """In ordered rows, the first of each series and stamp."""
        return np.append(True, (np.diff(self.series) != 0) | (np.diff(self.clock) != 0))

    def when(self, row: int) -> str:
        return str(timestamps.written(self.ds[[row]])[0])


def clock_of(ds: pd.Index) -> np.ndarray:
    """Stamps or step numbers as integers that sort in time order."""
    return timestamps.elapsed(ds) if isinstance(ds, pd.DatetimeIndex) else ds.to_numpy()
