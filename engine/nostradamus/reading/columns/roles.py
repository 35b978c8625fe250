"""The part that each column plays, and the observations that follow from it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from nostradamus.errors import InputError
from nostradamus.reading.cells.numbers import NumberReader
from nostradamus.reading.cells.values import read_values
from nostradamus.reading.columns.identity import find_ids
from nostradamus.reading.columns.naming import merge_spellings, name_series
from nostradamus.reading.columns.targets import find_targets, tells_time
from nostradamus.reading.columns.timeline import Timeline
from nostradamus.reading.common.context import ReadContext, count, listing, quote, quoted
from nostradamus.reading.common.rows import Rows, clock_of
from nostradamus.reading.common.table import Column, Table

COUNT = "count"  # the target's name when rows are counted


@dataclass(frozen=True)
class Roles:
    time: list[Column]
    ids: list[Column]
    targets: list[Column]  # none when rows are counted
    rest: list[Column]

    @property
    def target_names(self) -> tuple[str, ...]:
        return tuple(column.name for column in self.targets) or (COUNT,)

    @property
    def is_standard(self) -> bool:
        """Whether the columns have the names that leave nothing to guess."""
        names = tuple(column.name for column in (*self.ids, *self.time, *self.targets))
        return names in (("unique_id", "ds", "y"), ("item_id", "timestamp", "target"))


def assign_roles(table: Table, timeline: Timeline, numbers: NumberReader, context: ReadContext) -> Roles:
    options = context.options
    time = table.select(timeline.columns, "time_column")
    counting = options.aggregate == "count" and options.target in (None, (COUNT,)) and not table.lookup(COUNT)
    every = options.target == ("*",) and not table.lookup("*")
    given = {
        "time_column": time,
        "target": [] if counting or every else table.select(options.target or (), "target"),
        **{
            option: table.select(getattr(options, option) or (), option)
            for option in ("id_columns", "known_covariates", "past_covariates")
        },
    }
    _check_distinct(given)
    free = [column for column in table.columns if not any(column in each for each in given.values())]
    # A table whose time comes last is read from the right, so that mirroring it changes nothing.
    if time and table.columns[-1] in time and len(table.columns) > len(time):
        free.reverse()

    ids, targets = given["id_columns"], given["target"]
    if table.unfolded and not targets and not counting:
        targets, free = [table.columns[-1]], [column for column in free if column is not table.columns[-1]]
    if options.id_columns is None:
        ids = find_ids(free, timeline.ds, numbers, spare=bool(targets) or counting)
    free = [column for column in free if column not in ids]
    if every:
        targets = [column for column in free if numbers.holds(column) and not tells_time(column, numbers)]
    if not targets and not counting:
        clock = np.arange(len(table)) if timeline.ds is None else clock_of(timeline.ds)
        targets = find_targets(free, numbers, np.flatnonzero(clock == clock.max()), context)
    if options.id_columns is None and len(ids) > 1:
        place = table.columns.index
        mirrored = bool(targets) and place(targets[0]) < min(map(place, [*time, *ids]))
        ids = sorted(ids, key=place, reverse=mirrored)
    taken = {*time, *ids, *targets}
    rest = [column for column in table.columns if column not in taken]
    if options.id_columns is None and (timely := [each.name for each in ids if tells_time(each, numbers)]):
        text = f"{quoted(timely)} could not be joined to the dates, and tells series apart instead."
        context.notes.warn(text, "time_column")
    if time and any(column.name.startswith(f"{time[0].name} (") for column in rest):
        text = f"Several columns are named {quote(time[0].name)}. The first one dates every other column."
        context.notes.warn(text, "time_column")
    return Roles(time, ids, targets, rest)


def _check_distinct(given: dict[str, list[Column]]) -> None:
    taken: dict[Column, str] = {}
    for option, columns in given.items():
        for column in columns:
            if taken.setdefault(column, option) != option:
                raise InputError(
                    f"The column {quote(column.name)} cannot serve as both {taken[column]} and {option}."
                    " Give each column one role."
                )


def gather_rows(
    roles: Roles, ds: pd.Index | None, numbers: NumberReader, context: ReadContext
) -> tuple[Rows, np.ndarray]:
    """A row for each table row and target, observed or not, and the names of the series that have a value."""
    length, notes = len(numbers.table), context.notes
    codes, names = name_series(roles.ids, length) if roles.ids else (np.zeros(length, np.int64), [""])
    context.limits.check("series", len(names) * len(roles.target_names))
    context.limits.check("rows", length * len(roles.target_names))
    if ds is None:
        ds = pd.Index(pd.Series(codes).groupby(codes).cumcount().to_numpy() + 1)
    elif roles.ids:
        codes, names = merge_spellings(codes, names, clock_of(ds), notes, literal=roles.is_standard)
    if roles.ids and context.options.id_columns is None and not roles.is_standard and len(names) > 1:
        ids = quoted(column.name for column in roles.ids)
        notes.guess(f"There are {len(names):,} series, told apart by {ids}.", "id_columns")

    values = [read_values(column, numbers, context, literal=roles.is_standard) for column in roles.targets] or [
        np.ones(length)
    ]
    rows = Rows(codes, ds, values[0], np.arange(length))
    if len(values) > 1:
        source = np.tile(rows.source, len(values))
        series = codes[source] * len(values) + np.arange(len(values)).repeat(length)
        rows = Rows(series, ds[source], np.concatenate(values), source)
    return rows, np.array(series_names(names, roles.target_names, bool(roles.ids)), dtype=object)


def series_names(ids: list[str], targets: tuple[str, ...], has_ids: bool) -> list[str]:
    if not has_ids:
        return list(targets)
    return ids if len(targets) == 1 else [f"{name}/{target}" for name in ids for target in targets]


def note_empty_series(empty: np.ndarray, context: ReadContext) -> None:
    if len(empty):
        names = listing(map(quote, empty[:25]), 25, total=len(empty))
        context.notes.repair(f"{count(len(empty), 'series', 'have')} no value at all, and so no forecast: {names}.")
