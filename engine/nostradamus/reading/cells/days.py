"""The dates of a column, without their times of day: one style for all, chosen by what is valid and even."""

import datetime as dt
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nostradamus.errors import InputError
from nostradamus.reading.cells.date_cells import ORDERS, PAIRINGS, Date, Parts, resolve
from nostradamus.reading.common import words
from nostradamus.reading.common.context import Notes, quote
from nostradamus.utils import timestamps

NONE = np.iinfo(np.int64).min  # no date

_MONTHS_IN = {"year": 12, "half": 6, "quarter": 3, "month": 1, "day": 1}
_FINEST_FIRST = ("day", "day of year", "week", "month", "quarter", "half", "year")
_WORDING = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


@dataclass(frozen=True)
class Hints:
    name: str  # of the column
    day_first: bool | None = None  # the user's choice
    continental: bool = False  # whether the rest of the file suggests day first
    daily: bool = False  # whether times of day, or the frequency, rule out one row a month
    period: str = ""  # what 2011-12 is, where the step is known: month, quarter or week


@dataclass(frozen=True)
class Days:
    style: str
    days: np.ndarray  # from 1970, for each distinct cell
    grain: str
    coarser: np.ndarray  # cells that name a longer period than the rest, such as a year among months
    short_years: bool
    swapped: bool = False
    buddhist: bool = False

    @property
    def valid(self) -> np.ndarray:
        return self.days != NONE


def read_days(parts: Sequence[Parts | None], texts: Sequence[str], hints: Hints, notes: Notes) -> Days:
    """``parts`` are those of the distinct ``texts``, in order of first appearance."""
    parts = _settle_units(parts)
    readings = _readings(parts, hints)
    most = max(int(each.valid.sum()) for each in readings)
    readings = [each for each in readings if each.valid.sum() == most]
    scores = {id(each): evenness(each.days[each.valid]) for each in readings}
    even = [each for each in readings if scores[id(each)] >= 0.9 * max(scores.values())]
    best = max(even, key=lambda each: _preference(each, even, hints))
    if most:
        _explain(best, [each for each in even if each is not best], len(readings) > 1, parts, texts, hints, notes)
    return best


def evenness(times: np.ndarray) -> float:
    """The share of their span that distinct times fill, at their usual spacing."""
    gaps = np.diff(np.unique(times)).astype(float)
    return min(1.0, float(np.quantile(gaps, 0.5, method="lower") * len(gaps) / gaps.sum())) if len(gaps) else 0.0


def days_of(years: np.ndarray, grain: str, position: np.ndarray, day: np.ndarray) -> np.ndarray:
    """Days from 1970; NONE where there is no such date."""
    known = (years >= 1) & (years <= 9999) & (position >= 1) & (position <= 366) & (day >= 1) & (day <= 31)
    january = (np.where(known, years, 1970) - 1970) * 12
    position, day = np.where(known, position, 1), np.where(known, day, 1)
    start, end = timestamps.first_day(january), timestamps.first_day(january + 12)
    if grain == "week":  # ISO: the first week holds 4 January
        monday = start + 3 - timestamps.weekday(start + 3) + (position - 1) * 7
        return np.where(known & (monday + 3 < end) & (day <= 7), monday + day - 1, NONE)
    if grain == "day of year":
        return np.where(known & (start + position <= end), start + position - 1, NONE)
    months = january + (position - 1) * _MONTHS_IN[grain]
    days = timestamps.first_day(months) + day - 1
    return np.where(known & (months < january + 12) & (days < timestamps.first_day(months + 1)), days, NONE)


def full_years(short: np.ndarray) -> np.ndarray:
    """Two-digit years as one unbroken run that ends at most ten years from now."""
    seen = np.unique(short)
    last = int(seen[np.argmax(np.diff(seen, append=seen[0] + 100))])
    latest = dt.date.today().year + 10
    end = latest - (latest - last) % 100
    return end - (last - short) % 100


