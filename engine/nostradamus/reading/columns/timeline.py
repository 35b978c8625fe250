"""Which columns hold the time, and which rows have one."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from nostradamus.errors import InputError
from nostradamus.reading.cells.dates import Times, looks_like_date, read_numeric_times, read_times
from nostradamus.reading.cells.days import Hints, evenness
from nostradamus.reading.cells.numbers import NumberReader
from nostradamus.reading.columns.targets import named_as_target
from nostradamus.reading.columns.time_parts import refine, years_from
from nostradamus.reading.columns.undated import number_steps, rows_with_time, warn_of_no_dates
from nostradamus.reading.common import words
from nostradamus.reading.common.context import Notes, ReadContext, quote, quoted
from nostradamus.reading.common.table import Column, Table
from nostradamus.utils.timestamps import DAY


@dataclass(frozen=True)
class Timeline:
    columns: tuple[str, ...]
    ds: pd.Index | None  # for the kept rows; None without a time column
    kept: np.ndarray | None = None  # the rows that have a time, unless all do
    day_first: bool | None = None
    others: tuple[tuple[str, bool], ...] = ()  # other columns of dates, and whether each is nearly as likely


def find_timeline(table: Table, context: ReadContext) -> Timeline:
    options, numbers = context.options, NumberReader(table, context.options)
    given = options.time_column is not None
    if given:
        columns = table.select(options.time_column or (), "time_column")
        if not columns:
            return Timeline((), None)
    else:
        named = (options.target, options.id_columns, options.known_covariates, options.past_covariates)
        taken = {table.lookup(name) for names in named for name in names or ()}
        columns = [column for column in table.columns[: -1 if table.unfolded else None] if column not in taken]
    ranked = _rank_times(columns, numbers, context, given)
    times, used = ranked[0][:2] if ranked else (None, [])
    if given and times is not None and len(used) < len(columns):
        extra = quoted(column.name for column in columns if column not in used)
        raise InputError(f"{extra} cannot be joined to {quote(used[0].name)} to make a date. Check time_column.")
    if times is None:
        if steps := number_steps(columns, numbers, context, given=given):
            column, values = steps
            kept = rows_with_time(table, [column], ~np.isnan(values), None, numbers, context)
            ds = pd.Index(values[slice(None) if kept is None else kept].astype(np.int64))
            return Timeline((column.name,), ds, kept)
        warn_of_no_dates(columns, numbers, context, given=given)
        return Timeline((), None)
    others = _alternatives(ranked, context)
    obvious = given or [column.name for column in used] == ["ds"]
    if not obvious and (len(used) > 1 or not words.names_time(used[0].name) or sum(map(holds_dates, columns[:50])) > 1):
        context.notes.guess(f"The time is taken from {quoted(column.name for column in used)}.", "time_column")
    context.notes.extend(times.notes)
    kept = rows_with_time(table, used, times.valid, times.coarser, numbers, context)
    ds = times.stamps_at(np.arange(len(table)) if kept is None else kept, context.notes)
    return Timeline(tuple(column.name for column in used), ds, kept, times.day_first, others)


def holds_dates(column: Column) -> bool:
    if not column.is_text:
        return pa.types.is_timestamp(column.cells.type)
    sample = column.sample[:: 1 + len(column.sample) // 15]
    dated = sum(not re.fullmatch(r"[-+]?\d*[.,]?\d*", text) and looks_like_date(text) for text in sample)
    return dated > 0.5 * len(sample)


class _Candidate(NamedTuple):
    times: Times
    columns: list[Column]
    score: float


def _rank_times(
    columns: Sequence[Column], numbers: NumberReader, context: ReadContext, given: bool
) -> list[_Candidate]:
    """Return the columns, or groups of them, that could hold the time, likeliest first."""
    standard = [column for column in columns if column.name == "ds" and not given]
    found: list[tuple[_Candidate, int]] = []
    for column in standard or columns:
        times = _column_times(column, numbers, context, given)
        if times is None or not times.valid.any():
            continue
        place = columns.index(column)
        others = [*columns[place + 1 :], *reversed(columns[:place])][:60]
        times, parts = (times, []) if standard else refine(times, others, numbers, given=given)
        if not parts and not given and not _stands_alone(column, times, numbers):
            continue
        size = len(pd.unique(times.wall[:200_000]))
        score = _score(column, times, numbers, joined=bool(parts)) - 20 * (size == 1) - 0.3 * bool(found)
        found.append(
            (_Candidate(times, [column, *parts], score + 50 * (given and len(parts) == len(columns) - 1)), size)
        )
    finest = max((size for _, size in found), default=1)
    ranked = (each._replace(score=each.score - min(np.log2(finest / size), 3)) for each, size in found)
    return sorted(ranked, key=lambda each: -each.score)


def _score(column: Column, times: Times, numbers: NumberReader, *, joined: bool) -> float:
    """Weigh a column's name and cells. A point is worth twice as many distinct stamps."""
    name, filled = column.name, float(times.valid.mean())
    score = 10 * filled - 10 * (filled <= 0.6)
    if words.DATE.match(name) and times.grain in ("day", "time"):
        score += 1.6
    elif words.FIRST_EVENT.within(name) and words.names_time(name):
        score += 1.2
    if words.LATER_EVENT.within(name):
        score -= 4
    if not (words.names_time(name) or joined) and numbers.holds(column):
        score -= 4  # numbers pass for dates by chance
    if not words.names_time(name) and any(each.within(name) for each in (words.IDENTIFIER, words.NUMBER, words.ORDER)):
        score -= 4
    return score


