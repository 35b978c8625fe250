"""One column as a part of the time: a month, a day, an hour, a time of day..."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pyarrow.compute as pc

from nostradamus.reading.cells.clocks import clock_pattern, cut_clocks, without_clock
from nostradamus.reading.cells.date_cells import split_date
from nostradamus.reading.cells.date_words import weekday_of
from nostradamus.reading.cells.numbers import NumberReader
from nostradamus.reading.common import words
from nostradamus.reading.common.table import Column
from nostradamus.utils.timestamps import SECOND

_NAMES = {
    **{"month": words.MONTH, "week": words.WEEK, "quarter": words.QUARTER, "day of year": words.DAY_OF_YEAR},
    **{"day": words.DAY, "hour": words.HOUR, "minute": words.MINUTE, "second": words.SECOND, "slot": words.SLOT},
}
_RANGES = {"month": (1, 12), "week": (1, 53), "quarter": (1, 4), "half": (1, 2), "day of year": (1, 366)}
_RANGES |= {"day": (1, 31), "hour": (0, 24), "minute": (0, 59), "second": (0, 59), "slot": (1, 96)}
_RANGES |= {"hhmm": (0, 2400), "minute of day": (0, 1440)}


@dataclass(frozen=True)
class Part:
    column: Column
    values: np.ndarray  # NaN where unreadable; for a clock, microseconds
    offsets: np.ndarray | None = None


def has_unit(column: Column) -> bool:
    return any(names.match(column.name) for names in _NAMES.values())


def is_named(column: Column, unit: str) -> bool:
    if unit == "hhmm":
        return words.HOUR.match(column.name) or words.tokens(column.name) in (("time",), ("hhmm",))
    if unit == "day of year" and words.DAY.match(column.name):
        return True
    if unit in ("month", "quarter") and words.SLOT.match(column.name):
        return True
    names = _NAMES.get(unit.removesuffix(" of day"))
    return names is not None and names.match(column.name)


def read_part(column: Column, unit: str, numbers: NumberReader, *, numeric: bool) -> Part | None:
    if unit == "weekday":
        return _read_weekdays(column)
    if unit == "clock":
        column = _with_colons(column)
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
    if top <= {
        "day of year": 31,
        "hhmm": 24,
        "minute of day": 60,
        "slot": 23,
        "week": 6 if is_named(column, "week") else 12,
    }.get(unit, -1):
        return None
    if unit == "month" and top <= 4 and words.SLOT.match(column.name):
        return None
    return Part(column, np.where(fits, values, np.nan))


def _read_weekdays(column: Column) -> Part | None:
    if not column.is_text or not (words.WEEKDAY.match(column.name) or words.DAY.match(column.name)):
        return None
    codes, distinct = column.distinct
    days = [weekday_of(words.fold(text).rstrip(".")) for text in distinct[:8].to_pylist()]
    return Part(column, np.array([*days, np.nan], float)[codes]) if 1 < len(days) < 8 and None not in days else None


def _with_colons(column: Column) -> Column:
    """Under a name such as "Time", 18.30.00 is no date and 18.30 no number."""
    dotted = r"[012]?\d\.([0-5]\d\.[0-5]\d|00|15|30|45)"
    if column.is_text and is_named(column, "hhmm") and all(re.fullmatch(dotted, text) for text in column.sample):
        return replace(column, cells=pc.replace_substring(column.cells, ".", ":"))
    return column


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
    if not (is_named(column, "hhmm") and numbers.holds(column)):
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
        return parts.position if parts.unit == unit or (unit in loose and is_named(column, unit)) else np.nan

    if (
        unit not in ("month", "week", "quarter", "half")
        or np.isnan([position(text) for text in column.sample[:20]]).all()
    ):
        return None
    codes, distinct = column.distinct
    return np.array([*map(position, distinct.to_pylist()), np.nan])[codes] if len(distinct) < 1000 else None
