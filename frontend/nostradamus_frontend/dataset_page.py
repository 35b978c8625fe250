"""A dataset's page: what to forecast, how the file was read, and the form that starts a forecast."""

from collections.abc import Callable
from typing import Any

import pandas as pd
from fastapi import APIRouter, Request, Response
from fastapi.responses import RedirectResponse

from nostradamus.options import ForecastOptions
from nostradamus.report.blocks import Cell, Table, TableColumn
from nostradamus.understood import Choice, Understood
from nostradamus.utils.formatting import capitalised, listing
from nostradamus_backend import cache, datasets, jobs, monitoring
from nostradamus_backend.api.dependencies import CurrentUser, ReadSession
from nostradamus_backend.api.schemas import DatasetDocument
from nostradamus_backend.db.tables import JobKind
from nostradamus_frontend import choices, horizons
from nostradamus_frontend.forecast.lineage import Lineage
from nostradamus_frontend.rendering import page
from nostradamus_frontend.unusual import Unusual

router = APIRouter()

_LISTED_SERIES, _LISTED_COLUMNS = 1000, 200
_SUMMED_COLUMNS, _SUMMED_SERIES = 3, 5000  # beyond these, totals take long enough to be left for the user to ask for


@router.get("/datasets/{dataset_id}")
def dataset_page(
    request: Request,
    session: ReadSession,
    user: CurrentUser,
    dataset_id: str,
    series: str = "",
    like: str = "",
    ignore: str | None = None,
    zoom: str = "",
) -> Response:
    """``like`` names an earlier job, whose options fill the form."""
    row = datasets.get(session, user, dataset_id)
    data = cache.dataset(session, row)
    frame, understood = data.frame, data.understood
    names = list(frame["unique_id"].unique()[:_LISTED_SERIES])
    shown = series if series in names else names[0]
    model = Lineage(session, jobs.get(session, user, like)) if like else None
    options, ends = _options(understood, model), horizons.period_ends(data)
    title = shown if understood.series > 1 else capitalised(_what(understood)) or row.name
    unusual = Unusual.of(data, shown, title, options, ignore, zoom)
    label, latest = unusual.timeline.label, jobs.latest(session, row)
    return page(
        request,
        "dataset/page.html",
        dataset=DatasetDocument.of(row),
        latest=latest and Lineage(session, latest),
        questions=_questions(understood),
        unusual=unusual,
        preview=_preview(frame[frame["unique_id"] == shown], label),
        names=names if understood.series > 1 else [],
        shown=shown,
        unit=data._calendar.unit,
        period=(label(frame["ds"].min()), label(frame["ds"].max())),
        options=options,
        followed=model.leader if model and model.leader.follow else None,
        horizon=options.horizon or horizons.suggested(data, ends),
        period_ends=ends,
        columns=understood.columns[:_LISTED_COLUMNS],
        role_lists={option: getattr(understood, option) for option, _ in choices.ROLES.values() if option},
        settings=_settings(understood),
        choices=choices,
    )


@router.get("/datasets/{dataset_id}/latest")
def latest_page(session: ReadSession, user: CurrentUser, dataset_id: str) -> Response:
    """An address to bookmark: the forecast that is under way, or else the latest."""
    row = datasets.get(session, user, dataset_id)
    [overview] = monitoring.overview(session, [row])
    job = overview.pending if overview.pending and overview.pending.active else overview.latest or overview.pending
    return RedirectResponse(f"/forecasts/{job.id}" if job else f"/datasets/{row.id}", 303)


@router.get("/holiday-regions")
def holiday_regions(user: CurrentUser, country: str = "") -> list[tuple[str, str]]:
    return list(choices.regions(country).items())


def _options(understood: Understood, model: Lineage | None) -> ForecastOptions:
    """What the form opens with. Of an earlier job, what belongs to its series is kept only while they are read."""
    summed = understood.additive and 0 < len(understood.id_columns) <= _SUMMED_COLUMNS
    given = {"benchmark": True, "hierarchy": summed and 1 < understood.series <= _SUMMED_SERIES}
    if model:
        dropped = {"benchmark"} if model.job.kind != JobKind.SEARCH else set()
        dropped |= set() if model.same_series else {"hierarchy", "bounds", "ignore", "horizon", "season"}
        given |= {name: value for name, value in model.job.options.items() if name not in dropped}
    return ForecastOptions.model_validate(given, context={"stored": True})


def _what(understood: Understood) -> str:
    chosen = (choice.label for choice in understood.choices if choice.question == "what" and choice.chosen)
    return next(chosen, listing(understood.target))


def _questions(understood: Understood) -> dict[str, list[Choice]]:
    """Each question that has more than one answer, by its name for people."""
    answers = {name: [each for each in understood.choices if each.question == name] for name in choices.QUESTIONS}
    return {choices.QUESTIONS[name]: offered for name, offered in answers.items() if len(offered) > 1}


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
    unset_but_useful |= {"unfinished"} if understood.aggregate else set()
    if understood.series == 1:
        del offered["common_end"]
    else:
        unset_but_useful.add("common_end")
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
