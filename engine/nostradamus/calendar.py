"""Calendars: which stamp follows which.

A calendar knows the step and the pattern of open times, but no origin. Each series brings its own
first stamp, so that weeks ending on Saturday and on Sunday can share a file.
"""

from abc import abstractmethod
from collections import Counter
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict, Field, TypeAdapter

from nostradamus.errors import InputError
from nostradamus.utils import timestamps
from nostradamus.utils.timestamps import DAY, HOUR, MINUTE, SECOND, WEEK, YEAR

_UNITS = {"week": WEEK, "day": DAY, "hour": HOUR, "minute": MINUTE, "second": SECOND, "millisecond": 1000}


class Calendar(BaseModel):
    model_config = ConfigDict(frozen=True)

    @abstractmethod
    def shift(self, ds: pd.Index, steps: np.ndarray) -> pd.Index:
        """The stamp that lies so many open steps after each stamp."""

    @abstractmethod
    def distance(self, origins: pd.Index, ds: pd.Index) -> np.ndarray:
        """Open steps from each origin to each stamp, to the nearest step."""

    @abstractmethod
    def period_bounds(self, ds: pd.Index) -> tuple[pd.DatetimeIndex, pd.DatetimeIndex]:
        """The half-open stretch of local time, without a zone, that each stamp stands for."""

    @property
    @abstractmethod
    def seasons(self) -> tuple[int, ...]:
        """The periods, in open steps, that the calendar suggests; shortest first."""

    @property
    @abstractmethod
    def step_seconds(self) -> float | None:
        """The nominal length of a step; None without dates."""

    @property
    @abstractmethod
    def measure(self) -> tuple[int, str]:
        """One step, as a count of a named unit."""

    @property
    def unit(self) -> str:
        return self.span(1).removeprefix("1 ")

    def span(self, steps: int) -> str:
        count, name = self.measure
        return f"{count * steps:,} {name}{'' if count * steps == 1 else 's'}"

    def future(self, last: pd.Index, steps: int) -> pd.Index:
        """The ``steps`` stamps after each value of ``last``, concatenated."""
        last = pd.Index(last)
        try:
            return self.shift(last.repeat(steps), np.tile(np.arange(1, steps + 1), len(last)))
        except OverflowError as error:
            raise InputError(f"A horizon of {self.span(steps)} runs past {error}. Choose a shorter one.") from None


class Counted(Calendar):
    """No dates: steps are numbered."""

    kind: Literal["counted"] = "counted"
    step: int = 1

    def shift(self, ds: pd.Index, steps: np.ndarray) -> pd.Index:
        return pd.Index(np.asarray(ds, dtype=np.int64) + steps * self.step)

    def distance(self, origins: pd.Index, ds: pd.Index) -> np.ndarray:
        return (np.asarray(ds, dtype=np.int64) - np.asarray(origins, dtype=np.int64)) // self.step

    def period_bounds(self, ds: pd.Index) -> tuple[pd.DatetimeIndex, pd.DatetimeIndex]:
        raise InputError("The data has no dates, so holidays cannot be placed. Add a date column, or drop holidays.")

    @property
    def seasons(self) -> tuple[int, ...]:
        return ()

    @property
    def step_seconds(self) -> None:
        return None

    @property
    def measure(self) -> tuple[int, str]:
        return 1, "step"


