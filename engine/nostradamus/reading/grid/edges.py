"""Doubts about the edges of the data: stray dates, and periods that the rows do not fill."""

import numpy as np
import pandas as pd

from nostradamus.calendar import Calendar
from nostradamus.reading.common.context import Notes, count, listing
from nostradamus.reading.common.rows import Rows
from nostradamus.reading.common.table import spread
from nostradamus.reading.grid.frequency import Frequency
from nostradamus.reading.grid.spacing import firsts, lasts
from nostradamus.reading.grid.steps import Fit
from nostradamus.utils import timestamps
from nostradamus.utils.timestamps import DAY, SECOND


def without_outlying_dates(rows: Rows, notes: Notes) -> Rows:
    """Leave out a date or two very far from all others, such as 2203 typed for 2023, or a default of 1900."""
    if len(rows) < 12 or not isinstance(rows.ds, pd.DatetimeIndex):
        return rows
    clock = rows.clock
    times = np.sort(pd.unique(clock)) if rows.series[-1] > rows.series[0] else clock[rows.fresh()]
    if len(times) < 12:
        return rows
    reach = max(3 * (times[-3] - times[2]), timestamps.YEAR // 2)
    outlying = (clock < times[2] - reach) | (clock > times[-3] + reach)
    if outlying.any():
        where = f"{count(outlying.sum(), 'row', 'were')} left out for a date far from all the others"
        notes.warn(f"{where}: {rows.when(int(outlying.argmax()))}. If it is a typing error, correct it in the file.")
    return rows.take(~outlying)


def on_open_days(rows: Rows, own: Fit, notes: Notes) -> np.ndarray | None:
    """Mark the daily readings to keep, if a stray few fall on a day of the week that is otherwise closed."""
    if own.calendar.step_seconds != DAY / SECOND:
        return None
    sample = timestamps.weekday(timestamps.local(rows.ds[spread(len(rows), 2000)]) // DAY)
    if np.bincount(sample, minlength=7).min() > 0.1 * len(sample):
        return None
    days = timestamps.local(rows.ds) // DAY
    seen = np.bincount(timestamps.weekday(pd.unique(days)), minlength=7)
    weeks = np.ptp(days) / 7
    rare = (seen > 0) & (seen <= max(1, 0.05 * weeks))
    if weeks < 12 or not rare.any() or (seen > 0.8 * weeks).sum() < 4:
        return None
    stray = rare[timestamps.weekday(days)]
    dates = listing(dict.fromkeys(timestamps.written(rows.ds[stray])), 4)
    text = f"{count(stray.sum(), 'row', 'were')} left out for a day of the week that is otherwise closed: {dates}."
    notes.warn(f"{text} To keep every day, set frequency to D.", "frequency")
    return ~stray


def stops_early(records: Rows, readings: Fit | None, frequency: Frequency, earliest: int) -> bool:
    """Whether the rows stop before their last period does. ``readings`` is their own step; events have none."""
    last = records.ds[[records.clock.argmax()]]
    period = frequency.periods(last, earliest)
    if readings is not None:
        return bool(continues(readings.ds[[readings.ds.argmax()]], readings.calendar, frequency, earliest)[0])
    wall = np.unique(timestamps.local(records.ds))
    start, end = (int(timestamps.local(bound)[0]) for bound in frequency.calendar.period_bounds(period))
    if end - start <= DAY:
        return _stops_early_within(wall - start, end - start)
    # How likely it is that the remaining days had no event by chance, given how often such weekdays have one.
    days = np.unique(wall // DAY)
    days = days[days > days[-1] - 365]
    chances = np.bincount(timestamps.weekday(np.arange(days[0], days[-1] + 1)), minlength=7)
    busy = (np.bincount(timestamps.weekday(days), minlength=7) + len(days) / chances.sum()) / (chances + 1)
    remaining = np.arange(days[-1] + 1, end // DAY)
    if not len(remaining):
        return _stops_early_within(wall, DAY)
    return bool(np.prod(1 - busy[timestamps.weekday(remaining)]) < 0.05)


def continues(last: pd.Index, calendar: Calendar, frequency: Frequency, earliest: int) -> np.ndarray:
    """Mark the readings whose next one falls in the same period."""
    following = calendar.shift(last, np.ones(len(last), np.int64))
    return np.asarray(frequency.periods(following, earliest) == frequency.periods(last, earliest))


def _stops_early_within(times: np.ndarray, length: int) -> bool:
    """Whether nearly every earlier period went on later than the last, with more events than chance would leave out."""
    period, offset = np.divmod(times, length)
    earlier = (period < period[-1]) & (period >= period[-1] - 200)
    late = earlier & (offset > offset[-1])
    periods = len(np.unique(period[earlier]))
    if periods < 5 or len(np.unique(period[late])) < 0.95 * periods:
        return False
    return bool(late.sum() >= max(6 * periods, 0.05 * earlier.sum()))


def point_out_low_totals(
    records: Rows, readings: Fit | None, frequency: Frequency, earliest: int, notes: Notes, *, zero: bool
) -> None:
    """Warn of a first period that the rows join late, and of readings that are missing from totals."""
    periods, row = frequency.periods(records.ds, earliest), int(records.clock.argmin())
    if readings is None:
        starts, ends = map(timestamps.local, frequency.calendar.period_bounds(periods))
        wait = timestamps.local(records.ds) - starts
        others = pd.Series(wait).groupby(starts).min().drop(starts[row])
        length = ends[row] - starts[row]
        late = length > DAY and len(others) > 0 and wait[row] > others.quantile(0.9) + 0.1 * length
    else:
        before = readings.calendar.shift(readings.ds[[readings.ds.argmin()]], np.array([-1]))
        late = frequency.periods(before, earliest)[0] == periods[row]
    if late:
        period = f"The first {frequency.calendar.unit} ({timestamps.written(periods[[row]])[0]})"
        notes.warn(f"{period} is incomplete: its rows start at {records.when(row)}, so its total is low.", "aggregate")
    if readings is not None and not zero and readings.occupancy(records.series[records.fresh()]) < 1:
        notes.warn("Some readings are missing, so the totals of the periods that hold them are too low.", "aggregate")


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
                " If it is unfinished, say so with the option unfinished, or it will pull the forecast down.",
                "unfinished",
            )
