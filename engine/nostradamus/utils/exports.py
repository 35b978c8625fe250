"""Tables as files that open well in a spreadsheet."""

import codecs
import io
import json
import os
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from typing import IO, Any

import numpy as np
import pandas as pd

from nostradamus.utils import timestamps

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_SHEET_ROWS = 1_048_575  # Excel's limit, less the header
_BATCH_ROWS = 2000
_EXCEL_1970 = 25569  # Excel's number for 1 January 1970


def to_csv(frame: pd.DataFrame, *, bom: bool = False) -> bytes:
    write_csv(frame, buffer := io.BytesIO(), bom=bom)
    return buffer.getvalue()


def write_csv(frame: pd.DataFrame, stream: IO[bytes], *, bom: bool = False) -> None:
    """UTF-8. Text that a spreadsheet would run as a formula gets a leading apostrophe.

    ``bom`` adds the byte order mark without which Excel reads the file in the computer's own code page.
    """
    table, line_end = _with_written_dates(frame), "\n"
    for name in frame.select_dtypes(["object", "string", "category"]):
        codes, distinct = pd.factorize(frame[name])
        table[name] = np.array([*map(_inert, distinct), None], dtype=object)[codes]
        # The writer quotes only the line ends that it uses itself, and a bare one would start a new row.
        if any("\r" in str(text) for text in distinct):
            line_end = "\r\n"
    table.columns = table.columns.map(_inert)
    stream.write(codecs.BOM_UTF8 if bom else b"")
    for start, batch in _batches(table):
        stream.write(batch.to_csv(index=False, header=start == 0, lineterminator=line_end).encode())


def write_json(frame: pd.DataFrame, stream: IO[bytes]) -> None:
    """A list of records, with null for what is missing."""
    for start, batch in _batches(_with_written_dates(frame)):
        rows = zip(*(_plain(column) for _, column in batch.items()), strict=True)
        records = [dict(zip(batch.columns, row, strict=True)) for row in rows]
        text = json.dumps(records, ensure_ascii=False, separators=(",", ":"), default=str)
        stream.write(f"{',' if start else '['}{text[1:-1]}".encode())
    stream.write(b"]")


def write_xlsx(sheets: Mapping[str, pd.DataFrame], target: str | os.PathLike[str] | IO[bytes]) -> None:
    """Write a workbook to a file or stream. A table too long for one sheet goes on in "name 2", "name 3"...

    Rows pass through temporary files, so the memory needed does not grow with their number.
    """
    import xlsxwriter

    with ExitStack() as stack:
        # Opened here, so that a path that cannot be written raises a plain OSError, and before the work.
        stream = stack.enter_context(open(target, "wb")) if isinstance(target, str | os.PathLike) else target
        folder = stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
        book = xlsxwriter.Workbook(stream, {"constant_memory": True, "tmpdir": folder, "use_zip64": True})
        for name, frame in sheets.items():
            for part, start in enumerate(range(0, max(len(frame), 1), _SHEET_ROWS), 1):
                _write_sheet(book, name if part == 1 else f"{name} {part}", frame.iloc[start : start + _SHEET_ROWS])
        book.close()


def _write_sheet(book: Any, name: str, frame: pd.DataFrame) -> None:
    sheet, bold = book.add_worksheet(name), book.add_format({"bold": True})
    sheet.freeze_panes(1, 0)
    converters, styles = [], []
    for place, (title, column) in enumerate(frame.items()):
        convert, number_format = _excel_dates(column) if column.dtype.kind == "M" else (_plain, "")
        converters.append(convert)
        styles.append(book.add_format({"num_format": number_format}) if number_format else None)
        sheet.set_column(place, place, max(12, len(str(title)) + 2, len(number_format) + 2))
        sheet.write_string(0, place, str(title), bold)
    for start, batch in _batches(frame):
        columns = [convert(column) for convert, (_, column) in zip(converters, batch.items(), strict=True)]
        for row, cells in enumerate(zip(*columns, strict=True), start + 1):
            for place, cell in enumerate(cells):
                if isinstance(cell, bool):
                    sheet.write_boolean(row, place, cell)
                elif isinstance(cell, int | float):
                    sheet.write_number(row, place, cell, styles[place])
                elif cell is not None:
                    sheet.write_string(row, place, str(cell))  # never a formula or a link


def _excel_dates(column: pd.Series) -> tuple[Callable[[pd.Series], list[Any]], str]:
    """A function from any part of the column to its cells, and their number format."""
    ds = pd.DatetimeIndex(column.unique())
    # Excel has no time zones, and no dates that it counts rightly before March 1900.
    if ds.tz is not None or ds.hasnans or (ds.year <= 1900).any():
        cells, number_format = timestamps.written(ds), ""
    else:
        clock = timestamps.local(ds)
        cells = clock / timestamps.DAY + _EXCEL_1970
        number_format = "yyyy-mm-dd hh:mm:ss" if (clock % timestamps.DAY).any() else "yyyy-mm-dd"
    return lambda part: cells[ds.get_indexer(part)].tolist(), number_format


def _with_written_dates(frame: pd.DataFrame) -> pd.DataFrame:
    table = frame.copy(deep=False)
    for name, column in frame.items():
        if column.dtype.kind == "M":
            table[name] = timestamps.written(pd.DatetimeIndex(column))
    return table


def _batches(frame: pd.DataFrame) -> Iterator[tuple[int, pd.DataFrame]]:
    """Slices of the rows, each with the number of its first. An empty table gives one."""
    for start in range(0, max(len(frame), 1), _BATCH_ROWS):
        yield start, frame.iloc[start : start + _BATCH_ROWS]


def _plain(column: pd.Series) -> list[Any]:
    present = column.notna() & np.isfinite(column) if column.dtype.kind == "f" else column.notna()
    return column.astype(object).where(present, None).tolist()


def _inert(value: Any) -> Any:
    risky = isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS)
    return f"'{value}" if risky else value
