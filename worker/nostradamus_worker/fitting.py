"""The task that runs one model on some series."""

from typing import Any

from sqlalchemy import delete, update
from sqlalchemy.orm import Session

from nostradamus.pipeline.stages import TaskResult
from nostradamus_backend.db import chunks
from nostradamus_backend.db.tables import Answer, Job, Payload, TaskRow, TaskState
from nostradamus_backend.db.text import one_line
from nostradamus_backend.jobs import lifecycle
from nostradamus_worker.claims import Claim

FUNCTION = "nostradamus.pipeline.execution:run_task"


def request(session: Session, claim: Claim) -> bytes | None:
    """The task's payload, or None if the job is gone."""
    return chunks.read(session, Payload, task_id=claim.task_id)


def standing(claim: Claim, result: TaskResult) -> dict[str, Any] | None:
    from nostradamus.pipeline import execution

    return execution.standing(claim.model or "", result)


def record(session: Session, job: Job, claim: Claim, result: TaskResult, row: dict[str, Any] | None) -> None:
    job.progress = min(job.progress + job.task_share, 1)
    if row:
        job.standings = list({each["model"]: each for each in [*job.standings, row]}.values())
    error = result.error and one_line(result.error, 2000)
    session.execute(update(TaskRow).where(claim.row).values(state=TaskState.DONE, claim=None, error=error))
    if result.payload is not None:
        chunks.write(session, Answer, result.payload, task_id=claim.task_id)
    session.execute(delete(Payload).filter_by(task_id=claim.task_id))
    lifecycle.plan_when_idle(session, job)
