"""From a source to a Dataset: the choice among its tables, then the steps of reading in order."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from nostradamus.dataset import Dataset
from nostradamus.errors import InputError
from nostradamus.notes import Note
from nostradamus.reading.cells.numbers import NumberReader
from nostradamus.reading.choices import offer_choices
from nostradamus.reading.columns.evidence import combined_codes
from nostradamus.reading.columns.merged_cells import fill_labels_down
from nostradamus.reading.columns.observations import Observations, gather_rows
from nostradamus.reading.columns.roles import Roles, assign_roles
from nostradamus.reading.columns.timeline import Timeline, find_timeline, holds_dates
from nostradamus.reading.common import words
from nostradamus.reading.common.context import ReadContext, quote, quoted
from nostradamus.reading.common.limits import Limits, OverLimit
from nostradamus.reading.common.rows import Rows
from nostradamus.reading.common.table import Table
from nostradamus.reading.covariates import Covariates, find_covariates
from nostradamus.reading.files.sources import open_source
from nostradamus.reading.grid import describe
from nostradamus.reading.grid.edges import point_out_low_end
from nostradamus.reading.grid.even import lay_out
from nostradamus.reading.grid.frequency import alias_of
from nostradamus.reading.grid.placing import ADDING, place
from nostradamus.reading.layout.sheets import Load, tables_of
from nostradamus.reading.layout.wide import unfold
from nostradamus.reading.options import ReadOptions
from nostradamus.understood import ColumnUse, Kind, Role, Understood

_ABOUT = words.Words("metadata readme notes info about contents index legend notas leiame cover dictionary")
COVARIATE = "covariate "  # before its name in the records, where it might clash with another column


def read_source(source: Any, options: ReadOptions, limits: Limits) -> Dataset:
    if isinstance(source, Dataset):
        if options == ReadOptions():
            return source
        raise InputError("This Dataset has been read already. Give the reading options to nostradamus.read instead.")
    parts = open_source(source, ReadContext(options, limits))
    tables = tables_of(parts, options, limits)
    if list(tables) == [""]:
        return _read(tables[""], ReadContext(options, limits))[0]
    names = list(tables) if options.sheet is None else [_find_sheet(options.sheet, list(tables), list(parts))]
    name, dataset, others = _best_table(tables, names, options, limits)
    notes = dataset.notes
    if len(names) > 1:
        text = f"The data was taken from {quote(name)}"
        text += f"; {quoted(others)} could be read too, but played no part." if others else "."
        notes = (Note(text=text, kind="warning" if others else "guess", option="sheet"), *notes)
    understood = dataset.understood.model_copy(update={"sheet": name, "sheets": tuple(tables)})
    return replace(dataset, notes=notes, understood=understood)


def _read(load: Load, context: ReadContext) -> tuple[Dataset, Table]:
    table = load(context)
    return read_table(table, context), table


def _best_table(
    tables: dict[str, Load], names: list[str], options: ReadOptions, limits: Limits
) -> tuple[str, Dataset, list[str]]:
    """Dated before undated, shown before hidden, then the most values. Also names the others with dated series."""
    best: tuple[tuple[int, ...], str, Dataset, tuple[str, ...]] | None = None
    refusals: dict[str, InputError] = {}
    readable, joins = [], []
    for name in names:
        try:
            dataset, table = _read(tables[name], ReadContext(options, limits))
        except OverLimit:
            raise
        except InputError as error:
            refusals[name] = error
            continue
        understood = dataset.understood
        values = understood.rows - understood.gaps
        dated = bool(understood.time_column) and values >= 3
        readable += [name] * dated
        joins += [name] * bool(table.joined)
        # Sheets with the same dates gain no values from being joined, and so stay apart.
        rank = (dated, not _ABOUT.within(name), not table.origin.hidden, values, not table.joined)
        if best is None or rank > best[0]:
            best = (rank, name, dataset, table.joined)
    # A cover sheet with a number on it must not stand in for a sheet of data that was refused.
    refused = sorted(refusals, key=lambda name: " to " in name)
    telling = [name for name in refused if " row " in str(refusals[name]) and not _ABOUT.within(name)]
    if best is None or (not best[0][0] and best[0][3] < 8 and telling):
        name = (telling or refused)[0]
        raise InputError(f"In {quote(name)}: {refusals[name]}") if len(tables) > 1 else refusals[name]
    return best[1], best[2], [name for name in readable if name not in (best[1], *best[3], *joins)]


def _find_sheet(wanted: str, names: list[str], parts: list[str]) -> str:
    for same in (str, words.fold, lambda name: words.fold(name.rpartition("/")[2])):
        if found := [name for name in names if same(name) == same(wanted)]:
            return found[0]
    places = parts if len(parts) > 1 else names
    if wanted.isdecimal() and len(wanted) < 6 and 1 <= int(wanted) <= len(places):
        wanted = places[int(wanted) - 1]
    if found := [name for name in names if words.fold(name) in (words.fold(wanted), words.fold(f"{wanted}/table 1"))]:
        return found[0]
    raise InputError(f"There is no sheet or file {quote(wanted)}. Choose from {quoted(names, 30)}.")


def read_table(table: Table, context: ReadContext) -> Dataset:
    notes = context.notes
    table, timeline = dated_rows(unfold(table, context), context)
    numbers = NumberReader(table, context.options)
    roles = assign_roles(table, timeline, numbers, context)
    options = context.options
    seen = gather_rows(roles, timeline.ds, numbers, context)
    blank = np.isnan(seen.rows.y)
    if blank.all():
        raise InputError(f"There is no number under {quoted(roles.target_names)}. Choose another target.")

    target, blanks = roles.target_names[0], seen.rows.take(blank)
    details = partial(combined_codes, [*roles.order, *roles.rest], len(table))
    placed = place(seen.rows.take(~blank), roles.usual_aggregate, details, context, orders=roles.is_log)
    plans = options.known_covariates != () and any(column.present[blanks.source].any() for column in roles.rest)
    layout = lay_out(placed, blanks, seen.names, context, plans=plans)
    rule, grid, frame = placed.rule, layout.grid, layout.frame
    fill = options.fill or ("zero" if rule.empty_is_zero else "interpolate")
    describe.note_step(grid.calendar, notes)

    if roles.rest:
        covariates = find_covariates(roles.rest, layout.locate(seen.rows), layout, numbers, context)
    else:
        covariates = Covariates(pd.DataFrame(index=frame.index), frame.iloc[:0, :2], (), (), {}, {})
    extent = describe.extent(layout, covariates.ahead, fill, notes)
    if isinstance(placed.rows.ds, pd.DatetimeIndex) and rule.frequency is None and options.unfinished is None:
        point_out_low_end(placed.rows, grid.calendar, extent["last"], notes)
    combined = rule.aggregate if rule.gathers else options.aggregate
    understood = Understood(
        time_column=timeline.columns,
        target=roles.target_names,
        id_columns=tuple(column.name for column in roles.ids),
        frequency=alias_of(grid.calendar, grid.origins),
        aggregate=rule.aggregate,
        fill=fill,
        day_first=timeline.day_first,
        decimal=numbers.read(roles.targets[0]).decimal if roles.targets and combined != "distinct" else None,
        encoding=table.origin.encoding,
        sheet=None,
        known_covariates=covariates.known,
        past_covariates=covariates.past,
        separator=table.origin.separator,
        header_row=table.origin.header_row,
        missing_values=options.missing_values,
        order_column=tuple(column.name for column in roles.order),
        multiply_by=roles.factor.name if roles.factor else None,
        common_end=options.common_end,
        unfinished=options.unfinished,
        columns=_column_uses(roles, covariates, numbers),
        sheets=(),
        step=describe.step_in_words(grid.calendar),
        additive=combined in ADDING if combined else roles.factor is not None or not words.is_level(target),
        events=rule.events,
        order_totals=roles.order_totals,
        **extent,
    )
    choices = offer_choices(understood, roles, timeline, placed, numbers, guessed=options.target is None)
    records = pd.DataFrame()
    if rule.gathers:
        kept = placed.records if rule.events else placed.records.joined(blanks)
        records = as_records(kept, seen, covariates.values)
    return Dataset(
        frame,
        tuple(dict.fromkeys(notes)),
        understood.model_copy(update={"choices": choices}),
        grid.calendar,
        covariates.history,
        covariates.ahead,
        layout.partial,
        as_labels(seen.names, seen.labels),
        records,
    )


def dated_rows(table: Table, context: ReadContext) -> tuple[Table, Timeline]:
    """Return the rows that have a time, and those times."""
    timeline = find_timeline(table, context)
    return fill_labels_down(table if timeline.kept is None else table.take(timeline.kept), timeline, context), timeline


def as_records(rows: Rows, seen: Observations, covariates: dict[str, pd.Series]) -> pd.DataFrame:
    """Return rows as a Dataset keeps them. A ``summed`` one stands for all rows of its period up to its stamp."""
    series = pd.Categorical.from_codes(rows.series, seen.names)
    records = {"unique_id": series, "ds": rows.ds, "y": rows.y, "order": seen.orders[rows.source], "summed": False}
    return pd.DataFrame(records | {COVARIATE + name: each.array[rows.source] for name, each in covariates.items()})


def as_labels(names: np.ndarray, labels: list[tuple[str, ...]]) -> pd.DataFrame:
    """Return the id cells of the series whose names cannot be split at their slashes."""
    rows = [(name, *cells) for name, cells in zip(names, labels, strict=True) if "/" in "".join(cells) or "\\" in name]
    return pd.DataFrame(rows).rename(columns=str)


def _column_uses(roles: Roles, covariates: Covariates, numbers: NumberReader) -> tuple[ColumnUse, ...]:
    names: dict[Role, tuple[str, ...]] = {
        "time": tuple(column.name for column in roles.time),
        "target": tuple(column.name for column in (*roles.targets, roles.factor) if column),
        "id": tuple(column.name for column in roles.ids),
        "known": covariates.known,
        "past": covariates.past,
    }
    reasons = covariates.left_out | dict.fromkeys((column.name for column in roles.order), "numbers the orders")
    role_of = {name: role for role, group in names.items() for name in group}
    uses = []
    for column in numbers.table.columns:
        role = role_of.get(column.name, "unused")
        kind: Kind = "date" if role == "time" else "number" if numbers.holds(column) else "text"
        if role == "unused" and kind == "text":
            kind = "empty" if not column.present.any() else "date" if holds_dates(column) else "text"
        uses.append(
            ColumnUse(
                name=column.name, kind=kind, role=role, reason=reasons.get(column.name) if role == "unused" else None
            )
        )
    return tuple(uses)
