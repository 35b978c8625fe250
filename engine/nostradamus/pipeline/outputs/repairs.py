"""Tells the user what was set aside or taken as a limit, with its dates."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from nostradamus.ensemble.limits import limits_at
from nostradamus.notes import Note
from nostradamus.pipeline.log import Log
from nostradamus.pipeline.outputs.notes import some_of
from nostradamus.selection.plan import Plan
from nostradamus.utils import timestamps
from nostradamus.utils.formatting import listing, number

SHOWN = 3
_SENTENCES = {
    "stock-out": "Zeros were taken for a stock-out or a closure, and are not expected to come again: {}.",
    "repeated value": "One value repeated through whole seasons was taken for a gap in the recording: {}.",
    "shock": "Values far from the usual course were taken for a passing shock, and were not learnt from: {}.",
    "new level": "The level changed at once, and the forecast follows the new one: {}.",
}


def tables(plan: Plan, log: Log) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the stretches (unique_id, first, last, kind), and the outliers (unique_id, ds)."""
    found = pd.DataFrame(sorted(log.stretches), columns=["row", "kind", "start", "end"])
    rows, ds = found["row"].to_numpy(int), pd.Index(plan.dataset.frame["ds"])
    first, end = (plan.ends[rows] + found[name].to_numpy(int) for name in ("start", "end"))
    lone = (found["kind"] == "outlier").to_numpy(bool)
    aside = pd.DataFrame({"unique_id": plan.ids[rows], "first": ds[first], "last": ds[end - 1], "kind": found["kind"]})
    odd = [place for start, stop in zip(first[lone], end[lone], strict=True) for place in range(start, stop)]
    return aside[~lone].reset_index(drop=True), plan.dataset.frame.iloc[odd][["unique_id", "ds"]].reset_index(drop=True)


def _dates(table: pd.DataFrame, first: str, last: str, *, named: bool) -> str:
    """The latest few, since those matter most."""
    shown = table.sort_values(last, kind="stable").iloc[-SHOWN:]
    starts, ends = (timestamps.written(pd.Index(shown[name])) for name in (first, last))
    texts = [
        (start if start == end else f"{start} to {end}") + (f" in {name!r}" if named else "")
        for name, start, end in zip(shown["unique_id"], starts, ends, strict=True)
    ]
    return listing(texts + [f"{len(table) - SHOWN:,} earlier"] * (len(table) > SHOWN))


def repair_notes(plan: Plan, aside: pd.DataFrame, outliers: pd.DataFrame, log: Log) -> Iterator[Note]:
    many = len(plan.ids) > 1
    for kind, table in aside.groupby("kind", sort=True):
        yield Note(text=_SENTENCES[kind].format(_dates(table, "first", "last", named=many)), kind="repair")
    if len(outliers):
        text = "One value was" if len(outliers) == 1 else f"{len(outliers):,} values were"
        dates = _dates(outliers, "ds", "ds", named=many)
        yield Note(text=f"{text} far out of line, and not allowed to steer the forecast: {dates}.", kind="repair")
    if log.unexamined:
        yield Note(text="The list of values that were set aside could not be finished.", kind="warning")
    yield from _limit_notes(plan)


def _limit_notes(plan: Plan) -> Iterator[Note]:
    names = np.concatenate([group.ids for group in plan.groups])
    limits = np.array([limits_at(one, 0, plan.horizon) for group in plan.groups for one in group.series])
    shut = (limits[:, 1] == 0) & (limits[:, 0] == 0)
    low, high = (np.where(shut, np.nan, limits[:, side]) for side in (0, 1))
    ceilings, floors = np.fmin.reduce(high, axis=1), np.fmax.reduce(low, axis=1)
    kinds = [
        (
            np.isfinite(ceilings),
            "has often reached {} and never passed it, so the forecast does not either",
            ceilings,
            "its highest value",
        ),
        (
            np.isfinite(floors) & (floors != 0),
            "has shown that it does not fall below {}, so the forecast does not either",
            floors,
            "a certain value",
        ),
        (shut.any(axis=1), "has always been zero at some hours or on some weekdays, and stays so", ceilings, ""),
    ]
    for found, sentence, values, vague in kinds:
        if found.any():
            who = (
                "The series"
                if len(names) == 1
                else f"Each of {some_of(names[found])}"
                if found.sum() > 1
                else repr(names[found][0])
            )
            value = number(values[found][0], 6) if len(set(values[found])) == 1 else vague
            yield Note(text=f"{who} {sentence.format(value)}.")
