"""The coming values of covariates, from a second table."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from nostradamus.calendar import Counted
from nostradamus.dataset import Dataset
from nostradamus.errors import InputError
from nostradamus.reading.cells.numbers import NumberReader, flag_values
from nostradamus.reading.cells.values import read_values
from nostradamus.reading.columns.naming import name_series
from nostradamus.reading.columns.roles import series_names
from nostradamus.reading.columns.timeline import find_timeline
from nostradamus.reading.common.context import Notes, ReadContext, quote, quoted
from nostradamus.reading.common.limits import Limits
from nostradamus.reading.common.table import Column, Sheet, Table
from nostradamus.reading.covariates import OFFERED, Spots, on_grid, read_labels, steps_ahead, without_idle_end
from nostradamus.reading.files.sources import open_source
from nostradamus.reading.grid.even import Grid
from nostradamus.reading.grid.frequency import parse_frequency
from nostradamus.reading.grid.spacing import firsts
from nostradamus.reading.layout.body import find_table
from nostradamus.reading.options import ReadOptions
from nostradamus.utils import timestamps


def add_future(dataset: Dataset, source: Any, limits: Limits) -> Dataset:
    understood = dataset.understood
    context = ReadContext(ReadOptions(day_first=understood.day_first), limits)
    try:
        table = _open(source, dataset, context)
        given = {name: column for name in dataset._covariates if (column := table.lookup(name))}
        ahead = _place(table, given, dataset, context)
    except InputError as error:
        raise InputError(f"In the future values: {error}") from None

    if len(dataset._ahead):  # what the second table leaves out, the end of the first may supply
        ahead = _over(dataset._ahead, ahead, dataset)
    known = tuple(name for name in dataset._covariates if name in given or name in understood.known_covariates)
    ahead = without_idle_end(
        ahead.reindex(columns=["unique_id", "ds", *known]).astype(dataset._covariates.dtypes[list(known)].to_dict())
    )
    past = tuple(name for name in understood.past_covariates if name not in known)
    notes = [note for note in dataset.notes if not note.text.startswith(OFFERED)]
    context.notes.guess(f"Known ahead, from the future values: {quoted(given, 12)}.")
    if past:
        context.notes.guess(f"Covariates known only for the past: {quoted(past, 12)}.", "past_covariates")
    columns = tuple(
        each.model_copy(update={"role": "known"}) if each.name in known else each for each in understood.columns
    )
    update = {"known_covariates": known, "past_covariates": past, "columns": columns}
    understood = understood.model_copy(
        update=update | {"suggested_horizon": steps_ahead(ahead, understood.series) or understood.suggested_horizon}
    )
    return replace(dataset, notes=tuple(dict.fromkeys([*notes, *context.notes])), understood=understood, _ahead=ahead)


def _open(source: Any, dataset: Dataset, context: ReadContext) -> Table:
    if dataset._covariates.columns.empty:
        raise InputError("the history has no covariates. Add the same columns to it, with their past values.")
    seen: list[str] = []
    for load in open_source(source, context).values():
        cells = load(context)
        if isinstance(cells, Sheet) and not cells.columns:
            continue
        table = find_table(cells, context) if isinstance(cells, Sheet) else cells
        seen += [column.name for column in table.columns]
        target = table.lookup(dataset.understood.target[0])
        history = target is not None and target.present.all() and len(table) >= len(dataset.frame) / 2
        if any(map(table.lookup, dataset._covariates)) and not (history and len(dataset.understood.sheets) > 1):
            return table
    raise InputError(
        f"none of the columns ({quoted(seen, 12)}) is a covariate of the history ({quoted(dataset._covariates, 12)})."
        " Use the same names in both."
    )


def _place(table: Table, given: dict[str, Column], dataset: Dataset, context: ReadContext) -> pd.DataFrame:
    understood, frame = dataset.understood, dataset.frame
    codes, names = pd.factorize(frame["unique_id"])
    grid = Grid(dataset._calendar, np.asarray(names), pd.Index(frame["ds"])[firsts(codes)], np.bincount(codes))
    ids = [column for name in understood.id_columns if (column := table.lookup(name))]
    if len(ids) < len(understood.id_columns):
        if ids:
            raise InputError(f"a series is named by {quoted(understood.id_columns)}. Give all of those columns.")
        ids = [column for column in [table.lookup("unique_id")] if column]
    time = understood.time_column if understood.time_column and all(map(table.lookup, understood.time_column)) else None
    taken = tuple(column.name for column in (*ids, *given.values()))
    options = context.options.model_copy(update={"time_column": time, "known_covariates": taken})
    timeline = find_timeline(table, replace(context, options=options, notes=Notes()))
    if timeline.kept is not None:
        raise InputError(f"row {np.delete(table.rows, timeline.kept)[0]} has no readable date. Correct it.")
    used = {*given.values(), *ids, *map(table.lookup, (*timeline.columns, *understood.target))}
    if unused := [column.name for column in table.columns if column not in used and column.named]:
        explained = {each.name for each in understood.columns}.issuperset(unused)
        (context.notes.guess if explained else context.notes.warn)(
            f"Left out of the future values, as no covariates of the history: {quoted(unused, 12)}."
        )

    source, series = _match_series(table, ids, dataset, grid, context)
    if timeline.ds is None:
        step = grid.lengths[series] + pd.Series(series).groupby(series).cumcount().to_numpy()
    else:
        source, series, step = _locate(_like_history(timeline.ds, dataset)[source], source, series, grid)
    if not (step >= grid.lengths[series]).any():
        raise InputError(f"no row falls on a step after the end of the history ({understood.last}). Check the dates.")
    numbers = NumberReader(table, context.options, usual_mark=understood.decimal)
    values = {name: _values(column, dataset._covariates[name], numbers, context) for name, column in given.items()}
    return on_grid(pd.DataFrame(values), Spots(source, series, step), grid)[1]


def _match_series(
    table: Table, ids: list[Column], dataset: Dataset, grid: Grid, context: ReadContext
) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of a table row and a series that it serves. Without ids, each row serves all."""
    if not ids:
        context.limits.check("rows", len(table) * len(grid.names))
        return np.divmod(np.arange(len(table) * len(grid.names)), len(grid.names))
    codes, names = name_series(ids, len(table))
    targets = dataset.understood.target if len(ids) == len(dataset.understood.id_columns) else ("",)
    places = pd.Index(grid.names).get_indexer(series_names(names, targets, True)).reshape(len(names), -1)
    if strangers := [name for name, found in zip(names, places, strict=True) if (found < 0).all()]:
        if len(strangers) == len(names):
            raise InputError(f"the series {quoted(strangers)} are not those of the history ({quoted(grid.names[:7])}).")
        context.notes.warn(f"Left out of the future values, as no series of the history: {quoted(strangers)}.")
    source, target = np.nonzero(places[codes] >= 0)
    return source, places[codes[source], target]


