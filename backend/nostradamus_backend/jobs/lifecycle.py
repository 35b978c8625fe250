"""The changes of a job's state that both the web process and the workers make.

Whoever changes a job or its tasks locks the job's row first. So the last of two tasks that finish
together always sees that it is the last, and no two transactions take their locks in opposite orders.
"""

import time
from typing import Any

from sqlalchemy import bindparam, delete, select, update
from sqlalchemy.orm import Session

from nostradamus_backend.db.tables import (
    Benchmarks,
    Job,
    JobStatus,
    Output,
    OutputKind,
    Reading,
    TaskRow,
    TaskState,
    now,
)
from nostradamus_backend.db.text import one_line
from nostradamus_backend.jobs import queue

_PLANNING_SECONDS = 3600
# Built once, because they run for every task.
_LOCK = select(Job).where(Job.id == bindparam("job")).with_for_update()
_UNFINISHED = select(TaskRow.id).where(TaskRow.job_id == bindparam("job"), TaskRow.state != TaskState.DONE).limit(1)


def lock(session: Session, job_id: str) -> Job | None:
    return session.scalar(_LOCK, {"job": job_id})


def enqueue(session: Session, reading: Reading, *, options: dict[str, Any], **columns: Any) -> Job:
    """Add a job on a version of a dataset, with the task that plans it."""
    job = Job(
        dataset_id=reading.dataset_id,
        reading_id=reading.id,
        dataset_version=reading.version,
        options=options,
        benchmarks=Benchmarks.PENDING if options["benchmark"] else Benchmarks.OFF,
        turn=queue.first_turn(time.time(), reading.understood["series"], reading.understood["rows"]),
        **columns,
    )
    session.add(job)
    session.flush()
    plan_when_idle(session, job)
    return job


def plan_when_idle(session: Session, job: Job) -> None:
    """Queue the planning of the next stage, if nothing else is left to run."""
    if session.scalar(_UNFINISHED, {"job": job.id}) is None:
        session.add(TaskRow(job_id=job.id, timeout=_PLANNING_SECONDS))


def skip_tasks(session: Session, job: Job, reason: str) -> None:
    """Give every unfinished task this reason as its result. Workers that hold one lose their claim."""
    unfinished = update(TaskRow).where(
        TaskRow.job_id == job.id, TaskRow.state != TaskState.DONE, TaskRow.key.is_not(None)
    )
    session.execute(unfinished.values(state=TaskState.DONE, claim=None, error=reason))
    plan_when_idle(session, job)


def settle(session: Session, job: Job, status: JobStatus, error: str | None = None) -> None:
    """Give the job its final status, unless it has one: a delivered forecast is never taken back."""
    if job.finished_at:
        return
    job.status, job.error, job.finished_at = status, error and one_line(error, 2000), now()
    job.progress = 1 if status == JobStatus.SUCCEEDED else job.progress
    job.has_provisional = False
    session.execute(delete(Output).filter_by(job_id=job.id, kind=OutputKind.PROVISIONAL))


def end(session: Session, job: Job, status: JobStatus, error: str | None = None) -> None:
    """Settle the job and drop its tasks, with their payloads. Workers that hold one lose their claim."""
    settle(session, job, status, error)
    job.stage = "Finished" if job.status == JobStatus.SUCCEEDED else job.status.capitalize()
    if job.benchmarks == Benchmarks.PENDING:
        job.benchmarks = Benchmarks.FINISHED if status == JobStatus.SUCCEEDED else Benchmarks.STOPPED
    session.execute(delete(TaskRow).filter_by(job_id=job.id))
