"""Pandas' frequency aliases: the calendar that one names, and the alias of a calendar."""

import re
import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
from pandas.tseries import offsets

from nostradamus.calendar import Calendar, Fixed, Monthly, Opening
from nostradamus.errors import InputError
from nostradamus.reading.common.context import quote
from nostradamus.utils import timestamps
from nostradamus.utils.timestamps import DAY, HOUR, MINUTE, SECOND, WEEK

_WEEKDAYS = ("MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN")
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_BUSINESS = Opening(step=DAY, slots=tuple(day * DAY for day in range(5)))

# Aliases that give a length and no anchor. Periods made with them are dated by their first day.
_PLAIN = {"w": "W-MON", "m": "MS", "q": "QS", "y": "YS", "a": "YS"}
_SPELLED = {"hourly": "h", "daily": "D", "weekly": "W", "monthly": "M", "quarterly": "Q", "yearly": "Y", "annual": "Y"}
_SPELLED |= {"hour": "h", "day": "D", "week": "W", "month": "M", "quarter": "Q", "year": "Y", "minute": "min"}
_RENAMED = {"H": "h", "T": "min", "S": "s", "L": "ms", "d": "D", "b": "B", "BH": "bh", "BM": "BME", "SM": "SME"}
_RENAMED |= {"AS": "YS", "A": "YE", "Y": "YE", "Q": "QE", "BQ": "BQE"}


@dataclass(frozen=True)
class Frequency:
    calendar: Fixed | Opening | Monthly
    phase: int = 0  # the weekday, or the month from 0, that dates a period
    anchored: bool = True  # False if data that has this step already may keep its own dates
    closes: bool = False  # whether the alias asks for closed days or hours to be found

    def periods(self, ds: pd.DatetimeIndex, earliest: int) -> pd.DatetimeIndex:
        """The stamp of the period that holds each stamp. Steps of several days start at the earliest."""
        wall, calendar = timestamps.local(ds), self.calendar
        if isinstance(calendar, Monthly):
            return timestamps.like(ds, calendar.anchor_days(self._months(calendar, wall), ds) * DAY, wall=True)
        if isinstance(calendar, Opening):
            days = wall // DAY
            return timestamps.like(ds, (days - np.maximum(timestamps.weekday(days) - 4, 0)) * DAY, wall=True)
        start, label = earliest // DAY * DAY, 0
        if calendar.step % WEEK == 0:
            ending = self.phase >= 4
            start -= (start // DAY + 3 - self.phase - ending) % 7 * DAY
            label = ending * (calendar.step - DAY)
        into = (wall - start) % calendar.step
        return timestamps.like(
            ds, (wall if calendar.wall else timestamps.elapsed(ds)) - into + label, wall=calendar.wall
        )

    def _months(self, calendar: Monthly, wall: np.ndarray) -> np.ndarray:
        months, day = timestamps.month_and_day(wall)
        if len(calendar.days) > 1:
            return months * 2 + (day > 15 if calendar.days[0] == 15 else day >= 15)
        if calendar.days[0] in (31, -1):
            return months + (self.phase - months) % calendar.months
        return months - (months - self.phase) % calendar.months


def parse_frequency(alias: str) -> Frequency:
    found = re.fullmatch(r"(\d{0,6}) ?([A-Za-z]+)(-\w+)?", alias.strip())
    times, name, anchor = found.groups("") if found else ("", "", "")
    name = _SPELLED.get(name.lower().removesuffix("s"), name)
    plain = not anchor and name.lower() in _PLAIN
    name = _PLAIN[name.lower()] if plain else _RENAMED.get(name, name)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            frequency = _from_offset(pd.tseries.frequencies.to_offset(f"{times}{name}{anchor.upper()}"), plain)
    except (ValueError, OverflowError):
        frequency = None
    if frequency is None or not 0 < (frequency.calendar.step_seconds or 0) < 1000 * timestamps.YEAR / SECOND:
        raise InputError(
            f"The option frequency cannot be {quote(alias)}. Use a pandas alias such as 15min, h, D, B, W, MS or YS."
        )
    return frequency


def _from_offset(offset: offsets.BaseOffset, plain: bool) -> Frequency | None:
    prefix, times = offset.rule_code.split("-")[0], offset.n
    if isinstance(offset, offsets.Tick | offsets.Day):
        step = offset.nanos // 1000
        return Frequency(Fixed(step=step, wall=step > HOUR), anchored=False)
    if prefix == "W":
        return Frequency(Fixed(step=times * WEEK, wall=True), offset.weekday, anchored=not plain)
    if prefix in ("C", "bh") and times == 1:
        return Frequency(Fixed(step=DAY if prefix == "C" else HOUR, wall=prefix == "C"), anchored=False, closes=True)
    if prefix == "B" and times == 1:
        return Frequency(_BUSINESS)
    if prefix in ("SMS", "SME") and times == 1:
        return Frequency(Monthly(days=(1, 15) if prefix == "SMS" else (15, 31)))
    if prefix == "WOM" and times > 0:
        return Frequency(Monthly(months=times, anchor="weekday", weekday=offset.weekday, days=(offset.week + 1,)))
    if not (found := re.fullmatch("(B?)([MQY])([SE])", prefix)):
        return None
    months, starts = times * {"M": 1, "Q": 3, "Y": 12}[found[2]], found[3] == "S"
    month = getattr(offset, "startingMonth", None) or getattr(offset, "month", 1 if starts else 12)
    if found[1]:
        return Frequency(Monthly(months=months, anchor="business", days=(1 if starts else -1,)), month - 1)
    return Frequency(Monthly(months=months, days=(1 if starts else 31,)), month - 1, anchored=not plain)


def alias_of(calendar: Calendar, first: pd.Index) -> str | None:
    """The alias for a calendar whose series start at these stamps; None if pandas has none."""
    if isinstance(calendar, Opening):
        business = [slot // DAY for slot in calendar.slots] == [0, 1, 2, 3, 4]
        return {DAY: "B" if business else "C", HOUR: "bh"}.get(calendar.step)
    if isinstance(calendar, Fixed):
        units = {"W": WEEK, "D": DAY, "h": HOUR, "min": MINUTE, "s": SECOND, "ms": 1000, "us": 1}
        name, size = next(unit for unit in units.items() if calendar.step % unit[1] == 0)
        weekdays = set(timestamps.weekday(timestamps.local(first) // DAY).tolist())
        anchor = f"-{_WEEKDAYS[weekdays.pop()]}" if name == "W" and len(weekdays) == 1 else ""
        return f"{calendar.step // size if calendar.step > size else ''}{name}{anchor}"
    return _monthly_alias(calendar, first) if isinstance(calendar, Monthly) else None


def _monthly_alias(calendar: Monthly, first: pd.Index) -> str | None:
    if len(calendar.days) > 1:
        return "SMS" if calendar.days == (1, 15) else "SME" if calendar.days == (15, 31) else None
    forms = {("day", 1): "{}S", ("day", 31): "{}E", ("business", 1): "B{}S", ("business", -1): "B{}E"}
    form = forms.get((calendar.anchor, calendar.days[0]))
    name, size = next(unit for unit in (("Y", 12), ("Q", 3), ("M", 1)) if calendar.months % unit[1] == 0)
    months = set((timestamps.month_and_day(timestamps.local(first))[0] % size).tolist())
    if form is None or len(months) > 1:
        return None
    month = months.pop()
    anchor = "" if month == (0 if form.endswith("S") else size - 1) else f"-{_MONTHS[month]}"
    return f"{calendar.months // size if calendar.months > size else ''}{form.format(name)}{anchor}"
