"""A forecast's page, from the queue to the result."""

from fastapi import APIRouter, Request, Response

from nostradamus.report.findings import findings, outlook
from nostradamus.report.focus import Focus
from nostradamus.report.sections.forecast import fan_chart
from nostradamus.report.sections.holdout import holdout_section
from nostradamus_backend import jobs, loading
from nostradamus_backend.dependencies import CurrentUser, ReadSession
from nostradamus_frontend.rendering import page

router = APIRouter()


@router.get("/forecasts/{job_id}")
def forecast_page(request: Request, session: ReadSession, user: CurrentUser, job_id: str) -> Response:
    job = jobs.get(session, user, job_id)
    if job.status != "succeeded":
        return page(request, "running.html", user=user, job=job)
    focus = Focus.on(loading.result(session, job))
    answer = {"outlook": outlook(focus), "findings": findings(focus), "fan": fan_chart(focus)}
    return page(request, "result.html", user=user, job=job, focus=focus, section=holdout_section(focus), **answer)