class Fixed(Calendar):
    """Steps of one length, from microseconds to weeks."""

    kind: Literal["fixed"] = "fixed"
    step: int  # microseconds
    wall: bool = False  # counted on the local clock, so that midnight stays midnight across a clock change

    def _read(self, ds: pd.Index) -> np.ndarray:
        return timestamps.local(ds) if self.wall else timestamps.elapsed(ds)

    def shift(self, ds: pd.Index, steps: np.ndarray) -> pd.Index:
        timestamps.check_reach(float(np.max(steps, initial=0)) * self.step)
        return timestamps.like(ds, self._read(ds) + steps * self.step, wall=self.wall)

    def distance(self, origins: pd.Index, ds: pd.Index) -> np.ndarray:
        return (self._read(ds) - self._read(origins) + self.step // 2) // self.step

    def period_bounds(self, ds: pd.Index) -> tuple[pd.DatetimeIndex, pd.DatetimeIndex]:
        starts = timestamps.local(ds)
        if self.step >= DAY:
            starts = starts // DAY * DAY
        if self.step % WEEK == 0:
            # A week dated Friday, Saturday or Sunday is a "week ending".
            starts = starts - (timestamps.weekday(starts // DAY) >= 4) * (self.step - DAY)
        return timestamps.naive(starts), timestamps.naive(starts + self.step)

    @property
    def seasons(self) -> tuple[int, ...]:
        found = [cycle // self.step for cycle in (MINUTE, HOUR) if cycle % self.step == 0 and cycle >= 12 * self.step]
        found += [cycle // self.step for cycle in (DAY, WEEK) if cycle % self.step == 0]
        if self.step >= HOUR:
            found.append(round(YEAR / self.step))
        return tuple(season for season in found if season > 1)[:3]

    @property
    def step_seconds(self) -> float:
        return self.step / SECOND

    @property
    def measure(self) -> tuple[int, str]:
        return _measure(self.step)


class Opening(Calendar):
    """The same open days or hours in every week, by the local clock."""

    kind: Literal["opening"] = "opening"
    step: int  # microseconds
    slots: tuple[int, ...]  # microseconds after Monday's midnight, ascending

    def ticks(self, ds: pd.Index) -> np.ndarray:
        weeks, within = np.divmod(timestamps.local(ds) - timestamps.MONDAY + self.step // 2, WEEK)
        return weeks * len(self.slots) + np.searchsorted(self.slots, within, side="right") - 1

    def shift(self, ds: pd.Index, steps: np.ndarray) -> pd.Index:
        weeks, slot = np.divmod(self.ticks(ds) + steps, len(self.slots))
        return timestamps.like(ds, timestamps.MONDAY + weeks * WEEK + np.array(self.slots)[slot], wall=True)

    def distance(self, origins: pd.Index, ds: pd.Index) -> np.ndarray:
        return self.ticks(ds) - self.ticks(origins)

    def period_bounds(self, ds: pd.Index) -> tuple[pd.DatetimeIndex, pd.DatetimeIndex]:
        return Fixed(step=self.step).period_bounds(ds)

    @property
    def seasons(self) -> tuple[int, ...]:
        week = len(self.slots)
        if self.step >= DAY:
            return week, round(week * YEAR / WEEK)
        day = Counter(Counter(slot // DAY for slot in self.slots).values()).most_common(1)[0][0]
        return tuple(sorted({day, week} - {1}))

    @property
    def step_seconds(self) -> float:
        return self.step / SECOND

    @property
    def measure(self) -> tuple[int, str]:
        count, name = _measure(self.step)
        business = name == "day" and [slot // DAY for slot in self.slots] == [0, 1, 2, 3, 4]
        return count, "business day" if business else f"open {name}"


class Monthly(Calendar):
    """Steps of whole months, or a few fixed days in each month."""

    kind: Literal["monthly"] = "monthly"
    months: int = 1
    # "day": on `days`, clamped to the month's length. "own": each series keeps its day.
    # "business": on the days[0]-th business day. "weekday": on the days[0]-th `weekday`. For both, -1 is the last.
    anchor: Literal["day", "own", "business", "weekday"] = "day"
    days: tuple[int, ...] = (1,)
    weekday: int = 0

    def ticks(self, ds: pd.Index) -> np.ndarray:
        months, day = timestamps.month_and_day(timestamps.local(ds))
        if len(self.days) == 1:
            return months
        halfway = (np.array(self.days[:-1]) + np.array(self.days[1:])) / 2
        return months * len(self.days) + np.searchsorted(halfway, day)

    def anchor_days(self, ticks: np.ndarray, ds: pd.Index) -> np.ndarray:
        """Days from 1970 of the stamp in each month, or in each part of a month."""
        months, part = np.divmod(ticks, len(self.days))
        first, following = timestamps.first_day(months), timestamps.first_day(months + 1)
        if self.anchor in ("business", "weekday"):
            mask = [day < 5 if self.anchor == "business" else day == self.weekday for day in range(7)]
            nth = self.days[0]
            start, offset = (first, nth - 1) if nth > 0 else (following, nth)
            return np.busday_offset(start.view("M8[D]"), offset, roll="forward", weekmask=mask).view(np.int64)
        wanted = np.array(self.days)[part]
        if self.anchor == "own":
            ends_month = timestamps.month_and_day(timestamps.local(ds) + DAY)[1] == 1
            wanted = np.where(ends_month, 31, timestamps.month_and_day(timestamps.local(ds))[1])
        return np.minimum(first + wanted, following) - 1

    def shift(self, ds: pd.Index, steps: np.ndarray) -> pd.Index:
        timestamps.check_reach(float(np.max(steps, initial=0)) * self.step_seconds * SECOND)
        days = self.anchor_days(self.ticks(ds) + steps * self.months, ds)
        return timestamps.like(ds, days * DAY + timestamps.local(ds) % DAY, wall=True)

    def distance(self, origins: pd.Index, ds: pd.Index) -> np.ndarray:
        return (self.ticks(ds) - self.ticks(origins) + self.months // 2) // self.months

    def period_bounds(self, ds: pd.Index) -> tuple[pd.DatetimeIndex, pd.DatetimeIndex]:
        if len(self.days) > 1:
            closes = self.days[-1] >= 30
            ticks = self.ticks(ds) - closes
            starts, ends = self.anchor_days(ticks, ds) + closes, self.anchor_days(ticks + 1, ds) + closes
        else:
            months, day = timestamps.month_and_day(timestamps.local(ds))
            months = months - (day > 21) * (self.months - 1)  # a late day closes its quarter or year
            starts, ends = timestamps.first_day(months), timestamps.first_day(months + self.months)
        return timestamps.naive(starts * DAY), timestamps.naive(ends * DAY)

    @property
    def seasons(self) -> tuple[int, ...]:
        if len(self.days) > 1:
            return len(self.days), 12 * len(self.days)
        return (12 // self.months,) if self.months < 12 and 12 % self.months == 0 else ()

    @property
    def step_seconds(self) -> float:
        return YEAR / SECOND / 12 * self.months / len(self.days)

    @property
    def measure(self) -> tuple[int, str]:
        if len(self.days) > 1:
            return 1, {2: "half-month", 3: "ten-day period"}.get(len(self.days), "step")
        if self.months % 12 == 0:
            return self.months // 12, "year"
        return (1, "quarter") if self.months == 3 else (self.months, "month")


def _measure(step: int) -> tuple[int, str]:
    return next(((step // size, name) for name, size in _UNITS.items() if step % size == 0), (step, "microsecond"))


_ANY: TypeAdapter[Calendar] = TypeAdapter(Annotated[Counted | Fixed | Opening | Monthly, Field(discriminator="kind")])


def load_calendar(document: dict[str, Any]) -> Calendar:
    """The calendar that ``model_dump`` described."""
    return _ANY.validate_python(document)
