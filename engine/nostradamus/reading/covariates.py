"""The other columns: which of them can help a forecast, and their values on the grid."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from nostradamus.errors import InputError
from nostradamus.reading.cells.number_cells import is_missing
from nostradamus.reading.cells.numbers import NumberReader, flag_values, read_values
from nostradamus.reading.columns.identity import label
from nostradamus.reading.columns.targets import counts_rows, named_as_id, tells_time
from nostradamus.reading.columns.timeline import holds_dates
from nostradamus.reading.common import words
from nostradamus.reading.common.context import Notes, ReadContext, listing, quote, quoted
from nostradamus.reading.common.table import Column
from nostradamus.reading.grid.describe import steps_ahead
from nostradamus.reading.grid.even import Grid, Layout, Positions
from nostradamus.reading.grid.placing import ADDING
from nostradamus.utils import timestamps

OFFERED = "Offered to the models as covariates known only for the past"
KNOWN_GAP = "The known covariate"

_MOST_LABELS = 50
_MOST_GUESSED = 40


@dataclass(frozen=True)
class Covariates:
    history: pd.DataFrame
    ahead: pd.DataFrame
    known: tuple[str, ...]
    past: tuple[str, ...]
    left_out: dict[str, str]  # name to reason
    values: dict[str, pd.Series]  # for each table row


def find_covariates(
    columns: Sequence[Column], positions: Positions, layout: Layout, numbers: NumberReader, context: ReadContext
) -> Covariates:
    options, table, grid, y = context.options, numbers.table, layout.grid, layout.frame["y"].to_numpy()
    known, past = (table.select(getattr(options, each) or (), each) for each in ("known_covariates", "past_covariates"))
    dated = isinstance(grid.origins, pd.DatetimeIndex)
    left_out: dict[str, str] = {}
    values: dict[str, pd.Series] = {}
    for column in columns:
        asked = column in known or column in past
        if asked and column.name in ("unique_id", "ds"):
            raise InputError(f"A covariate cannot be named {quote(column.name)}. Rename the column.")
        if asked and not column.present.any():
            raise InputError(f"The column {quote(column.name)} is empty, so it cannot be a covariate. Leave it out.")
        if not asked and options.known_covariates is not None and options.past_covariates is not None:
            left_out[column.name] = "not chosen"
        elif not asked and layout.rule.events and layout.rule.aggregate in ADDING:
            left_out[column.name] = "about single rows, not periods"
        elif not asked and (reason := _unfit(column, positions, numbers, dated, len(values))):
            left_out[column.name] = reason
        else:
            values[column.name] = read_covariate(column, numbers, context, strict=asked)
    history, ahead = on_grid(pd.DataFrame(values), positions, grid)

    steps = steps_ahead(ahead, len(grid.names))
    names = {"known": [each.name for each in known], "past": [each.name for each in past]}
    for name in [each for each in values if each not in (*names["known"], *names["past"])]:
        reaches = steps > 1 and _reaches_ahead(history[name], ahead[name], y, steps)
        role = "known" if options.known_covariates is None and reaches else "past"
        if role == "past" and options.past_covariates is not None:
            left_out[name] = "not chosen"
        else:
            names[role].append(name)
    _explain(names["known"], names["past"], left_out, context)
    used = [name for name in values if name not in left_out]
    ahead = without_blank_end(ahead[["unique_id", "ds", *names["known"]]])
    note_known_gaps(layout.frame, history, ahead, context.notes)
    if names["known"] and not layout.rule.gathers:
        note_shared_steps(positions, grid, context.notes)
    return Covariates(
        history[used],
        ahead,
        tuple(names["known"]),
        tuple(names["past"]),
        left_out,
        {name: values[name] for name in used},
    )


def read_covariate(column: Column, numbers: NumberReader, context: ReadContext, *, strict: bool) -> pd.Series:
    if numbers.holds(column):
        return pd.Series(read_values(column, numbers, context, strict=strict))
    flags = flag_values(column)
    return read_labels(column) if flags is None else pd.Series(flags)


def read_labels(column: Column) -> pd.Series:
    codes, distinct = column.distinct
    # "None" is a label in a column of holidays; "?" and "#N/A" are not.
    labels = [None if is_missing(text) and not text.isalpha() else text for text in map(label, distinct.to_pylist())]
    categories = pd.Categorical([*labels, None], categories=pd.Index(sorted(set(filter(None, labels))), dtype=object))
    return pd.Series(categories[codes])


def on_grid(values: pd.DataFrame, positions: Positions, grid: Grid) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The values row for row with the frame; and with unique_id and ds, for the steps after each series."""
    beyond = positions.step - grid.lengths[positions.series]
    later = np.flatnonzero(beyond >= 0) if values.shape[1] else np.array([], np.int64)
    lengths = np.zeros(len(grid.names), np.int64)
    np.maximum.at(lengths, positions.series[later], beyond[later] + 1)
    following = replace(grid, origins=grid.calendar.shift(grid.origins, grid.lengths * (lengths > 0)), lengths=lengths)
    within = (positions.step >= 0) & (beyond < 0)
    history = _gather(values, positions.source[within], (grid.starts[positions.series] + positions.step)[within], grid)
    ahead = _gather(
        values, positions.source[later], following.starts[positions.series[later]] + beyond[later], following
    )
    return history, pd.concat([following.keys(), ahead], axis=1)


def without_blank_end(ahead: pd.DataFrame) -> pd.DataFrame:
    """Drop a series' last steps if they have no value, unless they are few enough to be filled."""
    if not len(ahead):
        return ahead
    series = ahead["unique_id"]
    reached = ahead.iloc[::-1, 2:].notna().any(axis=1).groupby(series).cummax().iloc[::-1]
    return ahead[reached | (reached.groupby(series).transform("mean") >= 2 / 3)].reset_index(drop=True)


