"""Tables from cells that have types already: DataFrames, Parquet, workbooks and JSON."""

import datetime as dt
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from nostradamus.errors import InputError
from nostradamus.reading.common.limits import Limits
from nostradamus.reading.common.table import EMPTY, TEXT, Origin, Table, name_columns, trimmed


def from_frame(frame: pd.DataFrame | pd.Series, limits: Limits) -> Table:
    if isinstance(frame, pd.Series):
        frame = frame.to_frame("y" if frame.name is None else frame.name)
    if frame.empty:
        raise InputError(EMPTY)
    limits.check_table(*frame.shape)
    names, cells = [], []
    for level, name in enumerate(frame.index.names):
        index = frame.index.get_level_values(level)
        if name not in frame.columns and (name is not None or _is_meaningful(index)):
            names.append(_name(name) if name is not None else "ds" if _is_time(index) and "ds" not in frame else "")
            cells.append(_cells(index))
    numbered = frame.columns.equals(pd.RangeIndex(frame.shape[1]))
    for name, column in frame.items():
        names.append("" if numbered else _name(name))
        cells.append(_cells(column))
    return Table(name_columns(names, cells), np.arange(1, len(frame) + 1), Origin())


def cell_text(cell: Any, decimal: str = ".") -> str:
    """A typed cell as text that reads back as the same value."""
    if isinstance(cell, str):
        return cell if cell.isascii() else cell.encode(errors="replace").decode()
    if cell is None or cell is pd.NaT or cell is pd.NA:
        return ""
    if isinstance(cell, float | np.floating | Decimal):
        number = float(cell)
        if number != number:
            return ""
        return str(int(number)) if number.is_integer() and abs(number) < 1e19 else repr(number).replace(".", decimal)
    if isinstance(cell, pd.Period):
        cell = cell.start_time
    if isinstance(cell, dt.timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(cell, dt.datetime):
        return cell.isoformat(sep=" ").removesuffix(" 00:00:00")
    return cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)


def _name(label: Any) -> str:
    return " ".join(map(cell_text, label)) if isinstance(label, tuple) else cell_text(label)


def _is_time(index: pd.Index) -> bool:
    return isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)


def _is_meaningful(index: pd.Index) -> bool:
    """An unnamed index of integers is row numbers, unless they all look like years."""
    if index.dtype.kind not in "iu":
        return True
    return not isinstance(index, pd.RangeIndex) and index.min() >= 1800 and index.max() <= 2100


def _cells(column: pd.Series | pd.Index) -> pa.Array:
    if isinstance(column.dtype, pd.PeriodDtype):
        column = pd.PeriodIndex(column).to_timestamp()
    kind = column.dtype.kind
    if kind == "f":
        return pa.array(column.to_numpy(np.float64, na_value=np.nan), from_pandas=True)
    if kind in "iub" or (kind == "M" and not isinstance(column.dtype, pd.ArrowDtype)):
        cells = pa.array(column, from_pandas=True)
        return cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells
    try:
        codes, distinct = pd.factorize(column)
    except (TypeError, NotImplementedError):  # lists or dicts in cells
        codes, distinct = pd.factorize(column.astype(str))
    values = list(distinct)
    numeric = all(isinstance(value, float | Decimal | int) for value in values)
    if numeric and not all(isinstance(value, int) for value in values):
        return pa.array(np.array([*map(float, values), np.nan])[codes], from_pandas=True)
    texts = trimmed(pa.array([cell_text(value) for value in values], TEXT))
    return texts.take(pa.array(codes, mask=codes < 0))