def _alternatives(ranked: list[_Candidate], context: ReadContext) -> tuple[tuple[str, bool], ...]:
    """Return the other columns that would date the rows otherwise, and whether each is nearly as likely."""
    best, others = ranked[0], []
    for times, columns, score in ranked[1:]:
        both = times.valid & best.times.valid
        whole = len(columns) == 1 and times.grain in ("day", "time") and holds_dates(columns[0]) and both.mean() > 0.6
        if whole and (np.abs(times.wall[both] - best.times.wall[both]) >= DAY).mean() > 0.1:
            others.append((columns[0].name, bool(score > best.score - 0.7)))
    if close := [name for name, likely in others if likely]:
        text = f"The time is taken from {quote(best.columns[0].name)}, but {quote(close[0])} is nearly as likely."
        context.notes.warn(f"{text} To use that, set the option time_column.", "time_column")
    return tuple(others)


def _column_times(column: Column, numbers: NumberReader, context: ReadContext, given: bool) -> Times | None:
    options = context.options
    daily = bool(re.fullmatch(r"(?i)\d*([dbchts]|min|daily|hourly)", options.frequency or ""))
    continental = numbers.table.origin.separator == ";" or words.CONTINENTAL.within(column.name)
    hints = Hints(column.name, options.day_first, continental, daily, context.period)
    named = given or words.names_time(column.name)
    filled = column
    if column.present.any() and column.present.mean() < 0.76 and column.present[0] and (named or not column.named):
        filled = column.filled_down()
    if holds_dates(column) and (named or not column.is_text or not numbers.holds(column)):
        times = read_times(filled, hints)
    elif not numbers.holds(column) or not (named or _could_be_time(column, numbers)):
        return None
    else:
        values = numbers.read(filled).values
        if words.YEAR.match(column.name) and np.nanmax(values, initial=0) < 1000:
            times = years_from(column, values)
        elif words.STEP.match(column.name) and numbers.seems_whole(column) and not _like_years_or_later(values):
            return None
        else:
            times = read_numeric_times(filled, values, hints)
    if times is not None and filled is not column:
        times = replace(times, notes=Notes(times.notes))
        times.notes.repair(f"Each blank in {quote(column.name)} was read as the cell above it.", "time_column")
    return times


def _could_be_time(column: Column, numbers: NumberReader) -> bool:
    """A column of numbers that its name does not call time must at least come early, and not be an id or a measure."""
    name = column.name
    early = column in numbers.table.columns[:3] or column is numbers.table.columns[-1]
    return early and not (
        named_as_target(name) or words.IDENTIFIER.within(name) or words.ENTITY.within(name) or words.ORDER.within(name)
    )


def _like_years_or_later(values: np.ndarray) -> bool:
    return bool(1700 <= np.nanmin(values, initial=np.inf) < np.inf) and not 2200 < np.nanmax(values) < 20_000


def _stands_alone(column: Column, times: Times, numbers: NumberReader) -> bool:
    """Numbers pass for dates by chance, so they need a name that says so, or an even spacing."""
    if not numbers.holds(column):
        return True
    values = numbers.read(column).values
    if words.YEAR.match(column.name) and np.nanmax(values, initial=0) < 100:
        return False  # "year 1, 2, 3" counts steps
    if times.valid.sum() < 0.8 * column.present.sum():
        return False
    if any(each.match(column.name) for each in words.TIME) or (
        words.DATE.within(column.name) and times.grain != "year"
    ):
        return True
    wall = times.wall[times.valid]
    others = any(numbers.holds(each) for each in numbers.table.columns if each is not column)
    recent = times.grain != "year" or (np.nanmin(values) >= 1500 and np.nanmax(values) <= 2100)
    gaps = np.diff(np.unique(wall))
    steady = len(gaps) >= 2 and (np.abs(gaps / np.median(gaps) - 1) < 0.11).mean() >= 0.7 and evenness(wall) > 0.6
    in_order = max((np.diff(wall) >= 0).mean(), (np.diff(wall) <= 0).mean()) > 0.8 if steady else False
    return bool(others and recent and steady and (in_order or np.nanmin(values) > 1e7))