def _settle_units(parts: Sequence[Parts | None]) -> Sequence[Parts | None]:
    """S2 is a half, and IV a quarter, only if no other cell counts higher."""
    for unit, small, top, large in (("half or week", "half", 2, "week"), ("roman", "quarter", 4, "month")):
        if found := [each for each in parts if each and each.unit == unit]:
            meant = small if all(each.position <= top and len(each.numbers) < 2 for each in found) else large
            parts = [each._replace(unit=meant) if each and each.unit == unit else each for each in parts]
    return parts


def _readings(parts: Sequence[Parts | None], hints: Hints) -> list[Days]:
    orders = {True: ("dmy",), False: ("mdy", "ymd"), None: ORDERS}[hints.day_first]
    numeric = [each.numbers for each in parts if each and not each.unit]
    year_first = [len(each) == 3 and len(each[0]) == 4 for each in numeric]
    styles = ["ymd"] if numeric and all(year_first) and len(numeric) == sum(map(bool, parts)) else list(orders)
    if any(len(each) == 1 for each in numeric):
        styles = list(dict.fromkeys(["ymd", *styles]))
    if any(len(each) < 3 for each in numeric):
        named = {"week": words.WEEK, "quarter": words.QUARTER}
        styles = sorted(PAIRINGS, key=lambda each: not (each in named and named[each].within(hints.name))) + styles
        styles = [style for style in styles if style not in _ruled_out(numeric)]
    readings = [_read(parts, style) for style in styles]
    if any(year_first) and not all(year_first):
        # A spreadsheet in the wrong locale turns the dates that it can into real ones, with day and month exchanged.
        readings += [_read(parts, style, swapped=True) for style in orders if style != "ymd"]
    distinct: dict[bytes, Days] = {}
    for reading in readings:
        distinct.setdefault(reading.days.tobytes(), reading)
    expected = [each for each in readings if each.style == hints.period and each.valid.all()]
    return expected or list(distinct.values())


def _ruled_out(numeric: Sequence[tuple[str, ...]]) -> tuple[str, ...]:
    """Three digits beside a year count days, unless they start again each year at 12 or 53, or a little over 12."""
    pairs = [
        sorted(each, key=len) if len(each) == 2 else [each[0][4:], each[0][:4]] for each in numeric if len(each) < 3
    ]
    pairs = [pair for pair in pairs if tuple(map(len, pair)) == (3, 4)]
    if not pairs:
        return ()
    top, years = max(int(period) for period, _ in pairs), len({year for _, year in pairs})
    if top <= 16 and years > 1:  # ledgers add special periods after the twelfth
        return "week", "day of year"
    return () if top <= 53 and years > 1 else ("week",) if top <= 12 else ("month", "padded", "week")


def _read(parts: Sequence[Parts | None], style: str, *, swapped: bool = False) -> Days:
    dates = [each and resolve(each, style) for each in parts]
    if swapped:
        dates = [
            date._replace(position=date.day, day=date.position) if date and each and len(each.numbers[0]) == 4 else date
            for date, each in zip(dates, parts, strict=True)
        ]
    grains = Counter(date.grain for date in dates if date)
    grain = next((each for each in _FINEST_FIRST if grains[each] >= 0.3 * grains.total() > 0), "day")
    kept = [place for place, date in enumerate(dates) if date and date.grain == grain]
    chosen: list[Date] = [date for date in dates if date and date.grain == grain]
    years = np.array([int(date.year) for date in chosen], np.int64)
    short = np.array([len(date.year) == 2 for date in chosen], bool)
    if short.any():
        years[short] = full_years(years % 100)[short]
    buddhist = bool(len(years)) and 2500 <= years.min() <= years.max() <= 2620
    years -= 543 * buddhist
    days = np.full(len(parts), NONE)
    position, day = (np.array([date[field] for date in chosen], np.int64) for field in (2, 3))
    days[kept] = days_of(years, grain, position, day)
    rank = _FINEST_FIRST.index
    coarser = np.array([bool(date and rank(date.grain) > rank(grain)) for date in dates], bool)
    return Days(style, days, grain, coarser, bool(short.any()), swapped, buddhist)


