"""The list of forecasts, and one forecast's page, from the queue to the result."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from pydantic import BaseModel, Field
from sqlalchemy.orm import Session

from nostradamus.report.blocks import Cell, Chart, Table, TableColumn
from nostradamus.report.findings import findings, outlook
from nostradamus.report.focus import Focus
from nostradamus.report.sections import SECTIONS
from nostradamus.report.sections.forecast import fan, fan_chart
from nostradamus.report.sections.models import describe
from nostradamus.report.sections.series import ORDERS, ordered, series_table
from nostradamus.utils.formatting import capitalised, duration, listing
from nostradamus_backend import cache
from nostradamus_backend.api.dependencies import CurrentService, CurrentUser, ReadSession
from nostradamus_backend.api.schemas import Standing
from nostradamus_backend.db.tables import DatasetRow, Job, Reading
from nostradamus_backend.jobs import presence
from nostradamus_backend.jobs import records as job_records
from nostradamus_frontend import repeating
from nostradamus_frontend.paging import PAGE_SIZE, PageNumber, Pager
from nostradamus_frontend.rendering import address, page

router = APIRouter()


class _View(BaseModel):
    """What is in view is in the address, so that it survives a reload and can be shared."""

    tab: str = ""
    series: str | None = None
    search: str = ""
    order: str = "wape"
    page: int = Field(1, ge=1)


@router.get("/forecasts")
def forecasts_page(request: Request, session: ReadSession, user: CurrentUser, number: PageNumber = 1) -> Response:
    pager = Pager.nearest(number, job_records.page(session, user, limit=0).total)
    listed = job_records.page(session, user, limit=PAGE_SIZE, offset=pager.start).items
    return page(request, "forecasts.html", jobs=listed, pager=pager)


@router.get("/forecasts/{job_id}")
def forecast_page(
    request: Request,
    service: CurrentService,
    session: ReadSession,
    user: CurrentUser,
    job_id: str,
    view: Annotated[_View, Query()],
) -> Response:
    # Asked first: a request that waits for a second connection while it holds one could starve the pool.
    stalled = not presence.alive(service.database)
    job = job_records.get(session, user, job_id)
    if job.status != "succeeded":
        first = _provisional(session, job) if job.active and job.has_provisional else None
        return page(request, "running.html", job=job, provisional=first, standings=_standings(job), stalled=stalled)

    focus = Focus.on(cache.result(session, job), view.series)
    tabs = {title.lower(): title for title in (*["Series"] * focus.many, *SECTIONS, "Repeat")}
    tab = view.tab if view.tab in tabs else next(iter(tabs))
    if tab == "series":
        panel = _series_panel(request, focus, view)
    elif tab == "repeat":
        panel = _repeat_panel(request, session, job, focus, signed_in=user.email is not None)
    else:
        panel = {"section": SECTIONS[tabs[tab]](focus)}
    answer = {"outlook": outlook(focus), "findings": findings(focus), "fan": fan_chart(focus)}
    return page(request, "result.html", job=job, focus=focus, tabs=tabs, tab=tab, **answer, **panel)


def _series_panel(request: Request, focus: Focus, view: _View) -> dict[str, Any]:
    scores = ordered(focus.result, view.order if view.order in ORDERS else "wape", view.search.strip())
    pager = Pager.nearest(view.page, len(scores))
    table = series_table(scores.iloc[pager.start : pager.stop], focus.name, lambda name: address(request, series=name))
    return {"table": table, "pager": pager, "view": view, "orders": ORDERS}


def _repeat_panel(request: Request, session: Session, job: Job, focus: Focus, *, signed_in: bool) -> dict[str, Any]:
    call = repeating.Call.of(
        session.get_one(DatasetRow, job.dataset_id).filename,
        session.get_one(Reading, job.reading_id).options,
        focus.summary.options,
    )
    return {"curl": call.curl(str(request.base_url), with_key=signed_in), "python": call.python()}


def _provisional(session: Session, job: Job) -> Chart | None:
    forecast = cache.provisional(session, job)
    if forecast is None or forecast.empty:
        return None
    data, name = cache.dataset(session, job), forecast["unique_id"].iloc[0]
    title = name if data.understood.series > 1 else capitalised(listing(data.understood.target))
    history, ahead = (table[table["unique_id"] == name] for table in (data.frame, forecast))
    return fan(title, history, ahead, data._calendar.unit)


def _standings(job: Job) -> Table:
    rows = [Standing.model_validate(standing) for standing in job.standings]
    rows.sort(key=lambda row: (row.validation_mae is None, row.validation_mae))
    details = [describe(row.model) if row.status == "ok" else f"{row.status.capitalize()}: {row.error}" for row in rows]
    columns = [
        TableColumn("Model", [Cell(row.model, detail=detail) for row, detail in zip(rows, details, strict=True)]),
        TableColumn.of_numbers("Search MAE", (row.validation_mae for row in rows), bars=True),
        TableColumn("Time", [Cell(duration(row.seconds)) for row in rows], numeric=True),
    ]
    caption = "Each model's typical error in the search so far. Smaller is better."
    return Table(title="Models tried", caption=caption, columns=columns, highlight=0)
