"""/jobs"""

from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request, Response

from nostradamus.options import ForecastOptions, Options
from nostradamus_backend import jobs, monitoring
from nostradamus_backend.api import PREFIX
from nostradamus_backend.api.dependencies import CurrentService, CurrentUser, owned_job_id
from nostradamus_backend.api.forms import FUTURE_FILE, Filled, UploadForm
from nostradamus_backend.api.idempotency import IdempotencyKey, once
from nostradamus_backend.api.schemas import JobChanges, JobDocument, JobRequest, Limit, Listing, Name, Offset
from nostradamus_backend.api.waiting import LONGEST_WAIT, in_turn, wait_for
from nostradamus_backend.db.tables import Job, JobKind, JobStatus

router = APIRouter(prefix="/jobs", tags=["Jobs"])


class _ScenarioOptions(Options):
    name: Name | None = None


_SCENARIO_FORM = UploadForm({"file": FUTURE_FILE}, _ScenarioOptions)


@router.post("", status_code=202)
async def submit_job(
    service: CurrentService,
    user: CurrentUser,
    body: JobRequest,
    response: Response,
    idempotency_key: IdempotencyKey = None,
) -> JobDocument:
    """Queue a forecast of a dataset, or a refresh of a job. Poll the Location header until the status is final."""
    request = once(idempotency_key, dict(body))
    submission = jobs.Submission(body.for_engine(), body.name, body.future, request, body.based_on, body.follow)
    return _accepted(await in_turn(service, jobs.submit, service, user, body.dataset_id, submission), response)


@router.post("/{job_id}/scenarios", status_code=202, openapi_extra=_SCENARIO_FORM.openapi)
async def submit_scenario(
    service: CurrentService,
    user: CurrentUser,
    job_id: Annotated[str, Depends(owned_job_id)],
    form: Annotated[Filled, Depends(_SCENARIO_FORM)],
    response: Response,
) -> JobDocument:
    """As POST /jobs with based_on and future, for future values that are in a file."""
    name = _ScenarioOptions.parse(**form.fields).name

    def submit() -> Job:
        submission = jobs.Submission(ForecastOptions(), name, form.files["file"].read(), based_on=job_id)
        return jobs.submit(service, user, None, submission)

    return _accepted(await in_turn(service, submit), response)


def _accepted(job: Job, response: Response) -> JobDocument:
    response.headers["Location"] = f"{PREFIX}/jobs/{job.id}"
    return JobDocument.model_validate(job)


@router.get("")
def list_jobs(
    service: CurrentService,
    user: CurrentUser,
    dataset_id: str | None = None,
    status: JobStatus | None = None,
    kind: JobKind | None = None,
    based_on: str | None = None,
    limit: Limit = 50,
    offset: Offset = 0,
) -> Listing[JobDocument]:
    """Your jobs, the newest first."""
    with service.database.read() as session:
        page = jobs.page(
            session,
            user,
            dataset_id=dataset_id,
            status=status,
            kind=kind,
            based_on=based_on,
            limit=limit,
            offset=offset,
        )
    return Listing[JobDocument].model_validate(page)


@router.get("/{job_id}")
async def get_job(
    request: Request,
    user: CurrentUser,
    job_id: str,
    wait: Annotated[float, Query(ge=0, le=LONGEST_WAIT, description="Seconds to wait for a final status.")] = 0,
) -> JobDocument:
    return JobDocument.model_validate(await wait_for(request, user, job_id, wait))


@router.patch("/{job_id}")
def rename_job(service: CurrentService, user: CurrentUser, job_id: str, changes: JobChanges) -> JobDocument:
    """Rename a job, or turn following on or off."""
    return JobDocument.model_validate(jobs.change(service, user, job_id, changes.name, changes.follow))


@router.post("/{job_id}/cancel")
def cancel_job(service: CurrentService, user: CurrentUser, job_id: str) -> JobDocument:
    """Stop a job. One that has already ended keeps its status, and only its pending benchmarks stop."""
    return JobDocument.model_validate(jobs.cancel(service, user, job_id))


@router.delete("/{job_id}", status_code=204)
def delete_job(service: CurrentService, user: CurrentUser, job_id: str) -> None:
    """Delete a job and its result, stopping it if it runs."""
    monitoring.update_accuracy(service, user, jobs.remove(service, user, job_id))
