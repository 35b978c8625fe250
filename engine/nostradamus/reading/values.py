"""A column that the forecast uses, as numbers."""

import numpy as np

from nostradamus.errors import InputError
from nostradamus.reading.context import Context, count, quote
from nostradamus.reading.numbers import NumberReader
from nostradamus.reading.table import Column


def read_values(column: Column, numbers: NumberReader, context: Context) -> np.ndarray:
    read = numbers.read(column)
    context.notes.extend(read.notes)
    if bad := len(read.unreadable):
        cells, good = numbers.table.cite(column, read.unreadable), int((~np.isnan(read.values)).sum())
        if not good or (bad > 3 and bad > 0.25 * good):
            raise InputError(
                f"The column {quote(column.name)} has cells that are not numbers: {cells}."
                " Correct them, set the option decimal, or choose another column."
            )
        text = f"{count(bad, 'cell')} of {quote(column.name)} could not be read as a number, and left a gap: {cells}."
        context.notes.warn(text)
    return read.values
