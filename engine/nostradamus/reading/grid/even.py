"""The even grid: a row for every open step of every series."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from nostradamus.calendar import Calendar, Opening
from nostradamus.errors import InputError
from nostradamus.options import MAX_HORIZON
from nostradamus.reading.common.context import ReadContext, count
from nostradamus.reading.grid.placing import Placed
from nostradamus.reading.grid.spacing import firsts, lasts
from nostradamus.utils import timestamps


@dataclass(frozen=True)
class Grid:
    calendar: Calendar
    names: np.ndarray
    origins: pd.Index  # each series' first stamp
    lengths: np.ndarray

    @property
    def starts(self) -> np.ndarray:
        return np.cumsum(self.lengths) - self.lengths

    def locate(self, series: np.ndarray, ds: pd.Index) -> tuple[np.ndarray, np.ndarray]:
        """The nearest step to each stamp, and whether the stamp belongs to it: not if it is closed, or far off."""
        origins = self.origins[series]
        step = self.calendar.distance(origins, ds)
        fits = (step >= 0) & (step < self.lengths[series] + MAX_HORIZON)
        if isinstance(self.calendar, Opening):
            nearest = self.calendar.shift(origins, step * fits)
            fits &= np.abs(timestamps.local(nearest) - timestamps.local(ds)) <= self.calendar.step // 2
        return step, fits

    def keys(self) -> pd.DataFrame:
        """unique_id and ds for every step."""
        steps = np.arange(self.lengths.sum()) - self.starts.repeat(self.lengths)
        try:
            ds = self.calendar.shift(self.origins.repeat(self.lengths), steps)
        except OverflowError as error:
            raise InputError(f"The dates run past {error}. Check the column with the dates.") from None
        return pd.DataFrame({"unique_id": pd.Series(self.names.repeat(self.lengths), dtype=object), "ds": ds})


def lay_out(placed: Placed, names: np.ndarray, context: ReadContext) -> tuple[Grid, pd.DataFrame]:
    """The grid and the frame. Every name must have a row."""
    rows, calendar = placed.rows, placed.calendar
    origins = rows.ds[firsts(rows.series)]
    steps = calendar.distance(origins[rows.series], rows.ds)
    lengths = steps[lasts(rows.series)] + 1
    if placed.empty_is_zero:  # a product that stopped selling has sold nothing since
        lengths = calendar.distance(origins, rows.ds[[rows.clock.argmax()]].repeat(len(origins))) + 1
    total = float(lengths.sum(dtype=float))
    if total > min(context.limits.rows, max(1_000_000, 200 * len(rows))) and total > len(rows):
        raise InputError(
            f"With a step of one {calendar.unit}, {count(len(rows), 'value')} would spread over {total:,.0f} rows,"
            f" from {rows.when(int(rows.clock.argmin()))} to {rows.when(int(rows.clock.argmax()))}: over the limit for"
            " gaps. Check those dates, or choose a longer step with the option frequency."
        )
    context.limits.check("rows", int(total))
    grid = Grid(calendar, names, origins, lengths)
    y = np.full(int(total), 0.0 if placed.empty_is_zero else np.nan)
    y[grid.starts[rows.series] + steps] = rows.y
    if placed.empty_is_zero and len(y) > len(rows):
        empty = count(len(y) - len(rows), "step", "have")
        context.notes.repair(f"{empty} no rows, which counts as zero.", "fill")
    frame = grid.keys()
    frame["y"] = y
    return grid, frame
