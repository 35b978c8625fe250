"""Time split over several columns: a date or a year, and the parts that refine it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from nostradamus import stamps
from nostradamus.reading import words
from nostradamus.reading.clocks import clock_pattern, cut_clocks, without_clock
from nostradamus.reading.context import Notes, quote
from nostradamus.reading.date_cells import split_date
from nostradamus.reading.dates import Times
from nostradamus.reading.days import NONE, days_of, evenness, full_years
from nostradamus.reading.numbers import NumberReader
from nostradamus.reading.table import Column
from nostradamus.stamps import DAY, HOUR, MINUTE, SECOND

_NAMES = {
    **{"month": words.MONTH, "week": words.WEEK, "quarter": words.QUARTER, "day of year": words.DAY_OF_YEAR},
    **{"day": words.DAY, "hour": words.HOUR, "minute": words.MINUTE, "second": words.SECOND, "slot": words.SLOT},
}
_RANGES = {"month": (1, 12), "week": (1, 53), "quarter": (1, 4), "half": (1, 2), "day of year": (1, 366)}
_RANGES |= {"day": (1, 31), "hour": (0, 24), "minute": (0, 59), "second": (0, 59), "slot": (1, 96)}
_RANGES |= {"hhmm": (0, 2400), "minute of day": (0, 1440)}
# What may follow each grain, in order of preference.
_REFINEMENTS = {
    "year": ("day of year", "month", "week", "quarter", "half"),
    "month": ("day",),
    "day": ("clock", "hour", "hhmm", "minute of day", "slot"),
    "hour": ("minute",),
    "minute": ("second",),
}


@dataclass(frozen=True)
class Part:
    column: Column
    values: np.ndarray  # NaN where unreadable; for a clock, microseconds
    offsets: np.ndarray | None = None


def years_from(column: Column, values: np.ndarray) -> Times | None:
    """A column named as years, in which they may have two or three digits."""
    usable = (values >= 0) & (values < 3000) & (values % 1 == 0)
    if not usable.any():
        return None
    years, notes = np.where(usable, values, 0).astype(np.int64), Notes()
    if years.max() < 100:
        years[usable] = full_years(years[usable])
        notes.guess(f"The years in {quote(column.name)} were read as {years[usable].min()} to {years.max()}.")
    ones = np.ones(len(years), np.int64)
    return _dated(days_of(years, "year", ones, ones), "year", Times(years, "year", notes=notes))


def refine(base: Times, others: Sequence[Column], numbers: NumberReader, *, given: bool) -> tuple[Times, list[Column]]:
    """``others`` start with the column after the base. With ``given``, the user named them all as parts."""
    times, kept = base, (base, 0)
    used: list[Column] = []
    while times.grain in _REFINEMENTS and times.zoned is None:
        free = [column for column in others if column not in used]
        found = _next_part(times, free, others[len(used) : len(used) + 1], numbers, given)
        if found is None:
            break
        times, column, helps = found
        used.append(column)
        if helps:
            kept = (times, len(used))
    return kept[0], used[: kept[1]]


def _next_part(
    times: Times, free: list[Column], adjacent: Sequence[Column], numbers: NumberReader, given: bool
) -> tuple[Times, Column, bool] | None:
    """A part that helps; or else a constant one, such as the month of one month's data, in case a finer part does."""
    units, constant = _REFINEMENTS[times.grain], None
    if times.grain == "year" and not any(words.DAY.match(each.name) for each in free):
        units = ("day of year", "week", "month", "quarter", "half")  # with no day, a week is finer than a month
    elif times.grain == "year" and any(words.MONTH.match(each.name) for each in free):
        units = ("month",)
    for unit in units:
        for column in free:
            named = _is_named(column, unit)
            by_place = column in adjacent and not column.named
            part = _read_part(column, unit, numbers, numeric=named or by_place or (given and not _has_unit(column)))
            if part is None or (unit == "clock" and not (given or column in adjacent or words.names_time(column.name))):
                continue
            refined = _apply(times, unit, part)
            if _is_better(refined, times, unit, sure=named or not numbers.holds(column), given=given):
                return refined, column, True
            if constant is None and np.nanmin(part.values) == np.nanmax(part.values):
                constant = (refined, column, False)
    return constant


def _has_unit(column: Column) -> bool:
    return any(names.match(column.name) for names in _NAMES.values())


def _is_named(column: Column, unit: str) -> bool:
    if unit == "hhmm":
        return words.HOUR.match(column.name) or words.tokens(column.name) in (("time",), ("hhmm",))
    if unit == "day of year" and words.DAY.match(column.name):
        return True
    if unit in ("month", "quarter") and words.SLOT.match(column.name):
        return True
    names = _NAMES.get(unit.removesuffix(" of day"))
    return names is not None and names.match(column.name)


