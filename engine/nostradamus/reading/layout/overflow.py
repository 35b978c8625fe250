"""Rows of a text file that have more cells than the header has names."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from nostradamus.errors import InputError
from nostradamus.reading.cells.shapes import RowShape, kind_of
from nostradamus.reading.common import words
from nostradamus.reading.common.context import ReadContext, count, quote
from nostradamus.reading.common.table import TEXT, Sheet, spread
from nostradamus.reading.files.delimited import SPACES
from nostradamus.reading.layout.wide import dates_across, parts_across


def mend_overflow(
    body: Sheet, names: list[str], width: int, shape: RowShape, context: ReadContext
) -> tuple[Sheet, list[str]]:
    """``width`` is how many cells the header had."""
    separator = body.origin.separator
    if separator == SPACES and (short := np.flatnonzero(body.lengths < np.median(body.lengths))).size:
        text = f"{count(len(short), 'row', 'have')} fewer cells than the others (first in row {body.rows[short[0]]})"
        context.notes.warn(f"{text}. With spaces for a separator, the missing cells are taken to be the last.")
    if separator == SPACES and width > body.lengths.max() and not (parts_across(names) or dates_across(names)):
        return body, [""] * len(names)  # names with spaces in them cannot be matched to columns
    if separator is None or width >= len(body.columns):
        return body, names
    rows = np.flatnonzero(np.asarray(body.columns[width].is_valid()))
    sample = body.take(rows[spread(len(rows), 40)]).records()
    if not sample:
        return body, names
    if len(rows) > 0.9 * len(body) and _lacks_first_name(body, names, width, shape):
        return body, ["", *names[:-1]]
    if not any(kind_of(row[width]) == "number" for row in sample):
        return body, names  # remarks beside the table
    # The comma of 1,234.50 or 12,5 was not quoted. That can be mended where only one column could hold it.
    split = all(row[width - 1][-1:].isdigit() and "." not in row[width - 1][-3:] for row in sample)
    if (
        separator == ","
        and split
        and not any(kind_of(row[at]) == "number" for row in sample for at in range(1, width - 1))
    ):
        value = body.columns[width - 1]
        for extra in body.columns[width:]:
            value = pc.coalesce(pc.binary_join_element_wise(value, extra, pa.scalar(",", TEXT)), value)
        example = f"{quote(value[int(rows[0])].as_py())} in row {body.rows[rows[0]]}"
        context.notes.warn(f"{count(len(rows), 'number', 'have')} a comma without quotes, such as {example}.")
        return replace(body, columns=(*body.columns[: width - 1], value)), names[:width]
    if len(rows) > 0.9 * len(body) and (separator != "," or not split):
        return body, names
    raise InputError(
        f"Row {body.rows[rows[0]]} has more cells than the header has names: {quote(separator.join(sample[0]))}."
        " Put quotes around any cell that holds the separator, or give the extra column a name."
    )


def _lacks_first_name(body: Sheet, names: list[str], width: int, shape: RowShape) -> bool:
    """R leaves the row names unnamed, and a space splits a date from its time."""
    if width + 1 != np.median(body.lengths):
        return False
    first = body.columns[0][:30].to_pylist()
    counts = first == [str(number) for number in range(1, len(first) + 1)] and not words.names_time(names[0])
    return counts or 1 in shape.dates or (0 in shape.dates and not words.names_time(names[0]) and width == 1)