def _locate(ds: pd.Index, source: np.ndarray, series: np.ndarray, grid: Grid) -> tuple[np.ndarray, ...]:
    step, fits = grid.locate(series, ds)
    return source[fits], series[fits], step[fits]


def _like_history(ds: pd.Index, dataset: Dataset) -> pd.Index:
    if isinstance(ds, pd.DatetimeIndex) == isinstance(dataset._calendar, Counted):
        raise InputError("one table has dates and the other has step numbers. Write the time alike in both.")
    if not isinstance(ds, pd.DatetimeIndex):
        return ds
    history, understood = pd.DatetimeIndex(dataset.frame["ds"]), dataset.understood
    on_wall = ds.tz is None or history.tz is None
    ds = timestamps.index(timestamps.local(ds) if on_wall else timestamps.elapsed(ds), history.tz, wall=on_wall)
    if understood.aggregate and understood.frequency:
        frequency = parse_frequency(understood.frequency)
        earliest = timestamps.local(history).min()
        if (frequency.periods(history[:1], earliest) == history[:1]).all():
            return frequency.periods(ds, earliest)
    return ds


def _values(column: Column, history: pd.Series, numbers: NumberReader, context: ReadContext) -> pd.Series:
    if history.dtype != "category":
        flags = flag_values(column)
        return pd.Series(read_values(column, numbers, context, strict=True) if flags is None else flags)
    labels = read_labels(column)
    if len(new := labels.cat.categories.difference(history.cat.categories)):
        context.notes.warn(f"The history never has {quoted(new)} in {quote(column.name)}, so that counts as unknown.")
    return labels.cat.set_categories(history.cat.categories)


def _over(earlier: pd.DataFrame, later: pd.DataFrame, dataset: Dataset) -> pd.DataFrame:
    both = pd.concat([earlier, later], ignore_index=True).groupby(["unique_id", "ds"], as_index=False).last()
    place = pd.Index(dataset.frame["unique_id"].unique()).get_indexer(both["unique_id"])
    return both.iloc[np.argsort(place, kind="stable")].reset_index(drop=True)
