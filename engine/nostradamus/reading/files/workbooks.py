"""xlsx, xls, xlsb and ods, through calamine."""

import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

from nostradamus.errors import InputError
from nostradamus.reading.cells.number_cells import split_number
from nostradamus.reading.common.context import ReadContext
from nostradamus.reading.common.frames import cell_text
from nostradamus.reading.common.limits import Limits
from nostradamus.reading.common.table import EMPTY, Origin, Parts, Sheet

_CELL_BYTES = 32  # calamine holds a sheet as one dense block
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Za-z]+)(\d{1,12})["'][^<>]*(?<!/)>""")
_ODS_TAG = re.compile(rb"<table:(?:covered-)?table(-row|-cell)?(?![\w-])([^<>]*)")
_ODS_REPEAT = re.compile(rb"""-repeated\s*=\s*["']\+?0*(\d+)""")


def open_workbook(content: bytes, members: Iterable[bytes], limits: Limits) -> Parts:
    """``members`` are the unpacked files of a zipped workbook."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    for member in members:
        _check_extent(member, limits)
    with _refusing():
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    if not sheets:
        raise InputError(EMPTY)
    hidden = {each.name for each in sheets if each.visible != SheetVisibleEnum.Visible}
    return {each.name: partial(_read_sheet, book, each.name, each.name in hidden) for each in sheets}


def _check_extent(xml: bytes, limits: Limits) -> None:
    """One far cell would have calamine allocate every cell up to it, and abort the process if it cannot."""
    rows, columns = _ods_extent(xml) if b"table:table-row" in xml else _xlsx_extent(xml)
    limits.check_table(rows - 1, columns)
    limits.check("unpacked_bytes", rows * columns * _CELL_BYTES)


def _xlsx_extent(xml: bytes) -> tuple[int, int]:
    letters, last_row = set(), 0
    for cell in _FILLED_CELL.finditer(xml):
        letters.add(cell[1])
        last_row = max(last_row, int(cell[2]))
    widths = (sum((char & 31) * 26**power for power, char in enumerate(each[::-1][:8])) for each in letters)
    return last_row, max(widths, default=0)


def _ods_extent(xml: bytes) -> tuple[int, int]:
    """Rows of all sheets together, since they are loaded together. A row or a cell may ask to be repeated."""
    earlier = row = column = last_row = last_column = 0
    for tag in _ODS_TAG.finditer(xml):
        repeated = _ODS_REPEAT.search(tag[2])
        times = int(repeated[1][:18]) if repeated else 1
        if not tag[1]:
            earlier, row, last_row = earlier + last_row, 0, 0
        elif tag[1] == b"-row":
            row, column = row + times, 0
        else:
            column += times
            if b"office:" in tag[2] or b"formula" in tag[2]:
                last_row, last_column = row, max(last_column, column)
    return earlier + last_row, last_column


def _read_sheet(book: Any, name: str, hidden: bool, context: ReadContext) -> Sheet:
    with _refusing():
        sheet = book.get_sheet_by_name(name)
        context.limits.check_table(sheet.height - 1, sheet.width)
        rows = sheet.to_python() if sheet.height else []
    mark = context.options.decimal or _decimal_mark(rows)
    records = ([cell_text(cell, mark or ".") for cell in row] for row in rows)
    cells = Sheet.from_rows(records, context.limits, Origin(decimal=mark, hidden=hidden))
    return replace(cells, rows=cells.rows + (sheet.start[0] if rows else 0))


def _decimal_mark(rows: list[list[Any]]) -> str | None:
    """Real numbers are written out with the mark of the numbers typed as text, so that one mark reads both."""
    texts = (cell for row in rows[:: 1 + len(rows) // 300] for cell in row[:100] if isinstance(cell, str))
    votes = Counter(cell.marks() for cell in map(split_number, texts) if cell and cell.known_unit)
    if votes[","] > votes["."]:
        return ","
    return "." if any(isinstance(cell, float) and cell % 1 for row in rows for cell in row) else None


@contextmanager
def _refusing() -> Iterator[None]:
    from python_calamine import PasswordError

    try:
        yield
    except PasswordError:
        raise InputError("The workbook is protected by a password. Save a copy without one.") from None
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException:  # a panic in calamine's Rust is not an Exception
        raise InputError("The file is damaged, or is not a workbook. Save it again as xlsx or CSV.") from None
