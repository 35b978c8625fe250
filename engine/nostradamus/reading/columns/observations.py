"""From the roles of the columns to a value, a time and a series for each row."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from nostradamus.reading.cells.numbers import NumberReader, read_values
from nostradamus.reading.columns.identity import merge_spellings, name_series
from nostradamus.reading.columns.orders import filled_in
from nostradamus.reading.columns.roles import Roles
from nostradamus.reading.common.context import ReadContext, count, quote, quoted
from nostradamus.reading.common.rows import Rows, clock_of
from nostradamus.reading.common.table import TEXT, Column


@dataclass(frozen=True)
class Observations:
    rows: Rows  # one for each table row and target, observed or not
    names: np.ndarray  # of the series
    labels: list[tuple[str, ...]]  # each series' cells in the id columns
    orders: np.ndarray  # for each table row, a digest of its order; 0 without one


def gather_rows(roles: Roles, ds: pd.Index | None, numbers: NumberReader, context: ReadContext) -> Observations:
    length, notes, targets = len(numbers.table), context.notes, roles.target_names
    labels = [filled_in(column, roles.order) for column in roles.ids]
    codes, names, cells = name_series(labels, length) if labels else (np.zeros(length, np.int64), [""], {"": ()})
    context.limits.check("series", len(names) * len(targets))
    context.limits.check("rows", length * len(targets))
    if ds is None:
        ds = pd.Index(pd.Series(codes).groupby(codes).cumcount().to_numpy() + 1)
    elif roles.ids:
        codes, names = merge_spellings(codes, names, clock_of(ds), notes, literal=roles.is_standard)
    if roles.ids and context.options.id_columns is None and not roles.is_standard and len(names) > 1:
        ids = quoted(column.name for column in roles.ids)
        notes.guess(f"There are {len(names):,} series, told apart by {ids}.", "id_columns")

    orders = np.zeros(length)
    for column in roles.order:
        orders = (3 * orders + np.nan_to_num(_digests(column))) % 2**50
    values = [_values(column, roles, numbers, context) for column in roles.targets] or [_tallies(roles, numbers)]
    if roles.order and len(lost := np.flatnonzero(np.isnan(values[0]))):
        lost = lost[~np.isin(orders[lost], orders[~np.isnan(values[0])])]
        if len(lost):
            text = f"{count(len(np.unique(orders[lost])), 'order', 'have')} no {quote(targets[0])}, and played no part"
            notes.warn(f"{text} (first in row {numbers.table.rows[lost[0]]}).")
    if roles.order_totals:
        values = [_once(each, orders, ds, name, context) for each, name in zip(values, targets, strict=True)]
    rows = Rows(codes, ds, values[0], np.arange(length))
    if len(values) > 1:
        source = np.tile(rows.source, len(values))
        series = codes[source] * len(values) + np.arange(len(values)).repeat(length)
        rows = Rows(series, ds[source], np.concatenate(values), source)
    return Observations(
        rows,
        np.array(series_names(names, targets, bool(roles.ids)), dtype=object),
        [cells[name] for name in names for _ in targets],
        orders,
    )


def series_names(ids: list[str], targets: tuple[str, ...], has_ids: bool) -> list[str]:
    if not has_ids:
        return list(targets)
    return ids if len(targets) == 1 else [f"{name}/{target}" for name in ids for target in targets]


def _values(column: Column, roles: Roles, numbers: NumberReader, context: ReadContext) -> np.ndarray:
    if context.options.aggregate == "distinct":
        return _digests(column)
    values = read_values(column, numbers, context, literal=roles.is_standard)
    if roles.factor is None:
        return values
    factors = read_values(roles.factor, numbers, context)
    if len(lost := np.flatnonzero(~np.isnan(values) & np.isnan(factors))):
        text = f"{count(len(lost), 'row', 'have')} no {quote(roles.factor.name)}, and played no part"
        context.notes.warn(f"{text} (first in row {numbers.table.rows[lost[0]]}).", "multiply_by")
    return values * factors


def _tallies(roles: Roles, numbers: NumberReader) -> np.ndarray:
    """Return values for rows that are only counted. Their numbers tell a row that comes again from a new one."""
    columns = [column for column in roles.rest[:10] if numbers.holds(column)][:3]
    return sum((np.nan_to_num(numbers.read(column).values) for column in columns), np.ones(len(numbers.table)))


def _digests(column: Column) -> np.ndarray:
    """Return a whole number for each cell that is the same in any file; NaN where blank."""
    codes, distinct = column.distinct
    texts = pc.cast(distinct, TEXT).to_numpy(zero_copy_only=False)
    return np.append(pd.util.hash_array(texts, categorize=False) >> 14, np.nan)[codes]


def _once(values: np.ndarray, orders: np.ndarray, ds: pd.Index, name: str, context: ReadContext) -> np.ndarray:
    lines = pd.DataFrame({"order": orders, "ds": clock_of(ds), "y": values})
    repeated = lines.duplicated().to_numpy() & (orders > 0) & ~np.isnan(values)
    if repeated.any():
        text = f"{count(repeated.sum(), 'row', 'repeat')} the {quote(name)} of an order, which counts once."
        context.notes.repair(text, "order_column")
    return np.where(repeated, np.nan, values)
