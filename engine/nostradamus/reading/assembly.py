"""From a Table to a Dataset: the steps of reading, in order."""

from dataclasses import replace

import numpy as np
import pandas as pd

from nostradamus.dataset import Dataset
from nostradamus.errors import InputError
from nostradamus.reading.cells.numbers import NumberReader
from nostradamus.reading.columns.identity import combined_codes
from nostradamus.reading.columns.merged_cells import fill_labels_down
from nostradamus.reading.columns.roles import Roles, assign_roles, gather_rows, note_empty_series
from nostradamus.reading.columns.timeline import find_timeline, holds_dates
from nostradamus.reading.common.context import ReadContext, quoted
from nostradamus.reading.common.rows import Rows
from nostradamus.reading.common.table import Table
from nostradamus.reading.covariates import Covariates, Spots, find_covariates, steps_ahead
from nostradamus.reading.grid import describe
from nostradamus.reading.grid.edges import point_out_low_end
from nostradamus.reading.grid.even import Grid, lay_out
from nostradamus.reading.grid.frequency import alias_of
from nostradamus.reading.grid.placing import Placed, place
from nostradamus.reading.layout.wide import unfold
from nostradamus.understood import ColumnUse, Kind, Role, Understood
from nostradamus.utils import timestamps


def read_table(table: Table, context: ReadContext) -> Dataset:
    options, notes = context.options, context.notes
    table = unfold(table, context)
    timeline = find_timeline(table, context)
    table = fill_labels_down(table if timeline.kept is None else table.take(timeline.kept), timeline, context)
    numbers = NumberReader(table, options)
    roles = assign_roles(table, timeline, numbers, context)
    rows, names = gather_rows(roles, timeline.ds, numbers, context)
    observed = rows.take(~np.isnan(rows.y))
    if not len(observed):
        raise InputError(f"There is no number under {quoted(roles.target_names)}. Choose another target.")

    placed = place(observed, roles.target_names[0], lambda: combined_codes(roles.rest, len(table)), context)
    filled = np.bincount(placed.rows.series, minlength=len(names)) > 0
    note_empty_series(names[~filled], context)
    renumbered = np.where(filled, np.cumsum(filled) - 1, -1)
    placed = replace(placed, rows=replace(placed.rows, series=renumbered[placed.rows.series]))
    grid, frame = lay_out(placed, names[filled], context)
    fill = options.fill or ("zero" if placed.empty_is_zero else "interpolate")
    describe.note_step(grid.calendar, notes)
    gaps = describe.note_gaps(frame, len(grid.names) > 1, fill, notes)
    ds = pd.Index(frame["ds"])
    first, last = timestamps.written(ds[[ds.argmin(), ds.argmax()]])
    if isinstance(ds, pd.DatetimeIndex) and placed.frequency is None:
        point_out_low_end(placed.rows, grid.calendar, last, notes)

    if roles.rest:
        spots = _spots(replace(rows, series=renumbered[rows.series]), placed, grid)
        covariates = find_covariates(roles.rest, spots, grid, frame["y"].to_numpy(), numbers, context)
    else:
        covariates = Covariates(pd.DataFrame(index=frame.index), frame.iloc[:0, :2], (), (), {})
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
        known_covariates=covariates.known,
        past_covariates=covariates.past,
        separator=table.origin.separator,
        header_row=table.origin.header_row,
        missing_values=options.missing_values,
        columns=_column_uses(roles, covariates, numbers),
        sheets=(),
        rows=len(frame),
        series=len(grid.names),
        first=first,
        last=last,
        gaps=gaps,
        step=describe.step_in_words(grid.calendar),
        suggested_horizon=steps_ahead(covariates.ahead, len(grid.names))
        or describe.suggest_horizon(grid.calendar, grid.lengths),
    )
    return Dataset(frame, tuple(dict.fromkeys(notes)), understood, grid.calendar, covariates.history, covariates.ahead)


def _spots(rows: Rows, placed: Placed, grid: Grid) -> Spots:
    rows = rows.take(rows.series >= 0)
    ds = rows.ds if placed.frequency is None else placed.frequency.periods(rows.ds, placed.earliest)
    step, fits = grid.locate(rows.series, ds)
    return Spots(rows.source[fits], rows.series[fits], step[fits])


def _column_uses(roles: Roles, covariates: Covariates, numbers: NumberReader) -> tuple[ColumnUse, ...]:
    names: dict[Role, tuple[str, ...]] = {
        "time": tuple(column.name for column in roles.time),
        "target": tuple(column.name for column in roles.targets),
        "id": tuple(column.name for column in roles.ids),
        "known": covariates.known,
        "past": covariates.past,
    }
    role_of = {name: role for role, group in names.items() for name in group}
    uses = []
    for column in numbers.table.columns:
        role = role_of.get(column.name, "unused")
        kind: Kind = "date" if role == "time" else "number" if numbers.holds(column) else "text"
        if role == "unused" and kind == "text":
            kind = "empty" if not column.present.any() else "date" if holds_dates(column) else "text"
        uses.append(ColumnUse(name=column.name, kind=kind, role=role, reason=covariates.left_out.get(column.name)))
    return tuple(uses)
