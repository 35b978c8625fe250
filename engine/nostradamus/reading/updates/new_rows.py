"""A second file, read with the roles and formats that the first one was given."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from nostradamus.dataset import Dataset
from nostradamus.errors import InputError
from nostradamus.reading.cells.numbers import NumberReader, flag_values, read_values
from nostradamus.reading.columns.observations import Observations, gather_rows
from nostradamus.reading.columns.roles import COUNT, Roles
from nostradamus.reading.common.context import Notes, ReadContext, quoted
from nostradamus.reading.common.limits import Limits, OverLimit
from nostradamus.reading.common.table import Column, Table
from nostradamus.reading.covariates import read_labels
from nostradamus.reading.files.sources import open_source
from nostradamus.reading.layout.sheets import tables_of
from nostradamus.reading.layout.wide import unfold
from nostradamus.reading.options import ReadOptions
from nostradamus.reading.pipeline import dated_rows
from nostradamus.reading.updates.future import like_history
from nostradamus.understood import Understood


def read_new_rows(
    dataset: Dataset, source: Any, limits: Limits, notes: Notes
) -> tuple[Observations, dict[str, pd.Series]]:
    """Return the observations, and the value of each covariate in each table row."""
    understood = dataset.understood
    table = _find_table(dataset, source, limits, notes)
    options = ReadOptions.parse(
        time_column=understood.time_column,
        id_columns=understood.id_columns,
        frequency=understood.frequency,
        aggregate=understood.aggregate,
        day_first=understood.day_first,
        missing_values=understood.missing_values,
    )
    context = ReadContext(options, limits, notes, period="" if len(dataset._records) else dataset._calendar.unit)
    table, timeline = dated_rows(table, context)
    if understood.time_column and timeline.ds is None:
        cells = table.cite(table.select(understood.time_column, "time_column")[0], np.arange(len(table)))
        raise InputError(f"The dates cannot be read: {cells}. Write them as in the dataset's file.")
    # The dataset's decimal mark settles any doubt, but 12.5 from a program is still read beside a history of 12,5.
    numbers = NumberReader(table, options, usual_mark=understood.decimal)
    others = [each.name for each in understood.columns if each.role in ("unused", "known", "past")]
    roles = Roles(
        time=table.select(understood.time_column, "time_column"),
        ids=table.select(understood.id_columns, "id_columns"),
        targets=table.select(_targets(understood), "target"),
        rest=[column for name in others if name not in understood.order_column and (column := table.lookup(name))],
        order=table.select(understood.order_column, "order_column"),
        factor=table.lookup(understood.multiply_by) if understood.multiply_by else None,
        order_totals=understood.order_totals,
        names=understood.target,
    )
    ds = None if timeline.ds is None else like_history(timeline.ds, dataset)
    seen = gather_rows(roles, ds, numbers, context)
    if np.isnan(seen.rows.y).all() and not any(map(table.lookup, understood.known_covariates)):
        raise InputError(f"There is no number under {quoted(understood.target)}. Send rows that have values.")
    given = {name: column for name in dataset._covariates if (column := table.lookup(name))}
    return seen, {name: _covariate(each, dataset._covariates[name], numbers, context) for name, each in given.items()}


def _targets(understood: Understood) -> tuple[str, ...]:
    counted = understood.target == (COUNT,) and all(column.name != COUNT for column in understood.columns)
    return () if counted else understood.target


def _covariate(column: Column, history: pd.Series, numbers: NumberReader, context: ReadContext) -> pd.Series:
    if history.dtype == "category":
        return read_labels(column)
    flags = flag_values(column)
    return pd.Series(read_values(column, numbers, context, strict=False) if flags is None else flags)


def _find_table(dataset: Dataset, source: Any, limits: Limits, notes: Notes) -> Table:
    """Return the table that has the dataset's columns, or refuse with the smallest difference."""
    if isinstance(source, Dataset):
        raise InputError("A Dataset has been read already. Give the file or the table itself.")
    differences: list[tuple[int, str]] = []
    for table, said in _candidates(dataset.understood, source, limits):
        lacking, extra = _difference(table, dataset.understood)
        if not (lacking or extra):
            notes.extend(said)
            return table
        parts = [f"lack {quoted(lacking, 12)}"] * bool(lacking) + [f"have {quoted(extra, 12)} besides"] * bool(extra)
        differences.append((len(lacking) + len(extra), ", and ".join(parts)))
    raise InputError(
        f"The columns differ from the dataset's: the rows {min(differences, key=lambda each: each[0])[1]}."
        " Export the same columns as before, or read this file as a new dataset."
    )


def _difference(table: Table, understood: Understood) -> tuple[list[str], list[str]]:
    """Return the columns in use that a table lacks, and those that are new. Known covariates may have come earlier."""
    needed = (*understood.time_column, *understood.id_columns, *_targets(understood), *understood.order_column)
    needed += (*understood.past_covariates, *filter(None, [understood.multiply_by]))
    same = {table.lookup(column.name) for column in understood.columns}
    extra = [each.name for each in table.columns if each not in same and each.named and each.present.any()]
    return [name for name in dict.fromkeys(needed) if not table.lookup(name)], extra


def _candidates(understood: Understood, source: Any, limits: Limits) -> Iterator[tuple[Table, Notes]]:
    """Yield each table of the source, first as its own form suggests and then in the form of the dataset's file."""
    parts = open_source(source, ReadContext(ReadOptions(), limits))
    codepage = None if (understood.encoding or "utf").startswith("utf") else understood.encoding
    plain = ReadOptions(header_row=0 if understood.header_row == 0 else None)
    pinned = ReadOptions.parse(encoding=codepage, separator=understood.separator, header_row=understood.header_row)
    refusals, found = [], False
    for options in (plain, plain.model_copy(update={"encoding": codepage}), pinned):
        tables = tables_of(parts, options, limits)
        for name in sorted(tables, key=lambda name: name != understood.sheet):
            context = ReadContext(options, limits)
            try:
                table = unfold(tables[name](context), context)
            except OverLimit:
                raise
            except InputError as error:
                refusals.append(error)
                continue
            # A few new rows say little of their code page.
            if options.encoding or not codepage or (table.origin.encoding or "utf").startswith("utf"):
                found = True
                yield table, context.notes
    if not found:
        raise refusals[0]
