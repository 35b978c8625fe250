"""Tables with time across the top: full dates, or the months, days or hours of each row's period."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from nostradamus.reading.cells.clocks import without_clock
from nostradamus.reading.cells.date_cells import split_date
from nostradamus.reading.cells.date_words import weekday_of
from nostradamus.reading.cells.dates import looks_like_date, read_numeric_times, read_times
from nostradamus.reading.cells.days import Hints, evenness
from nostradamus.reading.cells.numbers import NumberReader
from nostradamus.reading.columns.timeline import holds_dates
from nostradamus.reading.common import words
from nostradamus.reading.common.context import Notes, ReadContext, count, quote, quoted
from nostradamus.reading.common.frames import cell_text
from nostradamus.reading.common.table import TEXT, Column, Table, name_columns
from nostradamus.reading.options import ReadOptions

_COUNTER = re.compile(r"(\D{0,12}?)[ _.-]?(\d{1,5})h?")
_STEMS = {"hour": "h he hr hour hora stunde", "day": "d day dia tag", "month": "m month mes", "week": "w wk week"}
_STEMS["week"] += " kw woche s sem semana semaine"
_STEMS["month"] += " monat mois"
_STEP_STEMS = ("t", "v", "p", "period", "periode", "periodo", "step", "jour", "q")


class Periods(NamedTuple):
    unit: str  # the name for the column that the labels become
    labels: dict[int, str]  # by the place of their column


def dates_across(names: Sequence[str]) -> Periods | None:
    """Names that are whole dates or years, in order."""
    numeric = {place: name for place, name in enumerate(names) if re.fullmatch(r"\d{4,8}(\.0|\.\d\d)?", name)}
    written = {
        place: name
        for place, name in enumerate(names)
        if place not in numeric and re.search(r"\d\d", name) and _is_whole_date(re.sub(r"^X(?=\d)", "", name))
    }
    if len(set(written.values())) == len(written) >= max(2, len(numeric)) and _are_dates(list(written.values())):
        labels = {place: re.sub(r"^X(?=\d)", "", name) for place, name in sorted((written | numeric).items())}
        yearly = all(re.fullmatch(r"\D*\d{4}\D*(\[.*\])?", name) and not _unit_of(name) for name in labels.values())
        return Periods("year" if yearly else "date", labels)
    if len(numeric) < 2 or len(numeric) < sum(bool(re.fullmatch(r"[-+\d.,]+", name)) for name in names) - 1:
        return None
    values = np.array([float(name) for name in numeric.values()])
    steps = np.diff(values)
    if not ((steps > 0).all() or (steps < 0).all()):
        return None
    if 1700 <= values.min() <= values.max() <= 2150 and not (values % 1).any():
        close = np.median(np.abs(steps)) <= 10 if len(steps) > 2 else (np.abs(steps) == 1).all()
        return Periods("year", dict(sorted((numeric | written).items()))) if close else None
    times = read_numeric_times(Column("", pa.array(list(numeric.values()), TEXT)), values, Hints(""))
    if times and times.grain != "year" and len(values) >= 5 and times.valid.all() and evenness(times.wall) > 0.9:
        return Periods("date", numeric)
    return None


def _are_dates(names: list[str]) -> bool:
    times = read_times(Column("", pa.array([name.removeprefix("X") for name in names], TEXT)), Hints(""))
    return times is None or times.valid.mean() > 0.6  # None: days without a year


def _is_whole_date(name: str) -> bool:
    if re.fullmatch(r"[-+]?[\d,]*\.?\d*%?|[\d.]+,\d+", name) or not looks_like_date(name):
        return False
    date = without_clock(name)
    parts = split_date(name if date is None else date)
    return bool(parts and parts.numbers)


def _unit_of(name: str) -> str:
    parts = split_date(name)
    return parts.unit if parts else ""


def parts_across(names: Sequence[str]) -> Periods | None:
    """Names such as Jan, Q1 or 13:00."""
    initials = "".join(name[:1].upper() if re.fullmatch(r"\w( \(\d+\))?", name) else " " for name in names)
    if (start := initials.find("JFMAMJJASOND")) >= 0:
        return Periods("month", {start + month: f"M{month + 1:02}" for month in range(12)})
    weekdays = {place: name for place, name in enumerate(names) if weekday_of(words.fold(name).rstrip(".")) is not None}
    if 5 <= len(set(weekdays.values())) == len(weekdays) <= 7:
        return Periods("weekday", weekdays)
    found: dict[str, dict[int, str]] = {}
    for place, name in enumerate(names):
        parts = split_date(name)
        if without_clock(name) == "":
            found.setdefault("time", {})[place] = name
        # "J-D" and "Jan-Mar" sum up other columns.
        elif parts and parts.unit and not parts.numbers and len(re.findall(r"[^\W\d]{3,}", name)) < 2:
            found.setdefault(parts.unit, {})[place] = name
    for unit, least in (("time", 4), ("month", 3), ("week", 8), ("quarter", 4), ("roman", 4)):
        if len(labels := found.get(unit, {})) >= least and (unit == "time" or len(set(labels.values())) == len(labels)):
            if unit == "roman":
                return Periods("quarter" if len(labels) == 4 else "month", labels)
            stem = labels[min(labels)].rstrip("0123456789")
            from_zero = unit != "time" and any(re.fullmatch(rf"{re.escape(stem)}0+", name) for name in names)
            return None if from_zero else Periods(unit, labels)
    return None


def _counters_across(table: Table, numbers: NumberReader) -> Periods | None:
    """Names such as 1 to 12, or H1 to H24, whose meaning depends on what the rows are."""
    found = {place: match for place, each in enumerate(table.columns) if (match := _COUNTER.fullmatch(each.name))}
    found = {place: match for place, match in found.items() if table.columns[place].named}
    stems, counters = {words.fold(match[1]) for match in found.values()}, [int(each[2]) for each in found.values()]
    if len(stems) != 1 or len(counters) < 4 or set(np.diff(counters)) not in ({1}, {-1}):
        return None
    stem, labels = stems.pop(), {place: str(int(match[2])) for place, match in found.items()}
    keys = [column for place, column in enumerate(table.columns) if place not in found]
    years = [column for column in keys if words.YEAR.match(column.name) or _holds_years(column)]
    monthly = any(words.MONTH.match(column.name) for column in keys)
    dated = any(holds_dates(column) or words.DATE.match(column.name) or words.DAY.match(column.name) for column in keys)
    unit = next((unit for unit, names in _STEMS.items() if stem in names.split()), None if stem else "")
    size = len(counters)
    if unit in ("", "day") and size == 31 and monthly:
        return Periods("day", labels)
    if unit in ("", "hour") and size in (24, 48, 96) and dated:
        return Periods("hour" if size == 24 else "period", labels)
    if years and not dated and not monthly and min(counters) in (0, 1) and unit is not None:
        labels = {place: str(int(label) + 1 - min(counters)) for place, label in labels.items()}
        unit = {4: "quarter", 12: "month", 52: "week", 53: "week"}.get(size)
        return Periods(unit, labels) if unit else None
    named_rows = keys and not numbers.holds(keys[0]) and len(keys[0].distinct[1]) == keys[0].present.sum() > 0
    if size >= 8 and named_rows and not (years or dated) and (unit is not None or stem in _STEP_STEMS):
        return Periods("step", labels)
    return None


def _holds_years(column: Column) -> bool:
    return bool(column.sample) and all(re.fullmatch(r"(1[89]|20)\d\d", text) for text in column.sample)


def unfold(table: Table, context: ReadContext) -> Table:
    """One row for each cell, if time runs across the top and the user has not named such a column."""
    names = [column.name if column.named else "" for column in table.columns]
    if table.unfolded or (len(names) < 3 and (len(table) > 1 or len(names) < 2)) or "y" in names:
        return table
    numbers = NumberReader(table, context.options)
    if (paired := _unfold_measures(table, names, context)) is not None:
        return paired
    periods = dates_across(names) or parts_across(names) or _counters_across(table, numbers)
    if periods is None:
        return table
    cells = [table.columns[place] for place in periods.labels]
    keys = [column for place, column in enumerate(table.columns) if place not in periods.labels]
    asked = [table.lookup(part) for name in context.options.target or () for part in (name, *name.split(","))]
    filled = [column for column in cells[:: 1 + len(cells) // 12] if column.present.any()]
    if any(asked) or sum(map(numbers.holds, filled)) < 0.5 * len(filled):
        return table
    dated = keys[:1] if periods.unit == "year" else keys if periods.unit in ("month", "quarter", "week") else []
    if any(map(_is_finer_than_years, dated)):
        return table  # the rows are dated already: these are names, such as April and May, M1 and M2, or 2001 and 2002
    if periods.unit == "weekday" and not (keys and _is_weekly(keys, cells, numbers)):
        return table
    context.limits.check("rows", len(table) * len(cells))

    first = min(periods.labels)
    summaries = [
        column
        for column in keys
        if words.is_total(column.name) or (table.columns.index(column) > first and _is_measure(column, numbers))
    ]
    keys = [column for column in keys if column not in summaries and column.present.any()]
    if not keys and len(table) > 1 and periods.unit in ("date", "year"):
        keys = [Column("series", pa.array([f"row {row}" for row in table.rows], TEXT))]
    table = replace(table, columns=(*keys, *cells))
    table = table.take(_rows_with_series(table, len(keys), context))
    span = f"{quote(cells[0].name)} to {quote(cells[-1].name)}"
    context.notes.guess(f"Time runs across the top, in the columns {span}.", "target")
    if summaries:
        context.notes.repair(f"Left out as summaries of each row: {quoted(each.name for each in summaries)}.")
    return _melt(table, len(keys), periods)


def measures_across(names: Sequence[str]) -> dict[str, dict[str, int]]:
    """For names such as "Jan 2024 Actual" and "Jan 2024 Budget", return each measure's column places by period."""
    for pattern in (
        r"(?P<period>.*\d|\w+)[-_ ]+(?P<measure>\D+)",
        r"(?P<measure>\D+?)[-_ ]+(?P<period>(\w+[- ])?\S*\d.*|\w+)",
    ):
        groups: dict[str, dict[str, int]] = {}
        for place, name in enumerate(names):
            found = re.fullmatch(pattern, name[:80])
            if found and looks_like_date(found["period"]) and not looks_like_date(name):
                groups.setdefault(found["measure"].strip("()"), {})[found["period"]] = place
        groups = {measure: places for measure, places in groups.items() if len(places) >= 3}
        if len(groups) > 1 and all(dates_across(list(each)) or parts_across(list(each)) for each in groups.values()):
            return groups
    return {}


