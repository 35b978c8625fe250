"""Submitting, finding, cancelling and deleting jobs."""

import time
from dataclasses import asdict, dataclass
from typing import Any

from sqlalchemy import delete, func, select
from sqlalchemy.orm import Session

from nostradamus import InputError
from nostradamus.options import ForecastOptions
from nostradamus_backend import datasets, logs, offload
from nostradamus_backend.auth import credentials
from nostradamus_backend.db import chunks, owned
from nostradamus_backend.db.tables import (
    UNFINISHED,
    Benchmarks,
    DatasetRow,
    Job,
    JobStatus,
    Output,
    Reading,
    ReadingContent,
    User,
    new_id,
)
from nostradamus_backend.db.text import one_line
from nostradamus_backend.jobs import lifecycle, queue
from nostradamus_backend.problems import NotFound, Problem
from nostradamus_backend.service import Service


@dataclass(frozen=True)
class Once:
    """An idempotency key, and a digest of the request that came with it."""

    key: str
    digest: str


@dataclass(frozen=True)
class Submission:
    options: ForecastOptions
    name: str | None = None
    future: list[dict[str, Any]] | bytes | None = None  # records, or a file
    once: Once | None = None


def get(session: Session, user: User, job_id: str) -> Job:
    return owned.get(session, Job, user, job_id)


def page(
    session: Session,
    user: User,
    *,
    dataset_id: str | None = None,
    status: JobStatus | None = None,
    limit: int = 50,
    offset: int = 0,
) -> owned.Page[Job]:
    query = owned.rows(Job, user)
    if dataset_id is not None:
        query = query.where(Job.dataset_id == datasets.get(session, user, dataset_id).id)
    if status:
        query = query.where(Job.status == status)
    return owned.page(session, Job, query, limit, offset)


def screen(service: Service, session: Session, user: User, submission: Submission) -> Job | None:
    """Refuse what is over a limit. Return the earlier job, if this submission repeats one."""
    if once := submission.once:
        job = session.scalar(owned.rows(Job, user).filter_by(idempotency_key=credentials.digest(once.key)))
        if job and job.request_digest != once.digest:
            raise InputError("This Idempotency-Key came before with a different request. Use a new key for a new job.")
        if job:
            return job
    horizon, limit = submission.options.horizon, service.settings.max_horizon
    if horizon and horizon > limit:
        raise InputError(
            f"The horizon is over this server's limit of {limit:,} steps (NOSTRADAMUS_MAX_HORIZON). "
            "Ask for fewer steps, or read the data at a coarser frequency."
        )
    unfinished = owned.rows(Job, user).where(Job.status.in_(UNFINISHED))
    if (session.scalar(unfinished.with_only_columns(func.count())) or 0) >= (limit := service.settings.max_queued_jobs):
        detail = (
            f"You are at this server's limit of {limit:,} unfinished jobs (NOSTRADAMUS_MAX_QUEUED_JOBS). "
            "Wait for one to finish, or cancel one."
        )
        raise Problem(429, detail, headers={"Retry-After": "10"})
    return None


def submit(service: Service, user: User, dataset_id: str, submission: Submission) -> Job:
    with service.database.read() as session:
        if earlier := screen(service, session, user, submission):
            return earlier
        reading = datasets.get(session, user, dataset_id).reading
        series = datasets.stored_series(session, reading.id)
    options = submission.options.model_dump(mode="json")
    future = submission.future
    records, files = (None, [future]) if isinstance(future, bytes) else (future, [])
    request = {"options": options, "future": records, "limits": asdict(service.settings.reading_limits)}
    described, extended = service.offload(offload.check, request, series, *files)

    with service.database.write() as session:
        # One user's submissions take turns, so that two cannot both be the first with a key, or the last allowed.
        session.execute(select(User.id).filter_by(id=user.id).with_for_update(key_share=True))
        if earlier := screen(service, session, user, submission):
            return earlier
        dataset = owned.get(session, DatasetRow, user, dataset_id, lock=True)
        if dataset.reading_id != reading.id:
            raise Problem(409, "The dataset was changed by another request meanwhile. Send this one again.")
        if extended:
            reading = Reading(dataset_id=dataset_id, options=reading.options, id=new_id(), **described)
            session.add(reading)
            chunks.write(session, ReadingContent, extended[0], reading_id=reading.id)
        job = Job(
            id=new_id(),
            owner_id=user.id,
            dataset_id=dataset_id,
            reading_id=reading.id,
            name=one_line(submission.name or "") or dataset.name,
            options=options,
            benchmarks=Benchmarks.PENDING if submission.options.benchmark else Benchmarks.OFF,
            turn=queue.first_turn(time.time(), reading.understood["series"], reading.understood["rows"]),
        )
        if once := submission.once:
            job.idempotency_key, job.request_digest = credentials.digest(once.key), once.digest
        session.add(job)
        session.flush()
        lifecycle.plan_when_idle(session, job)
    logs.about(job.id).info("Queued")
    service.wake(1)
    return job


def rename(service: Service, user: User, job_id: str, name: str) -> Job:
    with service.database.write() as session:
        job = owned.get(session, Job, user, job_id, lock=True)
        job.name = one_line(name) or job.name
    return job


def cancel(service: Service, user: User, job_id: str) -> Job:
    """Stop a job. One that has succeeded keeps its forecast, and loses only its unfinished benchmarks."""
    with service.database.write() as session:
        job = owned.get(session, Job, user, job_id, lock=True)
        if not job.active:
            return job
        if job.status == JobStatus.SUCCEEDED:
            lifecycle.skip_tasks(session, job, "Cancelled.")
        else:
            lifecycle.end(session, job, JobStatus.CANCELLED)
    logs.about(job.id).info("Cancelled")
    service.wake(1)
    return job


def remove(service: Service, user: User, job_id: str) -> None:
    with service.database.write() as session:
        dataset = owned.get(session, DatasetRow, user, get(session, user, job_id).dataset_id, lock=True)
        session.execute(delete(Job).filter_by(id=job_id))
        datasets.drop_unused_readings(session, dataset)


def stored_result(session: Session, job: Job) -> bytes:
    if job.status != JobStatus.SUCCEEDED:
        why = {JobStatus.FAILED: f"failed. {job.error}", JobStatus.CANCELLED: "was cancelled."}
        state = why.get(job.status, f"is {job.status}. Ask again when it has succeeded, or add ?wait=60.")
        raise Problem(409, f"There is no forecast, because the job {state}", job_id=job.id, job_status=job.status)
    content = chunks.read(session, Output, job_id=job.id, kind="result")
    if content is None:
        raise NotFound("job")
    return content
