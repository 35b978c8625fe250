"""New rows for a dataset, read and placed as its own were."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from nostradamus.calendar import Counted, Opening
from nostradamus.dataset import Dataset
from nostradamus.errors import InputError
from nostradamus.notes import Note
from nostradamus.reading.columns.identity import escaped, natural, spelling
from nostradamus.reading.columns.observations import Observations
from nostradamus.reading.common.context import Notes, ReadContext, count, quoted
from nostradamus.reading.common.limits import Limits, OverLimit
from nostradamus.reading.common.rows import Rows
from nostradamus.reading.covariates import (
    KNOWN_GAP,
    note_known_gaps,
    note_shared_steps,
    on_grid,
    overlay,
    without_blank_end,
)
from nostradamus.reading.grid import describe
from nostradamus.reading.grid.edges import without_outlying_dates
from nostradamus.reading.grid.even import Grid, Layout, lay_out
from nostradamus.reading.grid.placing import ADDING, Placed, Rule, combine
from nostradamus.reading.grid.steps import find_step
from nostradamus.reading.options import ReadOptions
from nostradamus.reading.pipeline import COVARIATE, as_labels, as_records
from nostradamus.reading.updates.future import rule_of
from nostradamus.reading.updates.merging import merge
from nostradamus.reading.updates.new_rows import read_new_rows
from nostradamus.utils import timestamps

_NEW = "In the new rows: "
_STOP = re.compile(r"is unfinished: its rows stop at ([-\d]+(?: [\d:.]*\d)?)")


def add_rows(dataset: Dataset, source: Any, limits: Limits) -> Dataset:
    try:
        return _add(dataset, source, limits)
    except OverLimit:
        raise
    except InputError as error:
        raise InputError(f"{_NEW}{error}") from None


def _add(dataset: Dataset, source: Any, limits: Limits) -> Dataset:
    understood, rule, grid, said = dataset.understood, rule_of(dataset), Grid.of(dataset), Notes()
    seen, values = read_new_rows(dataset, source, limits, said)
    seen, labels = _with_known_names(seen, dataset)
    names = np.array(list(labels), dtype=object)
    limits.check("series", len(names))
    if not understood.time_column:
        seen = _after_history(seen, dataset)
    new = _numbered(as_records(seen.rows, seen, values), names)
    steps = _Steps(rule, grid, names, _rows(new))
    new = _on_calendar(new, steps, said)
    if new.empty:
        raise InputError(said[-1].text)
    old = _numbered(_records(dataset, rule), names)
    merged = merge(old, _without_outlying_dates(new, old, said), rule, said)
    if not (merged.added or merged.changed or values):
        return dataset

    options = ReadOptions(common_end=understood.common_end, unfinished=understood.unfinished)
    context, rows = ReadContext(options, limits), _rows(merged.records)
    blank = np.isnan(rows.y)
    placed = _place(rows.take(~blank).in_order(), merged.records, steps)
    layout = lay_out(placed, rows.take(blank), names, context, plans=bool(understood.known_covariates))
    history, ahead = _covariates(dataset, merged.records if rule.gathers else new, new, layout, names)
    note_known_gaps(layout.frame, history, ahead, context.notes)
    if understood.known_covariates and not rule.gathers:
        note_shared_steps(layout.locate(_rows(new)), layout.grid, context.notes)
    extent = describe.extent(layout, ahead, understood.fill, context.notes)

    text = f"{count(merged.added, 'value', 'were')} added"
    if merged.replaced:
        text += f", and {merged.replaced:,} replaced on dates that came again ({merged.changed or 'none'} changed)"
    said.repair(f"{text}.")
    if arrivals := sorted(set(layout.grid.names) - set(grid.names), key=natural):
        said.repair(f"{count(len(arrivals), 'series', 'are')} new: {quoted(arrivals)}.")
    notes = [note for note in dataset.notes if not _is_outdated(note)] + context.notes
    # A whole export again has the same title and total rows, of which the notes have told already.
    news = [note for note in said if note.kind != "guess" and note not in notes]
    notes += [note.model_copy(update={"text": _NEW + note.text}) for note in news]
    records = merged.records.iloc[: None if rule.gathers else 0]
    records = records.assign(unique_id=pd.Categorical.from_codes(records["series"], names)).drop(columns="series")
    grown = Dataset(
        layout.frame,
        tuple(dict.fromkeys(notes)),
        understood.model_copy(update=extent | {"events": rule.events}),
        rule.calendar,
        history,
        ahead,
        layout.partial,
        as_labels(names, list(labels.values())),
        records,
    )
    return dataset if grown._fingerprint() == dataset._fingerprint() else grown


def _is_outdated(note: Note) -> bool:
    """Whether a note is about the extent of the data, and not about how it is read."""
    about_extent = note.option in ("fill", "aggregate", "unfinished", "common_end")
    return (
        about_extent
        or note.text.startswith((_NEW, KNOWN_GAP, "The last ", "The first "))
        or "no value at all" in note.text
    )


def _with_known_names(seen: Observations, dataset: Dataset) -> tuple[Observations, dict[str, tuple[str, ...]]]:
    """Give series the names that they have in the dataset. Also return the id cells of all series, by name."""
    targets, table = dataset.understood.target, dataset._id_values()
    labels = dict(zip(table.index, map(tuple, table.to_numpy()), strict=True))
    if table.columns.empty:
        return seen, dict.fromkeys(targets, ())

    def suffix(name: str) -> str:
        return max((f"/{each}" for each in targets if name.endswith(f"/{each}")), key=len) if len(targets) > 1 else ""

    exact = {(cells, suffix(name)): name for name, cells in labels.items()}
    loose = (
        {} if table.columns[0] == "unique_id" else {spelling(name): name for name in labels if name not in seen.names}
    )
    names = []
    for name, cells in zip(seen.names, seen.labels, strict=True):
        found = exact.get((cells, suffix(name))) or (None if name in labels else loose.pop(spelling(name), name))
        names.append(found or escaped(cells) + suffix(name))
        labels.setdefault(names[-1], cells)
    if len(labels) > len(table):
        labels = dict(sorted(labels.items(), key=lambda item: natural(item[0].removesuffix(suffix(item[0])))))
    return replace(seen, names=np.array(names, dtype=object)), labels


def _after_history(seen: Observations, dataset: Dataset) -> Observations:
    """Number undated rows: they follow a series, unless they repeat its start or its end."""
    history, rows = dict(iter(dataset.frame.groupby("unique_id")["y"])), seen.rows
    offsets = np.zeros(len(seen.names), np.int64)
    for series, y in pd.Series(rows.y).groupby(rows.series):
        if (name := seen.names[series]) in history:
            old, new = history[name].to_numpy(), y.loc[: y.last_valid_index()].to_numpy()
            shared = min(len(old), len(new))
            if np.array_equal(old[-len(new) :], new, equal_nan=True):
                offsets[series] = len(old) - len(new)
            elif len(new) < len(old) / 2 or (old[:shared] == new[:shared]).mean() < 0.8:
                offsets[series] = len(old)
    return replace(seen, rows=replace(rows, ds=rows.ds + offsets[rows.series]))


def _numbered(records: pd.DataFrame, names: np.ndarray) -> pd.DataFrame:
    codes, own = pd.factorize(records["unique_id"])
    numbered = records.drop(columns="unique_id").assign(series=pd.Index(names).get_indexer(list(own))[codes])
    return numbered[numbered["series"] >= 0]


def _rows(records: pd.DataFrame) -> Rows:
    return Rows(records["series"].to_numpy(), pd.Index(records["ds"]), records["y"].to_numpy(), np.arange(len(records)))


def _records(dataset: Dataset, rule: Rule) -> pd.DataFrame:
    """Return the rows that a dataset was made of or, where it has none, its values."""
    if len(dataset._records):
        return dataset._records
    values = pd.concat([dataset.frame, dataset._partial]) if len(dataset._partial) else dataset.frame
    records = values.assign(order=0.0, summed=rule.gathers)
    if not rule.gathers:
        return records
    records = records[records["y"].notna()]
    if rule.frequency is None:
        return records
    ds = pd.DatetimeIndex(records["ds"])
    ends = timestamps.local(rule.frequency.calendar.period_bounds(ds)[1]) - 1
    if stops := [found[1] for note in dataset.notes if (found := _STOP.search(note.text))]:
        ends = np.minimum(ends, timestamps.local(pd.DatetimeIndex(stops[:1]))[0])
    return records.assign(ds=timestamps.like(ds, ends, wall=True))


def _without_outlying_dates(new: pd.DataFrame, old: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    both = _rows(pd.concat([new[["series", "ds", "y"]], old[["series", "ds", "y"]]]))
    kept = without_outlying_dates(both.in_order(), notes).source
    if not (kept < len(new)).any():
        raise InputError(f"The date {both.when(0)} is far from all the others. Check it.")
    return new.iloc[np.sort(kept[kept < len(new)])]


class _Steps:
    """Moves stamps to the steps of their series."""

    def __init__(self, rule: Rule, grid: Grid, names: np.ndarray, new: Rows) -> None:
        self.rule = rule
        known = pd.Index(grid.names).get_indexer(names)
        starts = np.zeros(len(names), np.int64)
        starts[new.series[::-1]] = new.source[::-1]
        self._origins = grid.origins.append(rule.periods(new.ds[starts]))[
            np.where(known >= 0, known, len(grid.names) + np.arange(len(names)))
        ]

    def __call__(self, rows: Rows) -> pd.Index:
        origins, calendar = self._origins[rows.series], self.rule.calendar
        return calendar.shift(origins, calendar.distance(origins, self.rule.periods(rows.ds)))


def _on_calendar(new: pd.DataFrame, steps: _Steps, notes: Notes) -> pd.DataFrame:
    """Return the new records without copies of a reading, and with readings on the dataset's own steps."""
    rule, rows = steps.rule, _rows(new)
    ds, periods, calendar = steps(rows), rule.periods(rows.ds), rule.calendar
    closed = np.zeros(len(new), bool)
    if isinstance(calendar, Opening):
        closed = np.abs(timestamps.local(ds) - timestamps.local(periods)) > calendar.step // 2
    if closed.any():
        fate = f"with the {calendar.unit} before" if rule.gathers else "for nothing"
        text = f"{count(closed.sum(), 'row', 'fall')} in closed time (first at {rows.when(int(closed.argmax()))})"
        notes.warn(f"{text}, counting {fate}. If the opening times have changed, read the whole export anew.")
    if not rule.gathers:
        stamps, new = len(new[~closed].drop_duplicates(["series", "ds"])), new.assign(ds=ds)[~closed]
        if len(new.drop_duplicates(["series", "ds"])) < 0.7 * stamps:
            raise InputError(
                f"The rows are closer together than the dataset's, which has one for each {calendar.unit}."
                " Send rows with that step, or read the whole export anew with the option frequency."
            )
        if (moved := np.asarray(ds != rows.ds) & ~closed).any():
            first = f"{rows.when(int(moved.argmax()))} became {replace(rows, ds=ds).when(int(moved.argmax()))}"
            notes.repair(f"{count(moved.sum(), 'date', 'were')} moved to the nearest step: {first}.")
    if rule.events or (rule.aggregate in ADDING and not rule.gathers):
        return new
    copies = new.duplicated(["series", "ds", "y"]) & new["y"].notna()
    if copies.any():
        notes.repair(f"{count(copies.sum(), 'row', 'repeat')} an earlier one; identical repeats count once.")
    new = new[~copies]
    if not rule.gathers and (shared := new[new["y"].notna()].duplicated(["series", "ds"]).sum()):
        text = f"{count(shared, 'row', 'have')} the date of another row and a value of its own"
        notes.warn(f"{text}; their {rule.aggregate or 'mean'} stands.")
    return new