def _unfold_measures(table: Table, names: list[str], context: ReadContext) -> Table | None:
    """Unfold a table in which each period heads several columns. The measure to forecast comes last."""
    groups = measures_across(names) if len(names) > 6 else {}
    asked = [words.fold(name) for name in context.options.target or ()]
    if not groups or any(map(table.lookup, asked)):
        return None

    def rank(name: str) -> tuple[bool, ...]:
        derived = words.PLAN.within(name) or words.CHANGE.within(name) or words.TARGET.match(name)
        return words.fold(name) in asked, words.ACTUAL.within(name), not derived, words.FLOW.within(name)

    target = max(groups, key=rank)
    labels = list(dict.fromkeys(label for name in (target, *groups) for label in groups[name]))
    first = min(place for places in groups.values() for place in places.values())
    taken = {place for places in groups.values() for place in places.values()}
    after = [column for place, column in enumerate(table.columns) if place > first and place not in taken]
    blank, unfolded = pa.nulls(len(table), TEXT), {}
    for measure, places in groups.items():
        cells = (Column(label, table.columns[places[label]].cells if label in places else blank) for label in labels)
        quiet = replace(context, options=ReadOptions(), notes=context.notes if measure == target else Notes())
        unfolded[measure] = unfold(replace(table, columns=(*table.columns[:first], *cells, *after)), quiet)
    if not all(each.unfolded for each in unfolded.values()):
        return None
    values = [
        replace(unfolded[name].columns[-1], name=name) for name in sorted(groups, key=lambda name: name == target)
    ]
    if not asked:
        context.notes.guess(f"Each period has {quoted(groups)}. The history is {quote(target)}.", "target")
    return replace(unfolded[target], columns=(*unfolded[target].columns[:-1], *values))


