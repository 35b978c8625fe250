"""From observations to one value for each series and step."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from nostradamus.calendar import Calendar, Counted, Fixed, Opening
from nostradamus.reading.common.context import ReadContext, count
from nostradamus.reading.common.rows import Rows
from nostradamus.reading.grid import edges
from nostradamus.reading.grid.frequency import Frequency, alias_of, parse_frequency
from nostradamus.reading.grid.spacing import firsts, intervals
from nostradamus.reading.grid.steps import Fit, find_step, usual_alias, with_closures
from nostradamus.utils import timestamps

ADDING = ("sum", "count", "distinct")
_COMBINED = {"sum": "added up", "mean": "averaged", "count": "counted", "distinct": "counted without repeats"}


@dataclass(frozen=True)
class Rule:
    """How rows become steps. New rows follow the rule that the first ones set."""

    calendar: Calendar
    aggregate: str | None = None
    frequency: Frequency | None = None  # set if the rows are gathered into periods
    earliest: int = 0  # where periods of several days start
    events: bool = False
    empty_is_zero: bool = False

    @property
    def gathers(self) -> bool:
        return self.events or self.frequency is not None

    def periods(self, ds: pd.Index) -> pd.Index:
        return ds if self.frequency is None else self.frequency.periods(ds, self.earliest)


@dataclass(frozen=True)
class Placed:
    rule: Rule
    rows: Rows  # in order, one for each series and step
    records: Rows  # in order, with their own stamps, before they were combined
    readings: Fit | None = None  # the records' own step; events have none
    whole: bool = True  # False if the records lack the rows of some early periods


@dataclass(frozen=True)
class Repeats:
    copies: np.ndarray  # rows with the stamp and the value of an earlier row
    conflicts: np.ndarray  # rows with the stamp of an earlier row and a new value
    crowded: bool  # whether several rows to a stamp is the rule, as in a log of sales


def find_repeats(rows: Rows, fresh: np.ndarray) -> Repeats:
    if fresh.all():
        return Repeats(~fresh, ~fresh, crowded=False)
    stamp = np.cumsum(fresh) - 1
    copies = pd.DataFrame({"stamp": stamp, "y": rows.y}).duplicated().to_numpy()
    conflicts = ~fresh & ~copies
    sizes = np.bincount(stamp)
    if conflicts.sum() > max(0.2 * len(sizes), 1):
        first = rows.y[fresh][stamp[conflicts]]
        revised = sizes.max() == 2 and (np.abs(rows.y[conflicts] - first) <= 0.05 * np.abs(first)).mean() > 0.9
        return Repeats(copies, conflicts, crowded=not revised)
    tallied = copies.sum() > 0.3 * len(sizes) and sizes.min() < sizes.max() and len(pd.unique(rows.y)) <= 3
    return Repeats(copies, conflicts, crowded=bool(tallied))


def place(
    rows: Rows, usual: str | None, details: Callable[[], np.ndarray], context: ReadContext, *, orders: bool = False
) -> Placed:
    """Find the step and combine the rows in each, by the ``usual`` aggregate for such a target if none is given.

    ``details`` gives a key for each table row that sums up its other columns. ``orders`` are known to be events.
    """
    options, notes = context.options, context.notes
    rows = edges.without_outlying_dates(rows.in_order(), notes)
    fresh = rows.fresh()
    repeats = find_repeats(rows, fresh)
    crowded = repeats.crowded or orders
    own = _own_fit(rows.take(fresh), crowded)
    regular = own if not crowded and options.frequency is None else None
    if regular is not None and (kept := edges.on_open_days(rows, regular, notes)) is not None:
        return place(rows.take(kept), usual, details, context)
    events = crowded or own is None
    frequency, fit = _choose_step(rows, fresh, own, context, events=events, orders=orders)

    # Asking for a sum at the data's own step is how to keep copies.
    dropped = repeats.copies & (not events and (frequency is not None or options.aggregate not in ADDING))
    if dropped.any():
        where = f"{count(dropped.sum(), 'row', 'repeat')} an earlier one (first at {rows.when(int(dropped.argmax()))})"
        notes.repair(f"{where}; identical repeats count once.", "aggregate")
    moved = replace(rows, ds=fit.ds).take(~dropped).in_order()
    merged = ~moved.fresh()
    zero = options.fill == "zero"
    if not (merged.any() or orders) and frequency is None and options.aggregate not in ("count", "distinct"):
        return Placed(Rule(fit.calendar, empty_is_zero=zero), moved, moved)

    gathered = events or frequency is not None
    how = options.aggregate or (usual if gathered else "mean") or (_likely_aggregate(rows) if events else "mean")
    verb = _COMBINED.get(how, f"reduced to their {how}")
    if gathered and merged.any():
        say = notes.repair if options.aggregate else notes.guess if orders else notes.warn
        say(f"The {len(moved):,} rows were {verb} for each {fit.calendar.unit}.", "aggregate")
    elif merged.any():
        where = f"{count(merged.sum(), 'row', 'have')} the date of another row and a value of its own"
        notes.warn(f"{where} (first at {moved.when(int(merged.argmax()))}); such rows were {verb}.", "aggregate")
    if events and how == "sum" and repeats.copies.any():
        _point_out_twins(rows, details(), context)
    zero |= events and how in ADDING and options.fill is None and bool(merged.any() or orders or options.aggregate)
    earliest = 0 if frequency is None else int(timestamps.local(rows.ds).min())
    rule = Rule(fit.calendar, how, frequency, earliest, events, zero)
    return Placed(rule, combine(moved, how), rows.take(~dropped), None if events else own)


def _point_out_twins(rows: Rows, details: np.ndarray, context: ReadContext) -> None:
    table = pd.DataFrame({"series": rows.series, "ds": rows.clock, "y": rows.y, "details": details[rows.source]})
    if (twins := table.duplicated().to_numpy()).any():
        text = (
            f"{count(twins.sum(), 'row', 'look')} just like an earlier one (first at {rows.when(int(twins.argmax()))})"
        )
        context.notes.guess(f"{text}. All count; if they were exported twice, remove them from the file.")


def _own_fit(distinct: Rows, crowded: bool) -> Fit | None:
    if not isinstance(distinct.ds, pd.DatetimeIndex):
        return Fit(Counted(step=int(np.gcd.reduce(intervals(distinct.clock, distinct.series))) or 1), distinct.ds)
    fit = find_step(distinct.ds, distinct.series)
    if fit and crowded and isinstance(fit.calendar, Fixed | Opening):
        # A busy log fills many of its minutes, but minutes are not its step.
        return None if fit.occupancy(distinct.series) < (0.9 if fit.calendar.step < timestamps.HOUR else 0.4) else fit
    return fit


def _choose_step(
    rows: Rows, fresh: np.ndarray, own: Fit | None, context: ReadContext, *, events: bool, orders: bool
) -> tuple[Frequency | None, Fit]:
    """The periods to gather rows into, if any, and every row's stamp on the calendar."""
    alias, notes = context.options.frequency, context.notes
    if own is not None and isinstance(own.calendar, Counted):
        if alias:
            notes.warn("The data has no dates, so the frequency has no effect. To give a cycle's length, set season.")
        return None, Fit(own.calendar, rows.ds)
    frequency = parse_frequency(alias or usual_alias(rows.ds, rows.series, orders)) if alias or own is None else None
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
        say = notes.guess if orders else notes.warn
        say(f"The dates are not evenly spaced, so the rows were gathered by the {unit}.", "frequency")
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


def _likely_aggregate(rows: Rows) -> str:
    # A level stays near its last reading; one sale says nothing of the next.
    y = rows.y / (np.abs(rows.y).max() or 1)
    steady = 0 < y.std() < 0.1 * abs(y.mean())
    return "mean" if steady or np.diff(y).var() < y.var() else "sum"


def combine(rows: Rows, how: str) -> Rows:
    """Return one row for each series and stamp, given rows in order."""
    fresh = rows.fresh()
    y = pd.Series(rows.y).groupby(np.cumsum(fresh), sort=False).agg("nunique" if how == "distinct" else how)
    return replace(rows.take(fresh), y=y.to_numpy(np.float64))
