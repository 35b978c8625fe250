"""Doubts about the two ends of the data: stray dates and unfinished periods."""

import numpy as np
import pandas as pd

from nostradamus.calendar import Calendar
from nostradamus.reading.common.context import Notes, count
from nostradamus.reading.common.rows import Rows
from nostradamus.reading.grid.frequency import Frequency
from nostradamus.reading.grid.spacing import firsts, lasts
from nostradamus.reading.grid.steps import Fit
from nostradamus.utils import timestamps


def without_strays(rows: Rows, notes: Notes) -> Rows:
    """Leave out a date or two very far from all others, such as 2203 typed for 2023, or a default of 1900."""
    if len(rows) < 12 or not isinstance(rows.ds, pd.DatetimeIndex):
        return rows
    clock = rows.clock
    times = np.sort(pd.unique(clock)) if rows.series[-1] > rows.series[0] else clock[rows.fresh()]
    if len(times) < 12:
        return rows
    reach = max(3 * (times[-3] - times[2]), timestamps.YEAR // 2)
    stray = (clock < times[2] - reach) | (clock > times[-3] + reach)
    if stray.any():
        where = f"{count(stray.sum(), 'row', 'were')} left out for a date far from all the others"
        notes.warn(f"{where}: {rows.when(int(stray.argmax()))}. If it is a typing error, correct it in the file.")
    return rows.take(~stray)


def point_out_partial_periods(rows: Rows, readings: Fit | None, frequency: Frequency, how: str, notes: Notes) -> None:
    """``readings`` is the rows' own step; events have none."""
    earliest = timestamps.local(rows.ds).min()
    periods = frequency.periods(rows.ds, earliest)
    adds_up = how in ("sum", "count")
    for side, step, row in (("first", -1, int(rows.clock.argmin())), ("last", 1, int(rows.clock.argmax()))):
        if readings is None:
            partial = _falls_short(rows.ds, periods, frequency, row, step)
        else:
            edge = readings.ds[[readings.ds.argmax() if step > 0 else readings.ds.argmin()]]
            beyond = readings.calendar.shift(edge, np.array([step]))
            partial = bool(frequency.periods(beyond, earliest)[0] == periods[row])
        if partial and (adds_up or step > 0):
            state = "is unfinished: its rows stop" if step > 0 else "is incomplete: its rows start"
            effect = " Its total is too low, which misleads a forecast; remove its rows." if adds_up else ""
            period = f"The {side} {frequency.calendar.unit} ({timestamps.written(periods[[row]])[0]})"
            notes.warn(f"{period} {state} at {rows.when(row)}.{effect}")
    if readings is not None and adds_up and readings.occupancy(rows.series[rows.fresh()]) < 1:
        notes.warn("Some readings are missing, so the totals of the periods that hold them are too low.", "aggregate")


def _falls_short(ds: pd.Index, periods: pd.Index, frequency: Frequency, row: int, step: int) -> bool:
    """Whether the outermost event is much farther from its period's edge than is usual in the other periods."""
    starts, ends = map(timestamps.local, frequency.calendar.period_bounds(periods))
    room = ends - timestamps.local(ds) if step > 0 else timestamps.local(ds) - starts
    others = pd.Series(room).groupby(starts).min().drop(starts[row])
    return len(others) > 0 and bool(room[row] > others.quantile(0.9) + 0.1 * (ends[row] - starts[row]))


def point_out_low_end(rows: Rows, calendar: Calendar, last: str, notes: Notes) -> None:
    """A last value far below every recent one is often a period still under way."""
    if rows.series[0] == rows.series[-1] and rows.y[-1] == 0:
        used = len(np.trim_zeros(rows.y, "b"))
        if 12 <= used < len(rows) - 1 and rows.y[:used].all():
            text = f"The values are zero from {rows.when(used)} on, and never before."
            notes.warn(f"{text} If those periods are still to come, mark 0 as missing.", "missing_values")
    ends = lasts(rows.series)
    ends = ends[ends - firsts(rows.series) >= 12]
    if len(ends) and (calendar.step_seconds or 0) >= 86_400:
        recent = rows.y[ends[:, None] - np.arange(1, 13)].min(axis=1)
        if ((recent > 0) & (rows.y[ends] < 0.6 * recent)).mean() > 0.5:
            notes.warn(
                f"The last {calendar.unit} ({last}) is far below each of the twelve before it."
                " If it is unfinished, remove it, or it will pull the forecast down."
            )