def _place(rows: Rows, records: pd.DataFrame, steps: _Steps) -> Placed:
    rule, summed = steps.rule, records["summed"].to_numpy()[rows.source]
    how, moved = rule.aggregate or "mean", replace(rows, ds=steps(rows))
    if how == "count" and rule.gathers:
        how, moved = "sum", replace(moved, y=np.where(summed, rows.y, 1))
    elif how in ("count", "distinct") and not rule.gathers:
        how = "sum"
    own, readings = rows.take(~summed), None
    if rule.frequency is not None and not rule.events and not isinstance(rule.calendar, Counted) and len(own):
        distinct = own.take(own.fresh())
        readings = find_step(distinct.ds, distinct.series)
    return Placed(rule, combine(moved.in_order(), how), own, readings, whole=not summed.any())


def _covariates(
    dataset: Dataset, records: pd.DataFrame, new: pd.DataFrame, layout: Layout, names: np.ndarray
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the past and future covariates: from the records at steps with a new value, and as they were elsewhere."""
    old, known = dataset._covariates, ["unique_id", "ds", *dataset.understood.known_covariates]
    if old.columns.empty:
        return pd.DataFrame(index=layout.frame.index), layout.frame.iloc[:0, :2]
    types = old.dtypes.to_dict()
    for name in old.select_dtypes("category"):
        labels = {*old[name].cat.categories, *records.get(COVARIATE + name, old[name]).dropna().unique()}
        types[name] = pd.CategoricalDtype(pd.Index(sorted(labels), dtype=object))

    def gridded(rows: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
        values = rows.reindex(columns=[COVARIATE + name for name in old]).set_axis(old.columns, axis=1)
        return on_grid(values.astype(types), layout.locate(_rows(rows)), layout.grid)

    def as_stored(keys: pd.DataFrame, values: pd.DataFrame) -> pd.DataFrame:
        return pd.concat([keys[["unique_id", "ds"]], values.add_prefix(COVARIATE)], axis=1).assign(y=np.nan)

    stored = [as_stored(dataset.frame, old), as_stored(dataset._ahead, dataset._ahead.iloc[:, 2:])]
    before = _numbered(pd.concat([each for each in stored if len(each)], ignore_index=True), names)
    (history, ahead), (fresh, planned) = gridded(before), gridded(new)
    if records is not new:
        fresh = gridded(records)[0].where(fresh.notna() | history.isna())
    ahead = overlay(ahead, planned, layout.grid.names) if len(ahead) and len(planned) else max(ahead, planned, key=len)
    return fresh.fillna(history), without_blank_end(ahead[known].astype({name: types[name] for name in known[2:]}))
