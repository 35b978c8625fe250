"""The changes of a job's state that both the web process and the workers make.

Whoever changes a job or its tasks locks the job's row first. So the last of two units that finish
together always sees that it is the last, and no two transactions take their locks in opposite orders.
"""

from typing import Literal

from sqlalchemy import bindparam, delete, select, update
from sqlalchemy.orm import Session

from nostradamus_backend.db.tables import Job, Output, TaskRow, now
from nostradamus_backend.db.text import one_line

_PLANNING_SECONDS = 3600
# Built once, because they run for every unit.
_LOCK = select(Job).where(Job.id == bindparam("job")).with_for_update()
_UNFINISHED = select(TaskRow.id).where(TaskRow.job_id == bindparam("job"), TaskRow.state != "done").limit(1)


def lock(session: Session, job_id: str) -> Job | None:
    return session.scalar(_LOCK, {"job": job_id})


def plan_when_idle(session: Session, job: Job) -> None:
    """Queue the planning of the next stage, if nothing else is left to run."""
    if session.scalar(_UNFINISHED, {"job": job.id}) is None:
        session.add(TaskRow(job_id=job.id, timeout=_PLANNING_SECONDS))


def skip_units(session: Session, job: Job, reason: str) -> None:
    """Give every unfinished unit this reason as its outcome. Workers that hold one lose their claim."""
    unfinished = update(TaskRow).where(TaskRow.job_id == job.id, TaskRow.state != "done", TaskRow.key.is_not(None))
    session.execute(unfinished.values(state="done", claim=None, error=reason))
    plan_when_idle(session, job)


def settle(
    session: Session, job: Job, status: Literal["succeeded", "failed", "cancelled"], error: str | None = None
) -> None:
    """Give the job its final status, unless it has one: a delivered forecast is never taken back."""
    if job.finished_at:
        return
    job.status, job.error, job.finished_at = status, error and one_line(error, 2000), now()
    job.progress = 1 if status == "succeeded" else job.progress
    job.has_provisional = False
    session.execute(delete(Output).filter_by(job_id=job.id, kind="provisional"))


def end(
    session: Session, job: Job, status: Literal["succeeded", "failed", "cancelled"], error: str | None = None
) -> None:
    """Settle the job and drop its tasks, with their payloads. Workers that hold one lose their claim."""
    settle(session, job, status, error)
    job.stage = "Finished" if job.status == "succeeded" else job.status.capitalize()
    if job.benchmarks == "pending":
        job.benchmarks = "finished" if status == "succeeded" else "stopped"
    session.execute(delete(TaskRow).filter_by(job_id=job.id))
