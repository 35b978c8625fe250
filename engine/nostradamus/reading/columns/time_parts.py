"""Time split over several columns: a date or a year, and the parts that refine it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from nostradamus.reading.cells.dates import Times
from nostradamus.reading.cells.days import NONE, days_of, evenness, full_years
from nostradamus.reading.cells.numbers import NumberReader
from nostradamus.reading.columns.part_columns import Part, has_unit, is_named, read_part
from nostradamus.reading.common import words
from nostradamus.reading.common.context import Notes, quote
from nostradamus.reading.common.table import Column
from nostradamus.utils import timestamps
from nostradamus.utils.timestamps import DAY, HOUR, MINUTE, SECOND

# What may follow each grain, in order of preference.
_REFINEMENTS = {
    "year": ("day of year", "month", "week", "quarter", "half"),
    "month": ("day",),
    "week": ("weekday",),
    "day": ("weekday", "clock", "hour", "hhmm", "minute of day", "slot"),
    "hour": ("minute",),
    "minute": ("second",),
}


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
            named = is_named(column, unit)
            if words.ENTITY.within(column.name) and not (named or given):
                continue  # machines M1 to M12 are not months
            if unit == "minute" and not given and numbers.table.lookup("max"):
                continue  # "min" is a minimum
            by_place = column in adjacent and (not column.named or (given and not has_unit(column)))
            part = read_part(column, unit, numbers, numeric=named or by_place)
            if part is None or (unit == "clock" and not (given or column in adjacent or words.names_time(column.name))):
                continue
            refined = _apply(times, unit, part)
            spelled = unit == "clock" or not any(map(str.isdigit, column.sample[0]))
            if _is_better(refined, times, unit, sure=named or spelled, given=given):
                return refined, column, True
            if constant is None and np.nanmin(part.values) == np.nanmax(part.values):
                constant = (refined, column, False)
    return constant


def _apply(times: Times, unit: str, part: Part) -> Times:
    valid = times.valid & ~np.isnan(part.values)
    values, wall = np.where(valid, part.values, 0).astype(np.int64), np.where(valid, times.wall, 0)
    months = timestamps.month_and_day(wall)[0]
    if times.grain == "year":
        years, notes = months // 12 + 1970, Notes(times.notes)
        if unit == "month" and (opening := _fiscal_opening(years[valid], values[valid])):
            years = years + (values < opening)
            text = f"Each year runs from month {opening} into the next year, and was taken to be named by its start."
            notes.warn(text)
        days = days_of(years, unit, values, np.ones_like(values))
        return _dated(days, unit.removesuffix(" of year"), replace(times, notes=notes))
    if unit == "weekday":
        own = timestamps.weekday(wall // DAY)
        closes_week = valid.any() and own[valid][0] >= 4 and own[valid][0] != values[valid][0]
        days = wall // DAY + (-((own - values) % 7) if closes_week else (values - own) % 7)
        return _dated(np.where(valid, days, NONE), "day", times)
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


def _fiscal_opening(years: np.ndarray, months: np.ndarray) -> int | None:
    """The first month, if the rows of one year run on from December to January."""
    order = np.argsort(years, kind="stable")
    years, months = years[order], months[order]
    changed = np.append(True, (np.diff(years) != 0) | (np.diff(months) != 0))[: len(years)]
    years, months = years[changed], months[changed]
    within = np.diff(years) == 0
    steps = np.diff(months)[within]
    if not (steps == -11).any() or (steps % 12 == 1).mean() < 0.9:
        return None
    openings = months[1:][~within] if not within.all() else months[:1] if len(months) <= 12 else np.ones(1)
    return int(openings[0]) if (openings == openings[0]).all() and openings[0] > 1 else None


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
