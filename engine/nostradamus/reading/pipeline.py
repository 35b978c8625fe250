"""The steps of reading, in order."""

import io
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nostradamus import stamps
from nostradamus.calendar import Calendar, Counted, Fixed, Monthly
from nostradamus.dataset import Dataset
from nostradamus.errors import InputError
from nostradamus.notes import Note
from nostradamus.read_options import ReadOptions
from nostradamus.reading.limits import Limits
from nostradamus.understood import ColumnUse, Understood


def read_source(source: Any, options: ReadOptions, limits: Limits) -> Dataset:
    if isinstance(source, Dataset):
        if not options.model_fields_set:
            return source
        raise InputError("A Dataset has been read already. Give the reading options to nostradamus.read.")
    table = _table(source, options, limits)
    for name in (*(options.time_column or ()), *(options.target or ()), *(options.id_columns or ())):
        if name not in table:
            raise InputError(f"There is no column {name!r}. The columns are: {', '.join(table.columns)}.")
    ids = options.id_columns or tuple(name for name in ("unique_id", "item_id") if name in table)[:1]
    numbers = [name for name in table if name not in ids and table[name].dtype.kind in "iuf"]
    time = (
        options.time_column
        or tuple(name for name in table if name not in (*ids, *numbers) and _dates(table[name].head()) is not None)[:1]
    )
    target = options.target or tuple([name for name in ("y", "target") if name in numbers] or numbers[-1:])
    if not target or target[0] not in numbers:
        raise InputError("No column holds numbers, so there is nothing to forecast. Check the file.")
    ids = ids or tuple(name for name in table if name not in (*time, *numbers))
    names = table[list(ids)].astype(str).agg("/".join, axis=1) if len(ids) > 1 else table[ids[0]] if ids else target[0]
    rows = pd.DataFrame({"unique_id": names, "y": table[target[0]].astype(float)}).astype({"unique_id": str})
    rows["ds"] = _dates(table[time[0]]) if time else rows.groupby("unique_id").cumcount() + 1
    rows = rows.dropna().sort_values(["unique_id", "ds"]).drop_duplicates(["unique_id", "ds"])
    if rows.empty:
        raise InputError("The table has no rows with both a date and a value. Check the file.")
    codes, series = pd.factorize(rows.unique_id)
    limits.check("series", len(series))
    ds = pd.Index(rows.ds)
    calendar = _calendar(ds, codes) if time else Counted()
    origins = ds[np.flatnonzero(np.diff(codes, prepend=-1))]
    position = calendar.distance(origins[codes], ds)
    lengths = position[np.flatnonzero(np.diff(codes, append=-1))] + 1
    limits.check("rows", int(lengths.sum()))
    starts = np.cumsum(lengths) - lengths
    y = np.full(lengths.sum(), np.nan)
    y[starts[codes] + position] = rows.y
    grid = calendar.shift(origins.repeat(lengths), np.arange(len(y)) - starts.repeat(lengths))
    frame = pd.DataFrame({"unique_id": np.asarray(series, object).repeat(lengths), "ds": grid, "y": y})
    first, last = stamps.written(pd.Index([grid.min(), grid.max()]))
    columns = [
        ColumnUse(
            name=name,
            kind="number" if name in numbers else "date" if name in time else "text",
            role="time" if name in time else "target" if name in target else "id" if name in ids else "unused",
        )
        for name in table
    ]
    in_force = {"time_column": time, "target": target, "id_columns": ids, "fill": options.fill or "interpolate"}
    understood = Understood(
        **options.model_dump() | in_force | {"known_covariates": (), "past_covariates": ()},
        columns=tuple(columns),
        sheets=(),
        rows=len(y),
        series=len(series),
        first=first,
        last=last,
        gaps=int(np.isnan(y).sum()),
        step=f"every {calendar.unit}",
        suggested_horizon=calendar.seasons[0] if calendar.seasons else 6,
    )
    notes = (Note(text=f"The column to forecast is {target[0]!r}.", option="target"),)
    ahead = frame[["unique_id", "ds"]].iloc[:0]
    return Dataset(frame, notes, understood, calendar, pd.DataFrame(index=frame.index), ahead)


def _table(source: Any, options: ReadOptions, limits: Limits) -> pd.DataFrame:
    if isinstance(source, pd.Series):
        source = source.to_frame(source.name or "y")
    if isinstance(source, pd.DataFrame):
        return source.reset_index(drop=not isinstance(source.index, pd.DatetimeIndex)).rename(columns=str)
    try:
        content = source if isinstance(source, bytes) else source.read() if hasattr(source, "read") else None
        content = Path(source).read_bytes() if content is None else content
        limits.check("unpacked_bytes", len(content))
        table = pd.read_csv(io.BytesIO(content), encoding=options.encoding, dtype={"unique_id": str})
    except (OSError, ValueError, LookupError) as error:
        raise InputError(f"The file cannot be read: {error}") from None
    limits.check("columns", table.shape[1])
    return table


def _dates(column: pd.Series) -> pd.Series | None:
    try:
        return pd.to_datetime(column, format="ISO8601")
    except ValueError:
        return None


def _calendar(ds: pd.Index, codes: np.ndarray) -> Calendar:
    clock = stamps.elapsed(ds)
    gaps = np.diff(clock)[np.diff(codes) == 0]
    step = int(pd.Series(gaps).mode()[0]) if len(gaps) else stamps.DAY
    if step < 28 * stamps.DAY or (gaps % stamps.WEEK == 0).all():
        return Fixed(step=step, wall=step >= stamps.DAY)
    return Monthly(months=round(step * 12 / stamps.YEAR), days=(int(stamps.month_and_day(clock)[1].max()),))
