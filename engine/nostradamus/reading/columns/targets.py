"""Which column to forecast."""

import re
from collections.abc import Sequence

import numpy as np

from nostradamus.errors import InputError
from nostradamus.reading.cells.numbers import NumberReader
from nostradamus.reading.common import words
from nostradamus.reading.common.context import ReadContext, quote, quoted
from nostradamus.reading.common.table import Column

_CALENDAR = (
    *(words.YEAR, words.QUARTER, words.MONTH, words.WEEK, words.DAY, words.DAY_OF_YEAR),
    *(words.WEEKDAY, words.HOUR, words.MINUTE, words.SECOND, words.DATE),
)


def named_as_target(name: str) -> bool:
    measure = any(each.within(name) for each in (words.TARGET, words.VALUE, words.FLOW))
    return measure and not words.IDENTIFIER.within(name) and not words.ENTITY.match(name)


def tells_time(column: Column, numbers: NumberReader) -> bool:
    """Whether a column is a part of the calendar, such as the month. "Min" with decimals is a minimum."""
    if column.name[-1].isdigit() or not any(each.match(column.name) for each in _CALENDAR):
        return not column.named and numbers.holds(column) and _are_decimal_years(numbers.read(column).values)
    return not numbers.holds(column) or numbers.seems_whole(column) or words.DATE.match(column.name)


def _are_decimal_years(values: np.ndarray) -> bool:
    steps = np.diff(values)
    return bool(
        len(steps) > 3 and 1500 < values[0] < 2100 and (steps > 0).all() and steps.max() < min(0.3, 2 * steps.min())
    )


def named_as_id(name: str) -> bool:
    if name[-1:].isdigit():  # "store 12" holds the values of one store
        return False
    parts = words.tokens(name)
    if parts[-1:] in (("id",), ("code",), ("no",), ("number",)) or parts[:1] in (("id",), ("cod",), ("codigo",)):
        return True
    return (words.IDENTIFIER.match(name) and "index" not in parts) or words.ENTITY.match(name)


def counts_rows(column: Column, values: np.ndarray) -> bool:
    """Whether this is an exported index: each whole number once, or under a name that says so."""
    if (values % 1 != 0).any() or (column.named and not words.ROW_NUMBER.match(column.name)):
        return False
    if values.min() in (0, 1) and values.max() - values.min() + 1 == len(values) == len(np.unique(values)):
        return True
    return len(values) > 5 and bool((np.diff(values) == 1).mean() > 0.8)


def find_targets(
    candidates: Sequence[Column], numbers: NumberReader, latest: np.ndarray, context: ReadContext
) -> list[Column]:
    """``candidates`` come in order of preference; ``latest`` are the rows with the last stamp."""
    numeric = [column for column in candidates if numbers.holds(column)]
    if not numeric:
        raise InputError(_why_no_numbers(candidates, numbers))
    standard = [column for column in numeric if words.fold(column.name) in ("y", "target")]
    if standard or len(numeric) == 1:
        best = (standard or numeric)[0]
        if not standard and not numbers.table.unfolded:
            context.notes.guess(f"The column to forecast is {quote(best.name)}.", "target")
        return [best]
    scores = {column: _score(column, numbers, latest) for column in numeric}
    measures = [column for column in numeric if scores[column] > -4]
    if numbered_alike(measures):
        names = quoted(column.name for column in measures)
        context.notes.guess(f"Each of the columns {names} is a series to forecast.", "target")
        return measures
    best = max(numeric, key=scores.__getitem__)
    text = f"The column to forecast is {quote(best.name)}"
    if rivals := [column.name for column in measures if column is not best]:
        text += f", rather than {quoted(rivals, 4)}. Name several, or *, to forecast each as a series"
    doubtful = any(scores[column] == scores[best] for column in numeric if column is not best)
    (context.notes.warn if doubtful else context.notes.guess)(f"{text}.", "target")
    return [best]


def _score(column: Column, numbers: NumberReader, latest: np.ndarray) -> float:
    name, values = column.name, numbers.read(column).values
    seen = values[~np.isnan(values)]
    if not len(seen):
        return -20
    if counts_rows(column, seen):
        return -12
    if tells_time(column, numbers) or words.NOT_A_MEASURE.within(name) or numbers.has_leading_zeros(column):
        return -8
    if named_as_id(name):
        return -8
    score = 0.0
    if words.TARGET.match(name) or words.VALUE.within(name):
        score = 4
    elif words.FLOW.within(name):
        score = 3
    elif words.MEASURE.within(name):
        score = 2
    if words.DRIVER.within(name) and score < 4:
        score = -1 if score == 0 else 0.5
    if seen.min() == seen.max():
        score -= 8
    elif ((seen == 0) | (seen == 1)).all():
        score -= 4
    if len(seen) < 0.5 * len(values):
        score -= 2
    elif np.isnan(values[latest]).all():  # the column that stops early is the one to be filled in
        score += 2.5
    return score


def numbered_alike(columns: Sequence[Column]) -> bool:
    """Such as store_1, store_2 and store_3."""
    stems = {re.sub(r"\d+", "#", column.name) for column in columns}
    return len(columns) >= 3 and len(stems) == 1 and all(column.named for column in columns)


def _why_no_numbers(candidates: Sequence[Column], numbers: NumberReader) -> str:
    text = "No column holds numbers to forecast."
    filled = [column for column in candidates if column.present.any()]
    if filled:
        nearest = max(filled, key=lambda column: sum(any(map(str.isdigit, cell)) for cell in column.sample))
        unreadable = numbers.read(nearest).unreadable
        if len(unreadable):
            text += f" The column {quote(nearest.name)} has {numbers.table.cite(nearest, unreadable)}."
    elif candidates:
        text += f" There is nothing under {quoted(column.name for column in candidates)}."
    return f"{text} Add a column of numbers or, to forecast how many rows each period has, set aggregate to count."
