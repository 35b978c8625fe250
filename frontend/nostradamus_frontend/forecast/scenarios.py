"""The planned values of the known covariates, and a change to them."""

from typing import Literal

import numpy as np
import pandas as pd
from pydantic import BaseModel

from nostradamus import InputError
from nostradamus.hierarchy.structure import Hierarchy
from nostradamus.report import marks
from nostradamus.report.blocks import Cell, Table, TableColumn
from nostradamus.report.focus import Focus
from nostradamus.report.outlook import compared
from nostradamus.utils.formatting import MISSING, number
from nostradamus_backend.db.tables import Job

_ROWS = 120


class Change(BaseModel):
    series: str | None = None
    everywhere: bool = False
    column: str = ""
    how: Literal["set", "percent", "add"] = "set"
    value: str = ""
    first: str = ""
    last: str = ""


def _planned(focus: Focus, everywhere: bool = False) -> pd.DataFrame:
    """The future values over the horizon, of the series in view or of those that it sums."""
    assert focus.result._dataset
    ahead, nodes = focus.result._dataset._ahead, focus.result._evidence.nodes
    ahead = ahead[ahead.groupby("unique_id", sort=False).cumcount() < len(focus.forecast)]
    if everywhere:
        return ahead
    if nodes is None:
        return focus.rows(ahead)
    hierarchy, names = Hierarchy(nodes), nodes["unique_id"].to_numpy()
    parts = hierarchy.summing[np.flatnonzero(names == focus.name)].indices
    return ahead[ahead["unique_id"].isin(names[hierarchy.sums + parts])]


def plan_table(focus: Focus, columns: tuple[str, ...]) -> Table | None:
    """None for a sum, whose series each have their own plan."""
    rows = _planned(focus)
    if rows["unique_id"].nunique() != 1:
        return None
    shown = rows.head(_ROWS)
    values = [
        TableColumn.of_text(name, shown[name].astype(object).fillna(MISSING))
        if shown[name].dtype == "category"
        else TableColumn.of_numbers(name, shown[name])
        for name in columns
    ]
    return Table(
        title=focus.titled("The plan behind this forecast"),
        caption=f"The first {_ROWS} steps." if len(rows) > _ROWS else "",
        columns=[TableColumn.of_text("When", map(focus.timeline.label, shown["ds"])), *values],
        scrolls=True,
    )


def changed(focus: Focus, change: Change) -> pd.DataFrame:
    """The rows that the change touches, under the file's own column names, as a job's ``future`` takes them."""
    data = focus.result._dataset
    if data is None or change.column not in data.understood.known_covariates:
        raise InputError(f"{change.column!r:.80} is not a column whose future is known. Choose one that is.")
    rows = _planned(focus, change.everywhere)
    if change.first and change.last:
        rows = rows[marks.ignored(rows, [(change.first, change.last)])] if _in_order(change) else rows[:0]
    if rows.empty:
        raise InputError("No step of the forecast lies between those dates. Choose dates within it, the earlier first.")
    ids = data._id_values().loc[rows["unique_id"]].set_axis(rows.index)
    time = data.understood.time_column
    values = {time[0] if len(time) == 1 else "ds": rows["ds"], change.column: _values(rows[change.column], change)}
    return pd.concat([ids, pd.DataFrame(values)], axis=1).drop_duplicates()


def _in_order(change: Change) -> bool:
    return (len(change.first), change.first) <= (len(change.last), change.last)


def _values(planned: pd.Series, change: Change) -> pd.Series | str | float:
    if planned.dtype == "category":
        if change.how != "set" or change.value not in planned.cat.categories:
            raise InputError(
                f"{change.column} holds labels. Set it to one of: {', '.join(planned.cat.categories[:20])}."
            )
        return change.value
    value = pd.to_numeric(change.value.replace("−", "-").strip().removesuffix("%"), errors="coerce")
    if not np.isfinite(value):
        raise InputError(f"{change.value!r:.40} is not a number. Write it as 9.5 or -10; for yes and no, 1 and 0.")
    return {"set": float(value), "add": planned + value, "percent": planned * (1 + value / 100)}[change.how]


def standing(scenario: Job, original: Job | None) -> Cell:
    """A scenario's total over all series, and how it differs from the original's."""
    ours, theirs = (((job and job.summary) or {}).get("total") for job in (scenario, original))
    if not ours:
        return Cell(MISSING)
    if not theirs or scenario is original or theirs["span"] != ours["span"]:
        return Cell(number(ours["value"], 4))
    return Cell(number(ours["value"], 4), detail=compared(ours["value"], theirs["value"], "the original"))
