"""What a job has made, as it is stored."""

import io
import tempfile
import zipfile
from typing import IO

from sqlalchemy.orm import Session

from nostradamus_backend.db import chunks
from nostradamus_backend.db.tables import ForecastTable, Job, JobStatus, Output, OutputKind
from nostradamus_backend.problems import NotFound, Problem


def require_forecast(job: Job) -> None:
    if job.status != JobStatus.SUCCEEDED:
        why = {JobStatus.FAILED: f"failed. {job.error}", JobStatus.CANCELLED: "was cancelled."}
        state = why.get(job.status, f"is {job.status}. Ask again when it has succeeded, or add ?wait=60.")
        raise Problem(409, f"There is no forecast, because the job {state}", job_id=job.id, job_status=job.status)


def copy_result(session: Session, job: Job, target: IO[bytes]) -> None:
    """The result's archive, which opens only together with the job's version of the dataset."""
    require_forecast(job)
    if job.expired:
        raise Problem(
            410,
            "Of this older refresh only forecast.csv, forecast.json and the accuracy are kept "
            "(NOSTRADAMUS_KEPT_REFRESHES). Open a later one.",
        )
    if not chunks.copy(session, Output, target, job_id=job.id, kind=OutputKind.RESULT):
        raise NotFound("job")


def copy_forecast(session: Session, job: Job, target: IO[bytes]) -> None:
    """The forecast table, as Parquet."""
    require_forecast(job)
    if not chunks.copy(session, ForecastTable, target, job_id=job.id):
        with tempfile.TemporaryFile() as result:  # releases before 0.3 have it only in there
            copy_result(session, job, result)
            target.write(zipfile.ZipFile(result).read("forecast.parquet"))


def forecast(session: Session, job: Job) -> bytes:
    copy_forecast(session, job, buffer := io.BytesIO())
    return buffer.getvalue()
