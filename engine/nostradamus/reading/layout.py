"""From a Sheet to a Table."""

import numpy as np

from nostradamus.errors import InputError
from nostradamus.reading.context import Context
from nostradamus.reading.number_cells import split_number
from nostradamus.reading.table import EMPTY, Sheet, Table, name_columns


def find_table(sheet: Sheet, context: Context) -> Table:
    if not sheet.columns:
        raise InputError(EMPTY)
    sheet = sheet.take(np.flatnonzero(np.any([np.asarray(each.is_valid()) for each in sheet.columns], axis=0)))
    names = sheet.slice(0, 1).records()[0]
    if any(split_number(name) for name in names):
        context.notes.guess("The first row is data, so the columns are named by their place.")
        names = ("",) * len(names)
    else:
        sheet = sheet.slice(1, len(sheet))
    if not len(sheet):
        raise InputError(EMPTY)
    return Table(name_columns(names, sheet.columns), sheet.rows, sheet.origin)
