"""Which column holds the time."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from nostradamus import stamps
from nostradamus.errors import InputError
from nostradamus.reading import words
from nostradamus.reading.context import Context, quote
from nostradamus.reading.table import Column, Table


@dataclass(frozen=True)
class Timeline:
    columns: tuple[str, ...]
    ds: pd.Index | None  # for the kept rows; None without a time column
    kept: np.ndarray | None = None  # the rows that have a time, unless all do
    day_first: bool | None = None


def find_timeline(table: Table, context: Context) -> Timeline:
    given = context.options.time_column
    for column in table.columns if given is None else table.select(given, "time_column"):
        if (ds := _dates(column)) is not None:
            kept = np.flatnonzero(ds.notna())
            ds = ds[kept]
            return Timeline((column.name,), stamps.index(stamps.elapsed(ds), ds.tz), kept)
        if given:
            raise InputError(f"The column {quote(column.name)} does not hold dates. Write them as 2024-01-31.")
    return Timeline((), None)


def _dates(column: Column) -> pd.DatetimeIndex | None:
    if pa.types.is_timestamp(column.cells.type):
        return pd.DatetimeIndex(column.cells.to_pandas())
    if not column.sample or (column.sample[0].isdigit() and not words.YEAR.match(column.name)):
        return None
    try:
        ds = pd.DatetimeIndex(pd.to_datetime(column.cells.cast(pa.string()).to_pandas(), format="ISO8601"))
    except ValueError:
        return None
    return ds if "." not in column.sample[0][:8] else None
