"""From a Sheet to a Table: the header, and the rows of data between the titles and the footnotes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from nostradamus.errors import InputError
from nostradamus.reading.cells.shapes import Row, RowShape, kind_of
from nostradamus.reading.common import words
from nostradamus.reading.common.context import ReadContext, count, quote
from nostradamus.reading.common.table import EMPTY, TEXT, Sheet, Table, name_columns
from nostradamus.reading.layout.headers import choose_header, column_names
from nostradamus.reading.layout.overflow import mend_overflow
from nostradamus.reading.layout.wide import dates_across

_REACH = (30, 2000)  # rows to look through at each end: a few, then as many as any preamble has


def find_table(sheet: Sheet, context: ReadContext) -> Table:
    filled = sum((np.asarray(column.is_valid()) for column in sheet.columns), np.zeros(len(sheet), np.int32))
    if not filled.any():
        raise InputError(EMPTY)
    if not filled.all():
        if len(sheet.columns) == 1 and (blank := int((np.trim_zeros(filled) == 0).sum())) > 1:
            context.notes.warn(f"{count(blank, 'blank row', 'were')} skipped. To keep a gap, write NA in it.")
        sheet, filled = sheet.take(np.flatnonzero(filled)), filled[filled > 0]
    shape = RowShape(sheet)
    header, start = _find_top(sheet, shape, context.options.header_row)
    above = sheet.slice(0, start).records()
    stop = _find_bottom(sheet, start, shape)
    if start >= stop:
        raise InputError(EMPTY)
    _note_skipped(sheet, [row for row in range(start) if row != header], "above", shape, context)
    _note_skipped(sheet, range(stop, len(sheet)), "below", shape, context)

    body, names = sheet.slice(start, stop), [""] * len(sheet.columns)
    if header is not None:
        body, names = mend_overflow(body, column_names(above, header, shape), sheet.lengths[header], shape, context)
    elif context.options.header_row is None and len(sheet.comment) == np.median(body.lengths) > 1:
        names = [*sheet.comment, *names][: len(names)]
    elif context.options.header_row is None:
        context.notes.guess("There is no header, so the columns are named by their place.", "header_row")
    cells = list(body.columns)
    if (sections := _sections(sheet.slice(0, stop), filled[:stop], start, shape)) is not None:
        names, cells = [*names, "section"], [*cells, sections[start:]]
    number = None if header is None and sheet.comment else 0 if header is None else int(sheet.rows[header])
    table = Table(name_columns(names, cells), body.rows, replace(sheet.origin, header_row=number))
    return _without_repeated_header(table, above[header] if header is not None else (), body, context)


def _find_top(sheet: Sheet, shape: RowShape, given: int | None) -> tuple[int | None, int]:
    """The place of the header, if any, and of the first row of data."""
    if given == 0:
        return None, 0 if not shape.numbers else _first_data(sheet, shape, 0)[1]
    if given is not None:
        if given not in sheet.rows:
            raise InputError(f"Row {given} is blank or past the end, so it cannot be the header. Check header_row.")
        place = int(np.searchsorted(sheet.rows, given))
        return place, _resume(*_first_data(sheet, shape, place + 1), place, shape)
    if not shape.numbers and not shape.dates:
        return 0, 1
    rows, start = _first_data(sheet, shape, 0)
    if (across := _years_across(rows, start, shape)) is not None:
        return across, across + 1
    header = choose_header(rows[:start], sheet.rows[:start].tolist(), shape)
    if header is None and start == 0 and len(rows) > 2 and _is_numbered_header(rows):
        return 0, 1
    return header, start if header is None else _resume(rows, start, header, shape)


def _years_across(rows: Sequence[Row], start: int, shape: RowShape) -> int | None:
    """A header of years looks like data, and so may narrower rows of metadata above it."""
    widest = 0
    for place in range(start, min(start + 8, len(rows) - 1)):
        row, width = rows[place], sum(map(bool, rows[place]))
        if width > 2 * widest and not shape.is_dated(row) and dates_across(row) and not dates_across(rows[place + 1]):
            named = place > 0 and shape.labels(rows[place - 1]) >= len(shape.numbers) and len(set(rows[place - 1])) > 2
            return None if named else place
        widest = max(widest, width)
    return None


def _first_data(sheet: Sheet, shape: RowShape, skip: int) -> tuple[list[tuple[str, ...]], int]:
    for reach in _REACH:
        rows = sheet.slice(0, skip + reach + 10).records()
        for place in range(skip, min(len(rows), skip + reach)):
            row, following = rows[place], rows[place + 1 : place + 3]
            solid = shape.values(row) or shape.dates or len(shape.kinds) == 1
            if solid and shape.is_data(row) and not shape.is_total(row) and not any(map(shape.is_header, following)):
                while place > skip and shape.is_misdated(rows[place - 1]) and not shape.is_total(rows[place - 1]):
                    place -= 1
                return rows, place
    return rows, min(max(skip, 1), len(sheet))


def _resume(rows: Sequence[Row], start: int, header: int, shape: RowShape) -> int:
    """Faulty rows right under the header are data too, so that their faults get quoted."""
    for place in range(header + 1, start):
        row = rows[place]
        lone_label = len(shape.used) > 2 and not shape.dates and sum(map(bool, row)) > 1 and not shape.labels(row)
        if ((shape.values(row) and any(map(str.isdigit, row[0]))) or lone_label) and not shape.is_total(row):
            return place
    return start


def _is_numbered_header(rows: Sequence[Row]) -> bool:
    """pandas writes an unnamed series under ",0"; and periods may be headed by their bare numbers."""
    counted = [list(map(str, range(first, first + len(rows[0]) - 1))) for first in (0, 1)]
    if len(rows[0]) > 8 and list(rows[0][1:]) in counted and kind_of(rows[0][0]) == "text":
        return True
    return not rows[0][0] and list(rows[0][1:]) == list(map(str, range(len(rows[0]) - 1))) and bool(rows[1][0])


def _find_bottom(sheet: Sheet, start: int, shape: RowShape) -> int:
    for reach in _REACH:
        first = max(start, len(sheet) - reach)
        for place, row in reversed(list(enumerate(sheet.slice(first, len(sheet)).records(), first))):
            if shape.is_total(row) and _occurs_once(sheet, row):
                continue
            yearly = shape.numbers[:1] == [0] and len(shape.numbers) > 1 and kind_of(row[0]) == "number"
            if (
                shape.is_data(row)
                or shape.is_misdated(row)
                or (yearly and sum(map(bool, row)) > 1 and len(row[0]) == 4)
            ):
                return place + 1
    return len(sheet)


def _occurs_once(sheet: Sheet, row: Row) -> bool:
    """A "Total" that recurs is a series of its own."""
    place = next(place for place, cell in enumerate(row) if cell)
    return bool(pc.sum(pc.equal(sheet.columns[place], row[place])).as_py() == 1)


def _note_skipped(sheet: Sheet, places: Sequence[int], side: str, shape: RowShape, context: ReadContext) -> None:
    if places:
        skipped = sheet.take(np.array(places)).records()
        text = quote(" ".join(filter(None, skipped[0])))
        where = f"{'starting with ' if len(places) > 1 else ''}{text} in row {sheet.rows[places[0]]}"
        rows = f"{count(len(places), 'row')} {side} the data {'was' if len(places) == 1 else 'were'}"
        say = context.notes.warn if sum(shape.values(row) > 0 for row in skipped) > 10 else context.notes.repair
        say(f"{rows} left out: {where}.", "header_row" if side == "above" else None)


def _sections(sheet: Sheet, filled: np.ndarray, start: int, shape: RowShape) -> pa.Array | None:
    """For blocks of rows stacked under headings such as "Store A": the heading of each row."""
    lone = np.flatnonzero(filled == 1)
    if len(shape.used) < 2 or not 2 <= len(lone) <= len(sheet) / 3 or lone[0] >= start:
        return None
    texts = {int(place): "".join(row) for place, row in zip(lone, sheet.take(lone).records(), strict=True)}
    texts = {place: text for place, text in texts.items() if kind_of(text) == "text" and not words.is_total(text)}
    if not texts or min(texts) >= start or max(texts) < start:
        return None
    keys = sheet.columns[shape.used[0]][start:]
    if len(keys.unique()) > 0.7 * len(keys) or not any(place + 1 not in texts for place in texts if place > start):
        return None
    return pc.fill_null_forward(pa.array([texts.get(place) for place in range(len(sheet))], TEXT))


def _without_repeated_header(table: Table, header: Row, body: Sheet, context: ReadContext) -> Table:
    """Files that were joined end to end repeat their header."""
    named = [(name, cells) for name, cells in zip(header, body.columns, strict=False) if name][:3]
    if not named:
        return table
    repeats = np.all([np.asarray(pc.equal(cells, name).fill_null(False)) for name, cells in named], axis=0)
    if not repeats.any() or repeats.all():
        return table
    context.notes.repair(
        f"The header is repeated in {count(repeats.sum(), 'row')}, first in row {body.rows[repeats.argmax()]}."
    )
    return table.take(np.flatnonzero(~repeats))