def note_known_gaps(frame: pd.DataFrame, history: pd.DataFrame, ahead: pd.DataFrame, notes: Notes) -> None:
    """Warn of blanks in known covariates, but not in one that is mostly blank, such as the name of a holiday."""
    observed = frame["y"].notna().to_numpy()
    for name in ahead.columns[2:]:
        blank = history[name].isna().to_numpy() & observed
        coming = ahead[name].isna().to_numpy()
        if blank.sum() <= observed.sum() / 2 and (blank.any() or coming.any()):
            ds = pd.Index(frame["ds"][blank]).append(pd.Index(ahead["ds"][coming])).unique().sort_values()
            dates = listing(timestamps.written(ds[-6:]), total=len(ds))
            filler = "its usual value" if history[name].dtype == "category" else "the value before"
            text = f"{KNOWN_GAP} {quote(name)} has no value at {dates}. Models see {filler} there."
            notes.warn(text, "known_covariates")


def note_shared_steps(positions: Positions, grid: Grid, notes: Notes) -> None:
    """Say where coming rows fall on one step, as they do when the clocks go back."""
    later = positions.step >= grid.lengths[positions.series]
    places = pd.DataFrame({"series": positions.series[later], "step": positions.step[later]})
    if len(shared := places[places.duplicated()]):
        first = grid.calendar.shift(grid.origins[shared["series"].to_numpy()[:1]], shared["step"].to_numpy()[:1])
        text = f"{KNOWN_GAP}s have several rows for one step, first at {timestamps.written(first)[0]}."
        notes.repair(f"{text} Their numbers were averaged, and the forecast has one value there.")


def overlay(earlier: pd.DataFrame, later: pd.DataFrame, names: np.ndarray) -> pd.DataFrame:
    """Join two tables of future values, in the order of ``names``. Where both have a value, the later stands."""
    both = pd.concat([earlier, later], ignore_index=True).groupby(["unique_id", "ds"], as_index=False).last()
    place = pd.Index(names).get_indexer(both["unique_id"])
    return both.iloc[np.argsort(place, kind="stable")].reset_index(drop=True)


def _gather(values: pd.DataFrame, source: np.ndarray, places: np.ndarray, grid: Grid) -> pd.DataFrame:
    """Where rows share a step, numbers are averaged and the last label stands."""
    size, gathered = int(grid.lengths.sum()), {}
    for name, column in values.items():
        cells = column.array[source]
        seen = ~np.asarray(cells.isna())
        if column.dtype == "category":
            codes = np.full(size, -1)
            codes[places[seen]] = cells.codes[seen]
            gathered[name] = pd.Categorical.from_codes(codes, dtype=column.dtype)
        else:
            counts = np.bincount(places[seen], minlength=size)
            gathered[name] = np.bincount(places[seen], cells[seen], size) / np.where(counts, counts, np.nan)
    return pd.DataFrame(gathered, index=pd.RangeIndex(size))


def _unfit(column: Column, positions: Positions, numbers: NumberReader, dated: bool, taken: int) -> str | None:
    """Why a column is no use as a covariate."""
    if not column.present.any():
        return "empty"
    if column.name in ("unique_id", "ds") or holds_dates(column) or (dated and tells_time(column, numbers)):
        return "another form of the time"
    if taken >= _MOST_GUESSED:
        return f"beyond the first {_MOST_GUESSED} covariates"
    if numbers.holds(column):
        values = numbers.read(column).values
        seen = values[~np.isnan(values)]
        if not len(seen) or len(numbers.read(column).unreadable) > 0.25 * len(seen):
            return "not readable as numbers"
        if counts_rows(column, seen) or named_as_id(column.name):
            return "a row number or an id"
        if words.NOT_A_MEASURE.within(column.name):
            return "not a measurement"
    else:
        codes, distinct = column.distinct
        if not any(map(str.isalnum, "".join(column.sample))):
            return "without words or numbers"
        if len(distinct) > min(_MOST_LABELS, max(2, column.present.sum() / 2)) or words.REMARK.match(column.name):
            return "free text or an id"
        values = codes.astype(float)
    values = values[positions.source]
    seen = ~np.isnan(values)
    example = np.zeros(positions.series.max() + 1)
    example[positions.series[seen]] = values[seen]
    if (values[seen] == example[positions.series[seen]]).all():
        return "the same throughout each series"
    return None


def _reaches_ahead(history: pd.Series, ahead: pd.Series, y: np.ndarray, steps: int) -> bool:
    """Whether a column is as well filled after the target ends as before, and the target is not merely late."""
    edges = np.flatnonzero(np.diff(np.isnan(y) & history.notna().to_numpy(), prepend=False, append=False))
    often_late = (edges[1::2] - edges[::2] >= steps).sum() >= 3
    filled = ahead.notna().mean()
    return bool(filled > 0 and filled >= 0.75 * history.notna().mean() and not often_late)


def _explain(known: list[str], past: list[str], left_out: dict[str, str], context: ReadContext) -> None:
    notes, options = context.notes, context.options
    if known and options.known_covariates is None:
        text = (
            f"The last rows give the coming values of {quoted(known, 12)}, so the forecast can use what is known ahead."
        )
        notes.guess(text, "known_covariates")
    if past and options.past_covariates is None:
        notes.guess(f"{OFFERED}: {quoted(past, 12)}.", "past_covariates")
    reasons = dict.fromkeys(reason for reason in left_out.values() if reason != "not chosen")
    groups = [f"{quoted(name for name in left_out if left_out[name] == each)} ({each})" for each in reasons]
    if groups:
        notes.guess(f"Left out: {'; '.join(groups)}.", "past_covariates")
