"""Rows without a date, and tables without any."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from nostradamus.errors import InputError
from nostradamus.reading.cells.dates import looks_like_date
from nostradamus.reading.cells.days import evenness
from nostradamus.reading.cells.numbers import NumberReader
from nostradamus.reading.common import words
from nostradamus.reading.common.context import ReadContext, count, quote, quoted
from nostradamus.reading.common.table import Column, Table

_REMEDY = "Write dates as 2024-01-31 or 2024-01-31 13:00"


def rows_with_time(
    table: Table,
    columns: Sequence[Column],
    valid: np.ndarray,
    coarser: np.ndarray | None,
    numbers: NumberReader,
    context: ReadContext,
) -> np.ndarray | None:
    """The rows to keep, unless that is all. Totals and headings go quietly; lost values are quoted, or refused."""
    if valid.all():
        return None
    rows = np.flatnonzero(~valid)
    others = [each for each in table.columns if each not in columns]
    has_value = np.zeros(len(rows), bool)
    for column in [each for each in others if numbers.holds(each)][-1 if table.unfolded else 0 :]:
        has_value |= ~np.isnan(numbers.read(column).values[rows])
    totals = np.zeros(len(rows), bool) if coarser is None else coarser[rows]
    for column in (each for each in [*columns, *others[:5]] if each.is_text):
        codes, texts = column.take(rows).distinct
        is_total = [words.TOTAL.within(text) or text in ("M13", "Q05") for text in texts.to_pylist()]
        if column in columns or not any(map(words.TOTAL.within, column.sample[:1])):
            totals = totals | np.array([*is_total, False])[codes]
    # Of several columns, the one to quote is the last: the others were read before it.
    blamed = columns[-1] if columns[0].present[rows].all() else columns[0]
    if len(lost := rows[has_value & ~totals]):
        together = " ".join(str(column.cells[lost[0]].as_py() or "") for column in columns)
        cells = table.cite(blamed, lost) if len(columns) == 1 else f"{quote(together)} in row {table.rows[lost[0]]}"
        if len(lost) > max(3, 0.1 * valid.sum()) or not valid.any():
            raise InputError(
                f"{count(len(lost), 'row', 'have')} no date that fits the rest of {quoted(c.name for c in columns)}:"
                f" {cells}. {_REMEDY}, one format for the whole column, or check the option day_first."
            )
        context.notes.warn(f"{count(len(lost), 'row', 'were')} left out for want of a readable date: {cells}.")
    if len(summary := rows[has_value & totals]):
        text = f"{count(len(summary), 'row', 'were')} left out as totals or longer periods"
        context.notes.repair(f"{text}: {table.cite(blamed, summary)}.")
    if len(idle := rows[~has_value]) and not table.unfolded:
        text = f"{count(len(idle), 'row', 'have')} neither a date nor a number, and played no part"
        context.notes.repair(f"{text}: {table.cite(blamed, idle)}.")
    return np.flatnonzero(valid)


def number_steps(
    columns: Sequence[Column], numbers: NumberReader, context: ReadContext, *, given: bool
) -> tuple[Column, np.ndarray] | None:
    """A column that numbers the steps, and those numbers."""
    table = numbers.table
    counters = [each for each in columns if given or any(kind.match(each.name) for kind in (words.STEP, *words.TIME))]
    counters = [column for column in counters if numbers.holds(column) or _numbers_in_labels(column)]
    if len(counters) != 1 or (given and len(columns) > 1):
        return None
    column = counters[0]
    digits = column
    if not numbers.holds(column):
        digits = replace(column, cells=pc.replace_substring_regex(column.cells, r"^\D+", ""))
    values = numbers.read(digits).values
    seen = values[np.abs(values) < 1e15]
    if len(seen) < 0.9 * len(values) or not len(seen):
        return None
    values, others = np.where(np.abs(values) < 1e15, values, np.nan), [c for c in table.columns if c is not column]
    if not given and column.name != "ds":
        labelled = any(not numbers.holds(each) or words.ENTITY.within(each.name) for each in others)
        cycles = len(np.unique(seen)) < 0.9 * len(seen) and not labelled  # such as months from 1 to 12, again and again
        if cycles or evenness(seen) < 0.6 or not any(map(numbers.holds, others)):
            return None
    if (seen % 1).any():
        gaps = np.diff(np.unique(seen))
        values = np.round((values - seen.min()) / (np.median(gaps) if len(gaps) else 1)).clip(0, 1e15) + 1
    if column.name != "ds":
        context.notes.guess(f"There are no dates; {quote(column.name)} numbers the steps.", "time_column")
    return column, values


def _numbers_in_labels(column: Column) -> bool:
    """Such as "Week 1", "Week 2"..."""
    found = [re.fullmatch(r"([^\W\d]+)[ _]?\d+", text) for text in column.sample]
    return all(found) and len({each[1] for each in found if each}) == 1


def warn_of_no_dates(columns: Sequence[Column], numbers: NumberReader, context: ReadContext, *, given: bool) -> None:
    """Go on by the order of the rows, unless a column was plainly meant to hold dates."""
    table = numbers.table
    for column in (each for each in columns if each.present.any()):
        sample = column.sample
        named = given or any(kind.match(column.name) for kind in words.TIME)
        groups = np.median([len(re.findall(r"\d+", text)) for text in sample])
        has_year = sum(bool(re.search(r"(?<![\d.,])(19|20)\d\d(?!\d)", text)) for text in sample) > 0.8 * len(sample)
        textual = not numbers.holds(column)
        if textual and ((named and has_year) or (groups >= 3 and has_year) or (given and len(columns) > 1)):
            cells = table.cite(column, np.flatnonzero(column.present))
            raise InputError(
                f"The dates in {quote(column.name)} cannot be read: {cells}."
                f" {_REMEDY}, or give an empty time_column to use the order of the rows."
            )
        if named or (textual and all(map(looks_like_date, sample[:5]))):
            text = f"{quote(column.name)} holds no full dates (such as {quote(sample[0])})"
            context.notes.warn(f"{text}, so the rows are steps 1, 2, 3... in the file's order.", "time_column")
            return
    context.notes.guess("There are no dates, so the rows are steps 1, 2, 3... in the file's order.", "time_column")
