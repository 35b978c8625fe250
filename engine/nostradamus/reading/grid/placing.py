"""From observations to one value for each series and step."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from nostradamus.calendar import Calendar, Counted, Fixed, Opening
from nostradamus.reading.common import words
from nostradamus.reading.common.context import ReadContext, count
from nostradamus.reading.common.rows import Rows
from nostradamus.reading.grid import edges
from nostradamus.reading.grid.frequency import Frequency, alias_of, parse_frequency
from nostradamus.reading.grid.repeats import Repeats, copied_events, find_repeats
from nostradamus.reading.grid.spacing import firsts, intervals
from nostradamus.reading.grid.steps import Fit, find_step, usual_alias, with_closures
from nostradamus.utils import timestamps

_COMBINED = {"sum": "added up", "mean": "averaged", "count": "counted"}


@dataclass(frozen=True)
class Placed:
    calendar: Calendar
    rows: Rows  # in order, one for each series and step
    aggregate: str | None = None
    frequency: Frequency | None = None  # set if the rows were gathered into periods
    earliest: int = 0  # where periods of several days start
    empty_is_zero: bool = False


def place(rows: Rows, target: str, details: Callable[[], np.ndarray], context: ReadContext) -> Placed:
    options, notes = context.options, context.notes
    rows = edges.without_strays(rows.in_order(), notes)
    fresh = rows.fresh()
    repeats = find_repeats(rows, fresh)
    own = _own_fit(rows.take(fresh), repeats)
    events = repeats.crowded or own is None
    frequency, fit = _choose_step(rows, fresh, own, events, context)

    if events:
        dropped = copied_events(rows, repeats, details)
    else:  # asking for a sum at the data's own step is how to keep copies
        dropped = repeats.copies & (frequency is not None or options.aggregate not in ("sum", "count"))
    if dropped.any():
        where = f"{count(dropped.sum(), 'row', 'repeat')} an earlier one (first at {rows.when(int(dropped.argmax()))})"
        notes.repair(f"{where}; identical repeats count once.", "aggregate")
    moved = replace(rows, ds=fit.ds).take(~dropped).in_order()
    merged = ~moved.fresh()
    if not merged.any() and frequency is None and options.aggregate != "count":
        return Placed(fit.calendar, moved)

    gathered = events or frequency is not None
    how = options.aggregate or (_likely_aggregate(rows, target, events) if gathered else "mean")
    verb = _COMBINED.get(how, f"reduced to their {how}")
    if gathered and merged.any():
        say = notes.repair if options.aggregate else notes.warn
        say(f"The {len(moved):,} rows were {verb} for each {fit.calendar.unit}.", "aggregate")
    elif merged.any():
        where = f"{count(merged.sum(), 'row', 'have')} the date of another row and a value of its own"
        notes.warn(f"{where} (first at {moved.when(int(merged.argmax()))}); such rows were {verb}.", "aggregate")
    combined = _combine(moved, ~merged, how)
    if frequency is not None and merged.any():
        edges.point_out_partial_periods(rows.take(~dropped), None if events else own, frequency, how, notes)
    zero = events and how in ("sum", "count") and options.fill in (None, "zero") and bool(merged.any())
    earliest = 0 if frequency is None else int(timestamps.local(rows.ds).min())
    return Placed(fit.calendar, combined, how, frequency, earliest, zero)


def _own_fit(distinct: Rows, repeats: Repeats) -> Fit | None:
    if not isinstance(distinct.ds, pd.DatetimeIndex):
        return Fit(Counted(step=int(np.gcd.reduce(intervals(distinct.clock, distinct.series))) or 1), distinct.ds)
    fit = find_step(distinct.ds, distinct.series)
    if fit and repeats.crowded and isinstance(fit.calendar, Fixed | Opening):
        # A busy log fills many of its minutes, but minutes are not its step.
        return None if fit.occupancy(distinct.series) < (0.9 if fit.calendar.step < timestamps.HOUR else 0.4) else fit
    return fit


def _choose_step(
    rows: Rows, fresh: np.ndarray, own: Fit | None, events: bool, context: ReadContext
) -> tuple[Frequency | None, Fit]:
    """The periods to gather rows into, if any, and every row's stamp on the calendar."""
    alias, notes = context.options.frequency, context.notes
    if own is not None and isinstance(own.calendar, Counted):
        if alias:
            notes.warn("The data has no dates, so the frequency has no effect. To give a cycle's length, set season.")
        return None, Fit(own.calendar, rows.ds)
    frequency = parse_frequency(alias or usual_alias(rows.ds, rows.series)) if alias or own is None else None
    if own is not None and (frequency is None or _describes(frequency, own, rows.series[fresh])):
        calendar, ds = own.calendar, own.ds[np.cumsum(fresh) - 1]
        if frequency and isinstance(calendar, Opening) and not _closes(frequency, events, context):
            calendar = frequency.calendar
        if (shifted := np.flatnonzero(ds != rows.ds)).size:
            first = f"{rows.when(shifted[0])} became {replace(rows, ds=ds).when(shifted[0])}"
            notes.repair(f"{count(len(shifted), 'date', 'were')} moved to the nearest step: {first}.", "frequency")
        return None, Fit(calendar, ds)
    assert frequency is not None
    if not alias:
        unit = frequency.calendar.unit
        notes.warn(f"The dates are not evenly spaced, so the rows were gathered by the {unit}.", "frequency")
    fit = Fit(frequency.calendar, frequency.periods(rows.ds, timestamps.local(rows.ds).min()))
    finer = own is not None and (own.calendar.step_seconds or 0) > (fit.calendar.step_seconds or 0)
    return frequency, with_closures(fit) if not finer and _closes(frequency, True, context) else fit


def _describes(frequency: Frequency, own: Fit, series: np.ndarray) -> bool:
    """Whether the alias names the step that the data has already."""
    if frequency.calendar.step_seconds != own.calendar.step_seconds:
        return False
    if not frequency.anchored:
        return True
    starts = own.ds[firsts(series)]
    dated = frequency.periods(starts, timestamps.local(starts).min())
    return alias_of(own.calendar, starts) == alias_of(frequency.calendar, dated) is not None


def _closes(frequency: Frequency, gathered: bool, context: ReadContext) -> bool:
    """A plain alias such as D opens every day of daily data; for gathered rows it takes fill=zero as well."""
    if frequency.closes or isinstance(frequency.calendar, Opening):
        return True
    return gathered and not (context.options.frequency and context.options.fill == "zero")


def _likely_aggregate(rows: Rows, target: str, events: bool) -> str:
    if words.LEVEL.within(target) and "total" not in words.tokens(target):
        return "mean"
    if words.FLOW.within(target):
        return "sum"
    if not events:
        return "mean"
    # A level stays near its last reading; one sale says nothing of the next.
    y = rows.y / (np.abs(rows.y).max() or 1)
    return "mean" if np.diff(y).var() < y.var() else "sum"


def _combine(rows: Rows, fresh: np.ndarray, how: str) -> Rows:
    y = pd.Series(rows.y).groupby(np.cumsum(fresh), sort=False).agg(how).to_numpy(np.float64)
    return replace(rows.take(fresh), y=y)
