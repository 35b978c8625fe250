"""The calendar's terms. Most are cells: an integer for each step, the same for steps that are alike, or -1 for none."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from nostradamus.models.base import Array, FitContext
from nostradamus.utils import timestamps
from nostradamus.utils.holidays import DAY_IN_LIEU, named_days
from nostradamus.utils.timestamps import DAY_SECONDS, YEAR_DAYS

Cells = NDArray[np.int64]

DAYS_BEFORE, DAYS_AFTER = 7, 3  # around a holiday, each with an effect of its own
LONGEST_SHORT_SEASON = 200


@dataclass(frozen=True)
class Periods:
    """The steps as periods of a day or longer, on which the year, the month and the holidays act."""

    days: Cells  # the first of each, counted from 1970
    length: float  # in days
    of_step: Cells

    @classmethod
    def of(cls, stamps: Array, step_seconds: float) -> Self:
        # A clock that goes back at midnight must not reopen the day before.
        days, of_step = np.unique(np.maximum.accumulate(stamps // DAY_SECONDS).astype(np.int64), return_inverse=True)
        return cls(days, max(step_seconds / DAY_SECONDS, 1.0), of_step)

    @property
    def monthly(self) -> bool:
        return self.length > 25

    @property
    def ends(self) -> Cells:
        """The day after each period's last."""
        if self.length == 1:
            return self.days + 1
        return (
            np.append(self.days[1:], self.days[-1] + round(self.length))
            if not self.monthly
            else (timestamps.first_day(self.months + round(self.length * 12 / YEAR_DAYS)))
        )

    @property
    def months(self) -> Cells:
        return timestamps.month_and_day(self.days * timestamps.DAY)[0]

    def means(self, values: Array, weights: Array) -> tuple[Array, Array]:
        """Return the periods' means of rows (series, steps), and the share of each period that was observed."""
        if len(self.days) == len(self.of_step):
            return values, weights
        firsts = np.flatnonzero(np.diff(self.of_step[: values.shape[1]], prepend=-1))
        sums, sizes = (np.add.reduceat(part, firsts, axis=1) for part in (values * weights, weights))
        return sums / np.maximum(sizes, 1), sizes / np.maximum(sizes.max(axis=1, keepdims=True), 1)


def season_cells(stamps: Array, context: FitContext) -> list[Cells]:
    """Return the cells of each season shorter than those of ``yearly``. Days and weeks go by the local clock."""
    step = context.step_seconds
    if step and step <= DAY_SECONDS:
        cycles = (DAY_SECONDS, 7 * DAY_SECONDS) if step < DAY_SECONDS else (7 * DAY_SECONDS,)
        return [np.unique(stamps % cycle // step, return_inverse=True)[1] for cycle in cycles]
    if step and step > 25 * DAY_SECONDS:
        seasons = context.seasons
    else:
        seasons = tuple(one for one in context.seasons if not step or one * step < 300 * DAY_SECONDS)
    return [np.arange(len(stamps)) % one for one in seasons if one <= LONGEST_SHORT_SEASON]


def month_cells(periods: Periods) -> list[Cells]:
    """Return the day of the month, counted from its start and from its end; for weeks, where the month turns."""
    if periods.length > 7:
        return []
    months, day = timestamps.month_and_day(periods.days * timestamps.DAY)
    if periods.length > 1:
        return [(day - 1) // 4]
    left = timestamps.first_day(months + 1) - periods.days - 1
    # Wages and bills that are due on a weekend move to the nearest working day.
    dates, firsts = periods.days.view("M8[D]"), timestamps.first_day(months).view("M8[D]")
    since, until = np.busday_count(firsts, dates), np.busday_count(dates + 1, dates + left + 1)
    working = np.where(since == 0, 0, np.where(until == 0, 1, -1))
    return [(day - 1) // 4, np.where(left < 2, 30 - left, day - 1), np.where(np.is_busday(dates), working, -1)]


def holiday_cells(periods: Periods, code: str) -> list[Cells]:
    """Return the cells of the holidays themselves, then of the weeks and the days around each."""
    named = named_days(code, int(periods.days[0]), int(periods.days[-1]))
    if not named or periods.monthly:
        return []
    days, names = np.array(list(named)), np.unique(list(named.values()), return_inverse=True)[1]
    following = np.searchsorted(days, periods.days)
    coming, gone = following.clip(max=len(days) - 1), (following - 1).clip(min=0)
    length = round(periods.length)
    until = np.where(following < len(days), (days[coming] - periods.days) // length, 10**6)
    since = np.where(following > 0, (periods.days - days[gone] - 1) // length + 1, 10**6)
    own = np.where(until == 0, names[coming], -1)

    def around(before: int, after: int, width: int) -> Cells:
        ahead = (until <= before) & ((since > after) | (until <= 2 * since))
        place = np.where(ahead, (until - 1) // width, before // width + (since - 1) // width)
        cells = np.where(ahead, names[coming], names[gone]) * (before + after) + place
        return _renumbered(np.where((until > 0) & (ahead | (since <= after)), cells, -1))

    if length > 1:
        return [own, around(2, 1, 1)]
    return [own, around(14, 7, 7), around(DAYS_BEFORE, DAYS_AFTER, 1)]


def _renumbered(cells: Cells) -> Cells:
    return np.unique(np.append(cells, -1), return_inverse=True)[1][:-1] - 1


def working_day_terms(periods: Periods, code: str | None) -> tuple[Array, Array]:
    """Return columns (period, term) for months and quarters: of their days, and of the holidays that move."""
    starts, ends = periods.days.view("M8[D]"), periods.ends.view("M8[D]")
    lengths = (periods.ends - periods.days).astype(float)
    counts = [np.busday_count(starts, ends, weekmask=mask) / lengths for mask in ("1111100", "0000011", "0000110")]
    own = np.column_stack([np.log(counts[0] * lengths), np.log(lengths), 3 * counts[2]]) * 10
    named = named_days(code, int(periods.days[0]), int(periods.days[-1])) if code else {}
    days, moving = np.array(list(named), dtype=np.int64), []

    def count(marked: Cells) -> Array:
        return (np.searchsorted(marked, periods.ends) - np.searchsorted(marked, periods.days)).astype(float)

    for name in dict.fromkeys(named.values()):
        marked = days[[one == name for one in named.values()]]
        if name != DAY_IN_LIEU and len(set(timestamps.month_and_day(marked * timestamps.DAY)[0] % 12)) > 1:
            moving.append(count(marked))
    if named:
        moving.append(count(days[timestamps.weekday(days) < 5]))
    return own, np.column_stack([np.empty((len(lengths), 0)), *moving])