def _is_finer_than_years(column: Column) -> bool:
    if not holds_dates(column) or len(column.distinct[1]) < 2:
        return False
    times = read_times(column, Hints(column.name))
    return times is not None and times.grain != "year"


def _is_weekly(keys: list[Column], cells: list[Column], numbers: NumberReader) -> bool:
    """Whether weekday columns hold a week of values in each row, rather than flags for a row's own day."""
    flags = all(set(np.unique(numbers.read(column).values[column.present])) <= {0, 1} for column in cells)
    return not flags and any(holds_dates(column) or words.WEEK.within(column.name) for column in keys)


def _is_measure(column: Column, numbers: NumberReader) -> bool:
    identifies = words.ENTITY.within(column.name) or (words.names_time(column.name) and _holds_years(column))
    return numbers.holds(column) and not identifies


def _rows_with_series(table: Table, keys: int, context: ReadContext) -> np.ndarray:
    """Without totals, headings and repeats of the header."""
    cells = table.columns[keys:]
    unwanted = np.zeros(len(table), bool)
    for column in (each for each in table.columns[:keys] if each.is_text):
        codes, texts = column.distinct
        totals = np.array([*map(words.is_total, texts.to_pylist()), False])[codes]
        unwanted |= totals & (totals.sum() == 1 and len(table) > 2)
    if cells[0].is_text:
        unwanted |= np.array([text == cells[0].name for text in cells[0].cells.to_pylist()]) & np.array(
            [text == cells[1].name for text in cells[1].cells.to_pylist()]
        )
    if unwanted.any() and not unwanted.all():
        rows = np.flatnonzero(unwanted)
        text = f"{count(len(rows), 'row', 'were')} left out as a total or a header"
        context.notes.repair(f"{text}: {table.cite(table.columns[0], rows)}.")
        return np.flatnonzero(~unwanted)
    return np.arange(len(table))


def _melt(table: Table, keys: int, periods: Periods) -> Table:
    cells = [column.cells for column in table.columns[keys:]]
    if any(each.type == TEXT or pa.types.is_timestamp(each.type) for each in cells):
        cells = [each if each.type == TEXT else pa.array(map(cell_text, each.to_pylist()), TEXT) for each in cells]
    else:
        cells = [each.cast(pa.float64(), safe=False) for each in cells]
    row, place = np.divmod(np.arange(len(table) * len(cells)), len(cells))
    values = pa.concat_arrays(cells).take(place * len(table) + row)
    labels = pa.array(list(periods.labels.values()), TEXT).take(place)
    kept = [column.take(row) for column in table.columns[:keys]]
    added = name_columns([*(each.name for each in kept), periods.unit, "value"], [labels] * (keys + 1) + [values])
    return Table((*kept, *added[keys:]), table.rows[row], table.origin, unfolded=True)
