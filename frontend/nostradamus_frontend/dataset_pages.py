"""The list of datasets, and the screen that shows how one was read."""

from collections.abc import Callable
from typing import Any

import pandas as pd
from fastapi import APIRouter, Request, Response

from nostradamus.report.blocks import Cell, Table, TableColumn
from nostradamus.report.sections.data import history_chart
from nostradamus.report.timeline import TimeAxis
from nostradamus.understood import Understood
from nostradamus.utils.formatting import capitalised, listing
from nostradamus_backend import cache, datasets
from nostradamus_backend.api.dependencies import CurrentUser, ReadSession
from nostradamus_backend.api.schemas import DatasetDocument, JobOptions
from nostradamus_backend.jobs import records as job_records
from nostradamus_frontend import choices
from nostradamus_frontend.paging import PAGE_SIZE, PageNumber, Pager
from nostradamus_frontend.rendering import page

router = APIRouter()

_LISTED_SERIES, _LISTED_COLUMNS = 1000, 200


@router.get("/datasets")
def datasets_page(request: Request, session: ReadSession, user: CurrentUser, number: PageNumber = 1) -> Response:
    pager = Pager.nearest(number, datasets.page(session, user, limit=0).total)
    rows = datasets.page(session, user, limit=PAGE_SIZE, offset=pager.start).items
    return page(request, "datasets.html", datasets=list(map(DatasetDocument.of, rows)), pager=pager)


@router.get("/datasets/{dataset_id}")
def dataset_page(
    request: Request, session: ReadSession, user: CurrentUser, dataset_id: str, series: str = "", like: str = ""
) -> Response:
    """``like`` names an earlier job, whose options fill the form."""
    row = datasets.get(session, user, dataset_id)
    data = cache.dataset(session, row)
    frame, understood, unit = data.frame, data.understood, data._calendar.unit
    names = list(frame["unique_id"].unique()[:_LISTED_SERIES]) if understood.series > 1 else []
    shown = series if series in names else next(iter(names), None)
    history = frame if shown is None else frame[frame["unique_id"] == shown]
    options = JobOptions().model_dump() | (job_records.get(session, user, like).options if like else {})
    label = TimeAxis(history["ds"], unit).label
    return page(
        request,
        "dataset.html",
        dataset=DatasetDocument.of(row),
        chart=history_chart(shown or capitalised(listing(understood.target)) or row.name, history, unit),
        preview=_preview(history, label),
        names=names,
        shown=shown,
        unit=unit,
        period=(label(frame["ds"].min()), label(frame["ds"].max())),
        options=options,
        columns=understood.columns[:_LISTED_COLUMNS],
        role_lists={option: getattr(understood, option) for option, _ in choices.ROLES.values() if option},
        settings=_settings(understood),
        choices=choices,
    )


def _preview(history: pd.DataFrame, label: Callable[[Any], str]) -> Table:
    """The ends of a series, unrounded, to check against the file."""
    rows = history if len(history) <= 6 else history.iloc[[0, 1, 2, -3, -2, -1]]
    values = [Cell("missing" if pd.isna(value) else f"{value:,.12g}") for value in rows["y"]]
    columns = [TableColumn.of_text("When", map(label, rows["ds"])), TableColumn("Value", values, numeric=True)]
    return Table(title="The first and last values, as read", columns=columns)


def _as_field(value: Any) -> str:
    if isinstance(value, tuple):
        return "; ".join(value)
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else {"\t": "tab", " ": "space"}.get(value, str(value))


def _settings(understood: Understood) -> dict[str, tuple[choices.Setting, str]]:
    """The reading options that apply to this file, each with its value in force."""
    offered = dict(choices.READING)
    if len(understood.sheets) > 1:
        offered = {"sheet": choices.Setting("Sheet", {sheet: sheet for sheet in understood.sheets}), **offered}
    unset_but_useful = {"missing_values", "aggregate"} if understood.frequency else {"missing_values"}
    settings = {}
    for name, setting in offered.items():
        current, values = _as_field(getattr(understood, name)), setting.values
        if not current and name not in unset_but_useful:
            continue
        if name == "frequency":
            values = {value: text for value, text in values.items() if text.lower() != understood.step.lower()}
            values = {current: "", **values} | {current: capitalised(understood.step)}
        elif values and current not in values:
            values = {current: current or "Decide for me", **values}
        settings[name] = setting._replace(values=values), current
    return settings
