"""A column that the forecast uses, as numbers."""

import numpy as np

from nostradamus.errors import InputError
from nostradamus.reading.cells.number_cells import split_number
from nostradamus.reading.cells.numbers import NumberReader
from nostradamus.reading.common.context import ReadContext, count, quote
from nostradamus.reading.common.table import Column

_SENTINELS = (
    *(-99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -9999.9, -9999.99, -99999, -999999, -32768),
    *(999.9, 9999, 9999.9, 99999, 999999),
)


def read_values(
    column: Column, numbers: NumberReader, context: ReadContext, *, strict: bool = True, literal: bool = False
) -> np.ndarray:
    """``strict`` refuses a column with many unreadable cells. ``literal`` takes even -999 at face value."""
    read, marks = numbers.read(column), context.options.missing_values
    values, unreadable = read.values, read.unreadable
    context.notes.extend(read.notes)
    if marks is not None:
        marked = _marked(column, values, marks)
        values, unreadable = np.where(marked, np.nan, values), unreadable[~marked[unreadable]]
    elif not literal:
        values = _without_sentinels(column, values, context)
    if bad := len(unreadable):
        cells, good = numbers.table.cite(column, unreadable), int((~np.isnan(values)).sum())
        if strict and (not good or (bad > 3 and bad > 0.25 * good)):
            raise InputError(
                f"The column {quote(column.name)} has cells that are not numbers: {cells}."
                " Correct them, or set the option decimal or missing_values."
            )
        text = f"{count(bad, 'cell')} of {quote(column.name)} could not be read as a number, and left a gap: {cells}."
        context.notes.warn(text, "missing_values")
    return values


def _marked(column: Column, values: np.ndarray, marks: tuple[str, ...]) -> np.ndarray:
    cells = filter(None, map(split_number, marks))
    marked = np.isin(values, [cell.value(cell.marks()[0], scaled=True) for cell in cells])
    if column.is_text:
        codes, texts = column.distinct
        marked |= np.array([*(text in marks for text in texts.to_pylist()), False])[codes]
    return marked


def _without_sentinels(column: Column, values: np.ndarray, context: ReadContext) -> np.ndarray:
    """Numbers such as -999 stand for "missing" when they lie far outside all the other values."""
    suspect = np.isin(values, _SENTINELS)
    if not suspect.any() or len(rest := values[~suspect & ~np.isnan(values)]) < 5:
        return values
    low, high = rest.min(), rest.max()
    below = (values < low - 2 * (high - low)) | ((low >= 0) & (values < 0) & (high < 1000 or values != -99))
    suspect &= below | (values > 8 * max(abs(high), abs(low)))
    if suspect.any():
        text = f"{count(suspect.sum(), 'cell')} of {quote(column.name)} held {values[suspect][0]:g}"
        context.notes.repair(f"{text}, which was read as a mark for a missing value.", "missing_values")
    return np.where(suspect, np.nan, values)
