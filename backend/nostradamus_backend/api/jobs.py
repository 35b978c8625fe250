"""/jobs"""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from nostradamus_backend import jobs
from nostradamus_backend.api import PREFIX
from nostradamus_backend.api.dependencies import CurrentService, CurrentUser
from nostradamus_backend.api.idempotency import IdempotencyKey, once
from nostradamus_backend.api.schemas import JobDocument, JobRequest, Limit, Listing, Offset, Renaming
from nostradamus_backend.api.waiting import LONGEST_WAIT, in_turn, wait_for
from nostradamus_backend.db.tables import JobStatus

router = APIRouter(prefix="/jobs", tags=["Jobs"])


@router.post("", status_code=202)
async def submit_job(
    service: CurrentService,
    user: CurrentUser,
    body: JobRequest,
    response: Response,
    idempotency_key: IdempotencyKey = None,
) -> JobDocument:
    """Queue a forecast of a dataset. Follow the Location header until the status is final."""
    submission = jobs.Submission(body.for_engine(), body.name, body.future, once(idempotency_key, dict(body)))
    job = await in_turn(service, jobs.submit, service, user, body.dataset_id, submission)
    response.headers["Location"] = f"{PREFIX}/jobs/{job.id}"
    return JobDocument.model_validate(job)


@router.get("")
def list_jobs(
    service: CurrentService,
    user: CurrentUser,
    dataset_id: str | None = None,
    status: JobStatus | None = None,
    limit: Limit = 50,
    offset: Offset = 0,
) -> Listing[JobDocument]:
    """Your jobs, the newest first."""
    with service.database.read() as session:
        page = jobs.page(session, user, dataset_id=dataset_id, status=status, limit=limit, offset=offset)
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
def rename_job(service: CurrentService, user: CurrentUser, job_id: str, changes: Renaming) -> JobDocument:
    return JobDocument.model_validate(jobs.rename(service, user, job_id, changes.name))


@router.post("/{job_id}/cancel")
def cancel_job(service: CurrentService, user: CurrentUser, job_id: str) -> JobDocument:
    """Stop a job. One that has already ended keeps its status, and only its pending benchmarks stop."""
    return JobDocument.model_validate(jobs.cancel(service, user, job_id))


@router.delete("/{job_id}", status_code=204)
def delete_job(service: CurrentService, user: CurrentUser, job_id: str) -> None:
    """Delete a job and its result, stopping it if it runs."""
    jobs.remove(service, user, job_id)