def _preference(reading: Days, alternatives: Sequence[Days], hints: Hints) -> tuple[bool, ...]:
    """Among equally even readings. The first of them wins a tie."""
    days = reading.days[reading.valid]
    if len(days) < 2 or len(alternatives) == 1:
        return (reading.style == ("dmy" if hints.continental else "mdy"),)
    rising = (np.diff(days) > 0).mean()
    first_of_month = bool((timestamps.month_and_day(days * timestamps.DAY)[1] == 1).all())
    shortest = min(np.ptp(each.days[each.valid]) for each in alternatives)
    return (
        not 0.02 < rising < 0.98,
        reading.style in PAIRINGS,
        reading.style in ORDERS and first_of_month and not hints.daily,
        reading.style in ORDERS and np.ptp(days) <= 3 * shortest,
        reading.style == ("dmy" if hints.continental else "mdy"),
    )


def _explain(
    best: Days,
    alternatives: list[Days],
    settled_by_spacing: bool,
    parts: Sequence[Parts | None],
    texts: Sequence[str],
    hints: Hints,
    notes: Notes,
) -> None:
    def written(reading: Days, place: int) -> str:
        return str(np.datetime64(int(reading.days[place]), "D"))

    valid: list[int] = np.flatnonzero(best.valid).tolist()
    alternatives = [each for each in alternatives if each.style in ORDERS and best.style in ORDERS]
    doubts = [
        (each, place) for each in alternatives for place in valid if each.days[place] not in (best.days[place], NONE)
    ]
    example = int(valid[min(1, len(valid) - 1)])
    shown = f"{quote(texts[example])} is {written(best, example)}"
    if doubts and hints.day_first is None:
        alternative, place = doubts[0]
        notes.warn(
            f"The dates in {quote(hints.name)} are ambiguous. They were read {_WORDING[best.style]}, so"
            f" {quote(texts[place])} is {written(best, place)}, but it could also be {written(alternative, place)}.",
            "day_first",
        )
    elif order_matters(best, parts):
        reason = ", the only evenly spaced reading" if settled_by_spacing else ""
        if hints.day_first is None:
            notes.guess(f"Dates were read {_WORDING[best.style]}{reason}: {shown}.", "day_first")
    elif (best.grain != "day" and not texts[example].isdecimal()) or best.grain not in ("day", "year"):
        notes.guess(f"Each {best.grain.removesuffix(' of year')} is dated by its first day: {shown}.")
    if best.short_years:
        first, last = (written(best, int(valid[pick(best.days[valid])]))[:4] for pick in (np.argmin, np.argmax))
        if int(last) - int(first) >= 99 and len(valid) >= 100:
            raise InputError(f"The two-digit years in {quote(hints.name)} span a century or more. Write them in full.")
        notes.guess(f"Two-digit years were read as {first} to {last}. If that is wrong, write them in full.")
    if best.buddhist:
        notes.guess(f"The years were read as those of the Buddhist era: {shown}.")
    if best.swapped:
        notes.warn("Some dates had their day and month exchanged, as a spreadsheet does; they were put back.")


def order_matters(reading: Days, parts: Sequence[Parts | None]) -> bool:
    shapes = (each.numbers for each in parts if each and not each.unit)
    return reading.grain == "day" and any(
        (len(each) == 3 and len(each[0]) < 4) or (len(each) == 1 and reading.style != "ymd") for each in shapes
    )


def lacks_years(parts: Sequence[Parts | None]) -> bool:
    """Whether cells such as 5-Jan or 01/05 run from day to day, so that neither number is a year."""
    found = [each for each in parts if each]
    pairs = [(*([each.position] if each.unit == "month" else []), *map(int, each.numbers)) for each in found]
    if len(pairs) < 3 or any(len(pair) != 2 or max(pair) > 31 for pair in pairs):
        return False
    for month, day in (np.array(pairs).T, np.array(pairs).T[::-1]):
        days = days_of(np.full(len(pairs), 2000), "day", month, day)
        steps = np.diff(days) % 366
        if (days != NONE).all() and (np.minimum(steps, 366 - steps) <= 8).mean() > 0.97:
            return True
    return False
