"""The task that turns a job's outcomes so far into its next stage."""

import time

from sqlalchemy import delete, insert, select
from sqlalchemy.orm import Session

from nostradamus.processes import protocol
from nostradamus_backend import datasets, logs
from nostradamus_backend.db.tables import Job, Output, Payload, TaskRow
from nostradamus_backend.jobs import lifecycle, queue
from nostradamus_backend.problems import NotFound
from nostradamus_worker.claims import Claim

FUNCTION = "nostradamus_worker.planner:plan"


def request(session: Session, claim: Claim) -> bytes | None:
    """What the planner needs, or None if the job is gone."""
    job = session.get(Job, claim.job_id)
    if job is None or job.started_at is None:
        return None
    try:
        series = datasets.stored_series(session, job.reading_id)
    except NotFound:
        return None
    done = (
        select(TaskRow.key, TaskRow.error, TaskRow.outcome).filter_by(job_id=job.id, state="done").order_by(TaskRow.id)
    )
    rows = session.execute(done).all()
    document = {
        "options": job.options,
        "started": job.started_at.timestamp(),
        "outcomes": [(key, error) for key, error, _ in rows],
    }
    return protocol.pack(document, series, *(outcome or b"" for _, _, outcome in rows))


def record(session: Session, job: Job, claim: Claim, answer: bytes) -> int:
    """Store the planner's answer, and return the number of tasks that it queued."""
    stage, [result, provisional, *payloads] = protocol.unpack(answer)
    job.stage, job.deadline = stage["label"], stage["deadline"]
    if result:
        _store(session, job, "result", result)
        job.summary, job.result_version = stage["summary"], job.result_version + 1
        if job.status != "succeeded":
            logs.about(job.id).info("Succeeded")
        job.turn = queue.benchmarks_turn(time.time())
        lifecycle.settle(session, job, "succeeded")
    elif provisional and not job.finished_at:
        _store(session, job, "provisional", provisional)
        job.has_provisional = True
    if not payloads:
        lifecycle.end(session, job, "succeeded")
        return 0

    first, last = stage["share"]
    job.progress = max(job.progress, first)
    job.unit_share = max(last - job.progress, 0) / len(payloads)
    units = [{"job_id": job.id, **unit} for unit in stage["units"]]
    task_ids = session.scalars(insert(TaskRow).returning(TaskRow.id, sort_by_parameter_order=True), units).all()
    contents = [{"task_id": task_id, "content": content} for task_id, content in zip(task_ids, payloads, strict=True)]
    session.execute(insert(Payload), contents)
    # Last, because this locks the row, and the worker's heartbeats would queue behind it.
    session.execute(delete(TaskRow).where(claim.row))
    logs.about(job.id).info("%s: %d units", stage["label"], len(payloads))
    return len(payloads)


def _store(session: Session, job: Job, kind: str, content: bytes) -> None:
    session.execute(delete(Output).filter_by(job_id=job.id, kind=kind))
    session.execute(insert(Output).values(job_id=job.id, kind=kind, content=content))
