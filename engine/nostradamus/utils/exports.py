"""Tables as files that open well in a spreadsheet."""

import io
import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from nostradamus.utils import timestamps

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_SHEET_ROWS = 1_048_575  # Excel's limit, less the header


def to_csv(frame: pd.DataFrame) -> bytes:
    """UTF-8. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    table = _with_written_dates(frame)
    for name in frame.select_dtypes(["object", "string", "category"]):
        codes, distinct = pd.factorize(frame[name])
        table[name] = np.array([*map(_inert, distinct), None], dtype=object)[codes]
    # The writer quotes only the line ends that it uses itself, and a bare one would start a new row.
    texts = [table[name].dropna().unique() for name in frame.select_dtypes(["object", "string", "category"])]
    line_end = "\r\n" if any("\r" in str(text) for column in texts for text in column) else "\n"
    return table.rename(columns=_inert).to_csv(index=False, lineterminator=line_end).encode()


def to_json(frame: pd.DataFrame) -> bytes:
    """A list of records, with null for what is missing."""
    table = _with_written_dates(frame)
    records = [dict(zip(table.columns, row, strict=True)) for row in zip(*_plain_columns(table), strict=True)]
    return json.dumps(records, ensure_ascii=False, separators=(",", ":"), default=str).encode()


def to_xlsx(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    """A workbook. A table too long for one sheet goes on in "name 2", "name 3"..."""
    import xlsxwriter

    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        for name, frame in sheets.items():
            for part, start in enumerate(range(0, max(len(frame), 1), _SHEET_ROWS), 1):
                _write_sheet(book, name if part == 1 else f"{name} {part}", frame.iloc[start : start + _SHEET_ROWS])
    return buffer.getvalue()


def _write_sheet(book: Any, name: str, frame: pd.DataFrame) -> None:
    sheet, bold = book.add_worksheet(name), book.add_format({"bold": True})
    sheet.freeze_panes(1, 0)
    for place, (title, column) in enumerate(frame.items()):
        sheet.write_string(0, place, str(title), bold)
        cells, number_format = _excel_cells(column)
        style = book.add_format({"num_format": number_format}) if number_format else None
        sheet.set_column(place, place, max(12, len(str(title)) + 2, len(number_format) + 2))
        for row, cell in enumerate(cells, 1):
            if isinstance(cell, bool):
                sheet.write_boolean(row, place, cell)
            elif isinstance(cell, int | float):
                sheet.write_number(row, place, cell, style)
            elif cell is not None:
                sheet.write_string(row, place, str(cell))  # never a formula or a link


def _excel_cells(column: pd.Series) -> tuple[list[Any], str]:
    if column.dtype.kind != "M":
        return _plain(column), ""
    ds = pd.DatetimeIndex(column)
    # Excel has no time zones, and no dates that it counts rightly before March 1900.
    if ds.tz is not None or ds.hasnans or (ds.year <= 1900).any():
        return timestamps.written(ds).tolist(), ""
    clock = timestamps.local(ds)
    return (clock / timestamps.DAY + 25569).tolist(), "yyyy-mm-dd hh:mm:ss" if (
        clock % timestamps.DAY
    ).any() else "yyyy-mm-dd"


def _with_written_dates(frame: pd.DataFrame) -> pd.DataFrame:
    table = frame.copy(deep=False)
    for name, column in frame.items():
        if column.dtype.kind == "M":
            table[name] = timestamps.written(pd.DatetimeIndex(column))
    return table


def _plain_columns(table: pd.DataFrame) -> list[list[Any]]:
    return [_plain(column) for _, column in table.items()]


def _plain(column: pd.Series) -> list[Any]:
    present = column.notna() & np.isfinite(column) if column.dtype.kind == "f" else column.notna()
    return column.astype(object).where(present, None).tolist()


def _inert(value: Any) -> Any:
    risky = isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS)
    return f"'{value}" if risky else value
