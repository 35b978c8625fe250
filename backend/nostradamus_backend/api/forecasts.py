"""/forecasts: upload, run and download in one call."""

from typing import Annotated, Literal

from fastapi import APIRouter, Depends, Request, Response
from pydantic import Field

from nostradamus.reading.options import ReadOptions
from nostradamus_backend import datasets, jobs
from nostradamus_backend.api import PREFIX
from nostradamus_backend.api.dependencies import CurrentService, CurrentUser
from nostradamus_backend.api.downloads import MEDIA_TYPES, file_response
from nostradamus_backend.api.forms import FUTURE_FILE, Filled, UploadForm
from nostradamus_backend.api.idempotency import IdempotencyKey, once
from nostradamus_backend.api.schemas import JobDocument, JobOptions
from nostradamus_backend.api.waiting import LONGEST_WAIT, in_turn, wait_for
from nostradamus_backend.db.tables import Job, JobStatus, UploadKind, User
from nostradamus_backend.problems import Problem
from nostradamus_backend.service import Service

router = APIRouter(tags=["Forecasts"])


class _Delivery(JobOptions):
    format: Literal["csv", "json", "xlsx", "html"] = Field(
        "csv", description="The forecast as a table, or html for the report, which also waits for the benchmarks."
    )
    wait: float = Field(300, ge=0, le=LONGEST_WAIT, description="Seconds after which the answer is 202, with the job.")


_FORM = UploadForm(
    {"file": "The data.", "future": FUTURE_FILE},
    _Delivery,
    ReadOptions,
)


@router.post(
    "/forecasts",
    openapi_extra=_FORM.openapi,
    response_class=Response,
    responses={
        200: {"description": "The forecast.", "content": {kind: {} for kind in MEDIA_TYPES.values()}},
        202: {"description": "The job is still under way.", "model": JobDocument},
    },
)
async def forecast(
    request: Request,
    service: CurrentService,
    user: CurrentUser,
    form: Annotated[Filled, Depends(_FORM)],
    idempotency_key: IdempotencyKey = None,
) -> Response:
    """Upload a file, forecast it and return the forecast. The Location header names the job, which is kept."""
    options = _Delivery.parse(**form.given(_Delivery))
    job = await in_turn(service, _submit, service, user, form, options, idempotency_key)
    job = await wait_for(request, user, job.id, options.wait, benchmarks=options.format == "html")
    address = f"{PREFIX}/jobs/{job.id}"
    if job.status == JobStatus.FAILED:
        raise Problem(422, f"The forecast failed. {job.error}", headers={"Location": address}, job_id=job.id)
    if job.finished_at:
        name = "report.html" if options.format == "html" else f"forecast.{options.format}"
        response = await in_turn(service, file_response, service, job, name, {})
    else:
        response = Response(JobDocument.model_validate(job).model_dump_json(), 202, media_type="application/json")
    response.headers.update({"Location": address, "Link": f'<{address}/report.html>; rel="describedby"'})
    return response


def _submit(service: Service, user: User, form: Filled, options: JobOptions, key: str | None) -> Job:
    files = form.uploads()
    reading, forecasting = ReadOptions.parse(**form.given(ReadOptions)), options.for_engine()
    # How the answer is delivered is no part of the job, so a repeat may wait longer or ask for another format.
    request = once(key, dict(reading) | dict(forecasting), *files.values())
    submission = jobs.Submission(
        forecasting, options.name, files.get(UploadKind.FUTURE), request, follow=options.follow
    )
    with service.database.read() as session:
        if job := jobs.screen(service, session, user, submission):
            return job
    dataset = datasets.create(
        service, user, form.files["file"].name, {UploadKind.ROWS: files[UploadKind.ROWS]}, reading
    )
    try:
        job = jobs.submit(service, user, dataset.id, submission)
        return job
    finally:
        if job is None or job.dataset_id != dataset.id:
            datasets.remove(service, user, dataset.id)  # the caller never learns its id
