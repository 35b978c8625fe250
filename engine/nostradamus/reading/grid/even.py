"""The even grid: a row for every open step of every series."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from nostradamus.calendar import Calendar, Opening
from nostradamus.dataset import Dataset
from nostradamus.errors import InputError
from nostradamus.options import MAX_HORIZON
from nostradamus.reading.common.context import ReadContext, count, listing, quote
from nostradamus.reading.common.rows import Rows
from nostradamus.reading.grid import edges
from nostradamus.reading.grid.placing import ADDING, Placed, Rule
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

    @classmethod
    def of(cls, dataset: Dataset) -> "Grid":
        codes, names = pd.factorize(dataset.frame["unique_id"])
        return cls(
            dataset._calendar, np.asarray(names), pd.Index(dataset.frame["ds"])[firsts(codes)], np.bincount(codes)
        )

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


@dataclass(frozen=True)
class Positions:
    """Where table rows fall on the grid. A step may lie past the end of its series."""

    source: np.ndarray
    series: np.ndarray
    step: np.ndarray


@dataclass(frozen=True)
class Layout:
    grid: Grid
    frame: pd.DataFrame
    partial: pd.DataFrame
    rule: Rule
    numbering: np.ndarray  # each series' place in the grid; -1 if it has no value

    def locate(self, rows: Rows) -> Positions:
        rows = replace(rows, series=self.numbering[rows.series])
        rows = rows.take(rows.series >= 0)
        step, fits = self.grid.locate(rows.series, self.rule.periods(rows.ds))
        return Positions(rows.source[fits], rows.series[fits], step[fits])


def lay_out(placed: Placed, blanks: Rows, names: np.ndarray, context: ReadContext, *, plans: bool) -> Layout:
    """``blanks`` are the rows without a value. With ``plans``, those at the end hold future covariates."""
    rule, calendar, notes = placed.rule, placed.rule.calendar, context.notes
    filled = np.bincount(placed.rows.series, minlength=len(names)) > 0
    if len(empty := names[~filled]):
        listed = listing(map(quote, empty[:25]), 25, total=len(empty))
        notes.repair(f"{count(len(empty), 'series', 'have')} no value at all, and so no forecast: {listed}.")
    numbering, names = np.where(filled, np.cumsum(filled) - 1, -1), names[filled]
    rows = replace(placed.rows, series=numbering[placed.rows.series])
    origins = rows.ds[firsts(rows.series)]
    steps = calendar.distance(origins[rows.series], rows.ds)
    lengths = steps[lasts(rows.series)] + 1

    common = rule.empty_is_zero if context.options.common_end is None else context.options.common_end
    end = rows.ds[lasts(rows.series)].sort_values()[-1:]
    if context.options.common_end and len(blanks) and not plans:
        end = end.append(rule.periods(blanks.ds[[blanks.clock.argmax()]])).sort_values()[-1:]
    to_end = calendar.distance(origins, end.repeat(len(origins))) + 1
    lengths = to_end if common else lengths
    held = _unfinished(placed, lengths == to_end, common, context) & (lengths.max() > 2)
    if rule.empty_is_zero:  # a product that first sold in the unfinished period sold nothing in the one before
        new = (held & (lengths == 1)).astype(np.int64)
        origins, lengths, steps = calendar.shift(origins, -new), lengths + new, steps + new[rows.series]
    held &= lengths > 1
    lengths = lengths - held
    within = steps < lengths[rows.series]
    later = rows.take(~within)
    partial = pd.DataFrame({"unique_id": names[later.series], "ds": later.ds, "y": later.y})
    if len(later):
        _note_unfinished(placed, later, context)
    if not common and context.options.common_end is None and (short := lengths + held < to_end).any():
        text = f"{count(short.sum(), 'series', 'end')} before the file does, such as {quote(names[short][0])}."
        text += " Each is forecast from its own last value; to forecast all from the end of the file, set common_end."
        notes.guess(text, "common_end")

    _check_size(rows, float(lengths.sum(dtype=float)), calendar, context)
    grid = Grid(calendar, names, origins, lengths)
    layout = Layout(grid, grid.keys(), partial, rule, numbering)
    y = np.full(len(layout.frame), 0.0 if rule.empty_is_zero else np.nan)
    if rule.empty_is_zero and not rule.events:  # a blank cell is a gap, not a zero
        at = layout.locate(blanks)
        y[(grid.starts[at.series] + at.step)[at.step < lengths[at.series]]] = np.nan
    y[(grid.starts[rows.series] + steps)[within]] = rows.y[within]
    if rule.empty_is_zero and (zeros := int((~np.isnan(y)).sum() - within.sum())):
        notes.repair(f"{count(zeros, 'step', 'have')} no rows, which counts as zero.", "fill")
    layout.frame["y"] = y
    return layout


def _unfinished(placed: Placed, latest: np.ndarray, common: bool, context: ReadContext) -> np.ndarray:
    """Mark the series whose last period is under way. ``latest`` marks those that reach the end of the file."""
    rule, records, readings = placed.rule, placed.records, placed.readings
    frequency = rule.frequency if len(records) else None
    if frequency is not None and rule.aggregate in ADDING and placed.whole and len(records) > len(placed.rows):
        edges.point_out_low_totals(records, readings, frequency, rule.earliest, context.notes, zero=rule.empty_is_zero)
    if context.options.unfinished is not None or frequency is None:
        return latest & bool(context.options.unfinished)
    if rule.periods(records.ds[[records.clock.argmax()]])[0] < placed.rows.ds.max():
        return latest & False
    if readings is not None and not common:
        series = records.series[records.fresh()]
        if len(ends := lasts(series)) == len(latest) and readings.occupancy(series) > 0.9:
            return edges.continues(readings.ds[ends], readings.calendar, frequency, rule.earliest)
    return latest & edges.stops_early(records, readings, frequency, rule.earliest)


def _note_unfinished(placed: Placed, later: Rows, context: ReadContext) -> None:
    records, rule = placed.records, placed.rule
    text = f"The last {rule.calendar.unit} ({later.when(int(later.clock.argmax()))}) is unfinished"
    if len(pd.unique(later.clock)) > 1 or later.clock.max() < placed.rows.clock.max():
        text += f" in {count(len(later), 'series')}"
    elif rule.frequency is not None and len(records):
        text += f": its rows stop at {records.when(int(records.clock.argmax()))}"
    text += ". It is left out of the history, and is the first to be forecast."
    if rule.aggregate in ADDING:
        text += f" So far it has {later.y.sum():,.10g}."
    context.notes.warn(text, "unfinished")


def _check_size(rows: Rows, total: float, calendar: Calendar, context: ReadContext) -> None:
    if total > min(context.limits.rows, max(1_000_000, 200 * len(rows))) and total > len(rows):
        raise InputError(
            f"With a step of one {calendar.unit}, {count(len(rows), 'value')} would spread over {total:,.0f} rows,"
            f" from {rows.when(int(rows.clock.argmin()))} to {rows.when(int(rows.clock.argmax()))}: over the limit for"
            " gaps. Check those dates, or choose a longer step with the option frequency."
        )
    context.limits.check("rows", int(total))
