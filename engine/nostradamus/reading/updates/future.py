"""The coming values of covariates, from a second table."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from nostradamus.calendar import Counted, Fixed, Opening
from nostradamus.dataset import Dataset
from nostradamus.errors import InputError
from nostradamus.reading.cells.numbers import NumberReader, flag_values, read_values
from nostradamus.reading.columns.identity import name_series
from nostradamus.reading.columns.observations import series_names
from nostradamus.reading.columns.timeline import find_timeline
from nostradamus.reading.common.context import Notes, ReadContext, quote, quoted
from nostradamus.reading.common.limits import Limits
from nostradamus.reading.common.table import Column, Sheet, Table
from nostradamus.reading.covariates import (
    KNOWN_GAP,
    OFFERED,
    note_known_gaps,
    note_shared_steps,
    on_grid,
    overlay,
    read_labels,
    without_blank_end,
)
from nostradamus.reading.files.sources import open_source
from nostradamus.reading.grid.describe import steps_ahead
from nostradamus.reading.grid.even import Grid, Positions
from nostradamus.reading.grid.frequency import Frequency, parse_frequency
from nostradamus.reading.grid.placing import Rule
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
        ahead = overlay(dataset._ahead, ahead, dataset.frame["unique_id"].unique())
    known = tuple(name for name in dataset._covariates if name in given or name in understood.known_covariates)
    ahead = without_blank_end(
        ahead.reindex(columns=["unique_id", "ds", *known]).astype(dataset._covariates.dtypes[list(known)].to_dict())
    )
    past = tuple(name for name in understood.past_covariates if name not in known)
    notes = [note for note in dataset.notes if not note.text.startswith((OFFERED, KNOWN_GAP))]
    note_known_gaps(dataset.frame, dataset._covariates, ahead, context.notes)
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
    understood, grid = dataset.understood, Grid.of(dataset)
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
        step, fits = grid.locate(series, rule_of(dataset).periods(like_history(timeline.ds, dataset))[source])
        source, series, step = source[fits], series[fits], step[fits]
    if not (step >= grid.lengths[series]).any():
        raise InputError(f"no row falls on a step after the end of the history ({understood.last}). Check the dates.")
    numbers = NumberReader(table, context.options, usual_mark=understood.decimal)
    values = {name: _values(column, dataset._covariates[name], numbers, context) for name, column in given.items()}
    positions = Positions(source, series, step)
    if not rule_of(dataset).gathers:
        note_shared_steps(positions, grid, context.notes)
    return on_grid(pd.DataFrame(values), positions, grid)[1]


def _match_series(
    table: Table, ids: list[Column], dataset: Dataset, grid: Grid, context: ReadContext
) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of a table row and a series that it serves. Without ids, each row serves all."""
    if not ids:
        context.limits.check("rows", len(table) * len(grid.names))
        return np.divmod(np.arange(len(table) * len(grid.names)), len(grid.names))
    codes, names, _ = name_series(ids, len(table))
    targets = dataset.understood.target if len(ids) == len(dataset.understood.id_columns) else ("",)
    places = pd.Index(grid.names).get_indexer(series_names(names, targets, True)).reshape(len(names), -1)
    if unknown := [name for name, found in zip(names, places, strict=True) if (found < 0).all()]:
        if len(unknown) == len(names):
            raise InputError(f"the series {quoted(unknown)} are not those of the history ({quoted(grid.names[:7])}).")
        context.notes.warn(f"Left out of the future values, as no series of the history: {quoted(unknown)}.")
    source, target = np.nonzero(places[codes] >= 0)
    return source, places[codes[source], target]


def like_history(ds: pd.Index, dataset: Dataset) -> pd.Index:
    """Return stamps in the time zone and unit of a dataset."""
    if isinstance(ds, pd.DatetimeIndex) == isinstance(dataset._calendar, Counted):
        raise InputError("one table has dates and the other has step numbers. Write the time alike in both.")
    if not isinstance(ds, pd.DatetimeIndex):
        return ds
    history = pd.DatetimeIndex(dataset.frame["ds"].iloc[:1])
    on_wall = ds.tz is None or history.tz is None
    try:
        return timestamps.like(history, timestamps.local(ds) if on_wall else timestamps.elapsed(ds), wall=on_wall)
    except OverflowError as error:
        raise InputError(f"the dates run past {error}. Check the column with the dates.") from None


def rule_of(dataset: Dataset) -> Rule:
    """Return the rule by which a dataset's rows became its steps."""
    understood, calendar = dataset.understood, dataset._calendar
    # 0.2.0 kept no records, and said only in its notes that it had gathered rows.
    said = any(
        re.search(r"rows were .* (for each|by the) ", note.text)
        for note in dataset.notes
        if note.option in ("aggregate", "frequency")
    )
    gathered, zero = len(dataset._records) > 0 or said, understood.fill == "zero"
    events = understood.events or (said and zero and dataset._records.empty)
    rule = Rule(calendar, understood.aggregate, events=events, empty_is_zero=zero)
    if not gathered or isinstance(calendar, Counted):
        return rule
    if isinstance(calendar, Opening):
        frequency = Frequency(Fixed(step=calendar.step, wall=calendar.step > timestamps.HOUR))
    elif understood.frequency:
        frequency = parse_frequency(understood.frequency)
    else:
        return rule
    first = pd.DatetimeIndex([dataset.frame["ds"].min()])
    periodic = replace(rule, frequency=frequency, earliest=int(timestamps.local(calendar.period_bounds(first)[0])[0]))
    return periodic if periodic.periods(first)[0] == first[0] else rule


def _values(column: Column, history: pd.Series, numbers: NumberReader, context: ReadContext) -> pd.Series:
    if history.dtype != "category":
        flags = flag_values(column)
        return pd.Series(read_values(column, numbers, context, strict=True) if flags is None else flags)
    labels = read_labels(column)
    if len(new := labels.cat.categories.difference(history.cat.categories)):
        context.notes.warn(f"The history never has {quoted(new)} in {quote(column.name)}, so that counts as unknown.")
    return labels.cat.set_categories(history.cat.categories)