def _read_part(column: Column, unit: str, numbers: NumberReader, *, numeric: bool) -> Part | None:
    if unit == "clock":
        return _read_clock(column) if _holds_clocks(column) else _read_typed_clock(column, numbers)
    if numbers.holds(column) and (numbers.seems_whole(column) or not column.is_text):
        values = numbers.read(column).values if numeric else None
    else:
        values = _named_positions(column, unit) if column.is_text else None
    if values is None:
        return None
    low, high = _RANGES[unit]
    fits = (values >= low) & (values <= high) & (values % 1 == 0) & (values % 100 < 60 if unit == "hhmm" else True)
    if fits.sum() < 0.88 * max((~np.isnan(values)).sum(), 1) or fits.sum() < 0.5 * column.present.sum():
        return None
    top = values[fits].max()
    if top <= {"day of year": 31, "hhmm": 24, "minute of day": 60, "slot": 23, "week": 6 if column.named else 12}.get(
        unit, -1
    ):
        return None
    if unit == "month" and top <= 4 and words.SLOT.match(column.name):
        return None
    return Part(column, np.where(fits, values, np.nan))


def _holds_clocks(column: Column) -> bool:
    sample = column.sample[::5] if column.is_text else []
    return sum(without_clock(text) == "" for text in sample) > 0.6 * len(sample)


def _read_clock(column: Column) -> Part | None:
    # "01:00-02:00" is a range here, though after a date it would be an offset.
    starts = column.cells
    if len({text.partition("-")[2] for text in column.sample}) > 3:
        starts = pc.replace_substring_regex(starts, r"-.*", "")
    clocks = cut_clocks(starts, clock_pattern(column.sample) or "")
    bare = np.array([*(not date for date in clocks.dates), False])[clocks.codes]
    return Part(column, np.where(bare & (clocks.times >= 0), clocks.times, np.nan), clocks.offsets)


def _read_typed_clock(column: Column, numbers: NumberReader) -> Part | None:
    """A spreadsheet's time of day is a fraction of a day."""
    if not (_is_named(column, "hhmm") and numbers.holds(column)):
        return None
    values = numbers.read(column).values
    if not ((values > 0) & (values < 1)).any() or (values > 1).any() or (values < 0).any():
        return None
    return Part(column, np.round(values * 86_400) * SECOND)


def _named_positions(column: Column, unit: str) -> np.ndarray | None:
    """Such as "Jan", "Q1", "M01" or "01 - January"."""

    def position(text: str) -> float:
        parts = split_date(text)
        if parts is None or any(int(number) != parts.position for number in parts.numbers):
            return np.nan
        loose = {"roman": ("quarter", "month"), "half or week": ("half", "week")}.get(parts.unit, ())
        return parts.position if parts.unit == unit or (unit in loose and _is_named(column, unit)) else np.nan

    if unit not in _REFINEMENTS["year"] or np.isnan([position(text) for text in column.sample[:20]]).all():
        return None
    codes, distinct = column.distinct
    return np.array([*map(position, distinct.to_pylist()), np.nan])[codes] if len(distinct) < 1000 else None


def _apply(times: Times, unit: str, part: Part) -> Times:
    valid = times.valid & ~np.isnan(part.values)
    values, wall = np.where(valid, part.values, 0).astype(np.int64), np.where(valid, times.wall, 0)
    months = stamps.month_and_day(wall)[0]
    if times.grain == "year":
        days = days_of(months // 12 + 1970, unit, values, np.ones_like(values))
        return _dated(days, unit.removesuffix(" of year"), times)
    if times.grain == "month":
        return _dated(days_of(months // 12 + 1970, "day", months % 12 + 1, values), "day", times)
    notes = Notes(times.notes)
    if unit == "slot" or (unit == "hour" and values.max() == 24 and values[valid].min() == 1):
        values = values - 1
        notes.guess(f"{quote(part.column.name)} counts from 1, so its 1 is the period that starts at midnight.")
    size = {"clock": 1, "hour": HOUR, "hhmm": MINUTE, "second": SECOND}.get(unit, MINUTE)
    if unit == "slot":
        size = DAY // min((24, 48, 96), key=lambda slots: abs(slots - values.max()))
    values = values // 100 * 60 + values % 100 if unit == "hhmm" else values
    offsets = times.offsets if part.offsets is None else part.offsets
    grain = unit if unit in ("hour", "minute") else "time"
    return replace(times, wall=np.where(valid, wall + values * size, NONE), grain=grain, offsets=offsets, notes=notes)


def _dated(days: np.ndarray, grain: str, times: Times) -> Times:
    notes = Notes(note for note in times.notes if "is dated by" not in note.text)
    return replace(
        times, wall=np.where(days == NONE, NONE, np.where(days == NONE, 0, days) * DAY), grain=grain, notes=notes
    )


def _is_better(refined: Times, times: Times, unit: str, *, sure: bool, given: bool) -> bool:
    """A part must tell apart rows that shared a stamp, and an unnamed one must space them evenly as well."""
    if refined.valid.sum() < 0.3 * times.valid.sum() or not refined.valid.any():
        return False
    before, after = (len(pd.unique(each.wall[refined.valid])) for each in (times, refined))
    if sure and (given or (unit == "day" and after == before)):
        return True
    if sure:
        return after >= 1.3 * before or (after > before and unit in ("clock", "minute", "second", "month"))
    return (given or after >= 2 * before) and evenness(refined.wall[refined.valid]) > (0.6 if unit != "hhmm" else 0.9)
