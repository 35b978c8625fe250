"""The task that runs one unit: one model on some series."""

from typing import Any

from sqlalchemy import delete, select, update
from sqlalchemy.orm import Session

from nostradamus.pipeline.stages import TaskResult
from nostradamus_backend.db.tables import Job, Payload, TaskRow
from nostradamus_backend.db.text import one_line
from nostradamus_backend.jobs import lifecycle
from nostradamus_worker.claims import Claim

FUNCTION = "nostradamus.pipeline.execution:run_task"


def request(session: Session, claim: Claim) -> bytes | None:
    """The unit's payload, or None if the job is gone."""
    return session.scalar(select(Payload.content).filter_by(task_id=claim.task_id))


def standing(claim: Claim, outcome: TaskResult) -> dict[str, Any] | None:
    from nostradamus.pipeline import execution

    return execution.standing(claim.model or "", outcome)


def record(session: Session, job: Job, claim: Claim, outcome: TaskResult, row: dict[str, Any] | None) -> None:
    job.progress = min(job.progress + job.unit_share, 1)
    if row:
        job.standings = list({each["model"]: each for each in [*job.standings, row]}.values())
    error = outcome.error and one_line(outcome.error, 2000)
    session.execute(
        update(TaskRow).where(claim.row).values(state="done", claim=None, outcome=outcome.payload, error=error)
    )
    session.execute(delete(Payload).filter_by(task_id=claim.task_id))
    lifecycle.plan_when_idle(session, job)
