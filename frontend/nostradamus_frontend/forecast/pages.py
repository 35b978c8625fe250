"""The list of forecasts, and one forecast's page, from the queue to the result."""

import io
from dataclasses import replace
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import JSONResponse
from sqlalchemy.orm import Session

from nostradamus import InputError
from nostradamus.monitoring.accuracy import LiveAccuracy
from nostradamus.report.blocks import Cell, Chart, Table, TableColumn
from nostradamus.report.findings import Finding, findings, unticked, warnings
from nostradamus.report.focus import Focus
from nostradamus.report.outlook import outlook
from nostradamus.report.sections.forecast import fan, fan_chart
from nostradamus.report.sections.models import describe
from nostradamus.report.timeline import TimeAxis
from nostradamus.utils.exports import write_json
from nostradamus.utils.formatting import capitalised, duration, listing
from nostradamus_backend import cache, jobs
from nostradamus_backend.api.dependencies import CurrentService, CurrentUser, ReadSession
from nostradamus_backend.api.schemas import Standing
from nostradamus_backend.db.tables import Job, JobStatus
from nostradamus_backend.jobs import presence
from nostradamus_frontend.forecast import scenarios
from nostradamus_frontend.forecast.lineage import Lineage, in_words, live_accuracy
from nostradamus_frontend.forecast.tabs import WORKINGS, Tabs, View
from nostradamus_frontend.paging import PAGE_SIZE, PageNumber, Pager
from nostradamus_frontend.rendering import page

router = APIRouter()


@router.get("/forecasts")
def forecasts_page(request: Request, session: ReadSession, user: CurrentUser, number: PageNumber = 1) -> Response:
    pager = Pager.nearest(number, jobs.page(session, user, limit=0).total)
    listed = jobs.page(session, user, limit=PAGE_SIZE, offset=pager.start).items
    return page(request, "forecast/list.html", jobs=listed, pager=pager)


@router.get("/forecasts/{job_id}")
def forecast_page(
    request: Request,
    service: CurrentService,
    session: ReadSession,
    user: CurrentUser,
    job_id: str,
    view: Annotated[View, Query()],
) -> Response:
    # Asked first: a request that waits for a second connection while it holds one could starve the pool.
    stalled = not presence.alive(service.database)
    job = jobs.get(session, user, job_id)
    if job.status != JobStatus.SUCCEEDED or job.expired:
        first = _provisional(session, job) if job.active and job.has_provisional else None
        values = {"provisional": first, "standings": _standings(job), "stalled": stalled}
        return page(request, "forecast/running.html", job=job, **values)

    lineage = Lineage(session, job)
    earlier = cache.result(session, lineage.earlier) if lineage.earlier else None
    focus = replace(Focus.on(cache.result(session, job), view.series), view=view.zoom, earlier=earlier)
    tabs = Tabs(request, lineage, focus, view)
    live = live_accuracy(session, lineage.dataset) if lineage.same_series and not lineage.is_scenario else None
    return page(
        request,
        "forecast/result.html",
        job=job,
        lineage=lineage,
        focus=focus,
        view=view,
        live=live,
        outlook=outlook(focus),
        findings=_with_live_accuracy(findings(focus), live),
        warnings=warnings(focus),
        fan=fan_chart(focus),
        tabs=tabs.titles,
        workings=WORKINGS,
        tab=tabs.current,
        **tabs.panel(),
    )


@router.get("/forecasts/{job_id}/plan")
def changed_plan(
    session: ReadSession, user: CurrentUser, job_id: str, change: Annotated[scenarios.Change, Query()]
) -> Response:
    """The future values that a change gives, for the page to send as a scenario."""
    focus = Focus.on(cache.result(session, jobs.get(session, user, job_id)), change.series)
    try:
        write_json(scenarios.changed(focus, change), rows := io.BytesIO())
    except InputError as error:
        return JSONResponse({"detail": str(error)}, 422)
    return Response(rows.getvalue(), media_type="application/json")


def _with_live_accuracy(verdict: list[Finding], live: LiveAccuracy | None) -> list[Finding]:
    """What has really happened outranks the test."""
    if live is None:
        return verdict
    if not live.worse:
        return [Finding("Checked against new data.", f" {in_words(live)}"), *verdict]
    return [Finding("It has become worse.", f" {in_words(live)}", "caution"), *unticked(verdict)]


def _provisional(session: Session, job: Job) -> Chart | None:
    forecast = cache.provisional(session, job)
    if forecast is None or forecast.empty:
        return None
    data = cache.dataset(session, job)
    name = data.frame["unique_id"].iloc[0]
    history, ahead = (table[table["unique_id"] == name] for table in (data.frame, forecast))
    if ahead.empty:
        return None
    title = name if data.understood.series > 1 else capitalised(listing(data.understood.target))
    return fan(title, history, ahead, TimeAxis(history["ds"], data._calendar.unit))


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
