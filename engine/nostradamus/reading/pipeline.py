"""The steps of reading, in order."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from nostradamus import stamps
from nostradamus.dataset import Dataset
from nostradamus.errors import InputError
from nostradamus.read_options import ReadOptions
from nostradamus.reading import describe
from nostradamus.reading.context import Context, quoted
from nostradamus.reading.frequency import alias_of
from nostradamus.reading.grid import lay_out
from nostradamus.reading.identity import combined_codes
from nostradamus.reading.layout import find_table
from nostradamus.reading.limits import Limits
from nostradamus.reading.numbers import NumberReader
from nostradamus.reading.placing import place
from nostradamus.reading.roles import assign_roles, gather_rows, note_empty_series
from nostradamus.reading.sources import open_source
from nostradamus.reading.table import Sheet, Table
from nostradamus.reading.timeline import find_timeline
from nostradamus.understood import ColumnUse, Understood


def read_source(source: Any, options: ReadOptions, limits: Limits) -> Dataset:
    if isinstance(source, Dataset):
        if options == ReadOptions():
            return source
        raise InputError("This Dataset has been read already. Give the reading options to nostradamus.read instead.")
    context = Context(options, limits)
    cells = open_source(source, context)[""](context)
    return _read_table(find_table(cells, context) if isinstance(cells, Sheet) else cells, context)


def _read_table(table: Table, context: Context) -> Dataset:
    options, notes = context.options, context.notes
    timeline = find_timeline(table, context)
    table = table if timeline.kept is None else table.take(timeline.kept)
    numbers = NumberReader(table, options)
    roles = assign_roles(table, timeline, numbers, context)
    rows, names = gather_rows(roles, timeline.ds, numbers, context)
    observed = rows.take(~np.isnan(rows.y))
    if not len(observed):
        raise InputError(f"There is no number under {quoted(roles.target_names)}. Choose another target.")
    placed = place(observed, roles.target_names[0], lambda: combined_codes(roles.rest, len(table)), context)
    filled = np.bincount(placed.rows.series, minlength=len(names)) > 0
    note_empty_series(names[~filled], context)
    placed = replace(placed, rows=replace(placed.rows, series=(np.cumsum(filled) - 1)[placed.rows.series]))
    grid, frame = lay_out(placed, names[filled], context)
    fill = options.fill or ("zero" if placed.empty_is_zero else "interpolate")
    describe.note_step(grid.calendar, notes)
    gaps = describe.note_gaps(frame, len(grid.names) > 1, fill, notes)
    ds = pd.Index(frame["ds"])
    first, last = stamps.written(ds[[ds.argmin(), ds.argmax()]])
    parts = {"time": roles.time, "target": roles.targets, "id": roles.ids, "unused": roles.rest}
    role = {column: name for name, columns in parts.items() for column in columns}
    columns = [
        ColumnUse(
            name=each.name,
            kind="date" if each in roles.time else "number" if numbers.holds(each) else "text",
            role=role[each],
        )
        for each in table.columns
    ]
    understood = Understood(
        time_column=timeline.columns,
        target=roles.target_names,
        id_columns=tuple(column.name for column in roles.ids),
        frequency=alias_of(grid.calendar, grid.origins),
        aggregate=placed.aggregate,
        fill=fill,
        day_first=timeline.day_first,
        decimal=numbers.read(roles.targets[0]).decimal if roles.targets else None,
        encoding=table.origin.encoding,
        sheet=None,
        known_covariates=(),
        past_covariates=(),
        columns=tuple(columns),
        sheets=(),
        rows=len(frame),
        series=len(grid.names),
        first=first,
        last=last,
        gaps=gaps,
        step=describe.step_in_words(grid.calendar),
        suggested_horizon=describe.suggest_horizon(grid.calendar, grid.lengths),
    )
    ahead = frame[["unique_id", "ds"]].iloc[:0]
    return Dataset(
        frame, tuple(dict.fromkeys(notes)), understood, grid.calendar, pd.DataFrame(index=frame.index), ahead
    )
