"""The task that turns the results of a job's tasks into its next stage."""

import time
from itertools import groupby

from sqlalchemy import delete, insert, select
from sqlalchemy.orm import Session

from nostradamus.processes import protocol
from nostradamus_backend import logs
from nostradamus_backend.datasets import versions
from nostradamus_backend.db import chunks
from nostradamus_backend.db.tables import (
    Answer,
    Chunk,
    ForecastTable,
    Job,
    JobKind,
    JobStatus,
    Output,
    OutputKind,
    Payload,
    TaskRow,
    TaskState,
)
from nostradamus_backend.jobs import following, lifecycle, queue
from nostradamus_backend.problems import NotFound
from nostradamus_worker.claims import Claim

FUNCTION = "nostradamus_worker.planner:plan"


def request(session: Session, claim: Claim) -> bytes | None:
    """What the planner needs, or None if the job is gone."""
    job = session.get(Job, claim.job_id)
    if job is None or job.started_at is None:
        return None
    try:
        series = versions.stored(session, job.reading_id)
    except NotFound:
        return None
    done = select(TaskRow.key, TaskRow.error, Answer.content).outerjoin(Answer).order_by(TaskRow.id, Answer.position)
    rows = session.execute(done.where(TaskRow.job_id == job.id, TaskRow.state == TaskState.DONE))
    answers = {
        task: b"".join(row.content or b"" for row in pieces)
        for task, pieces in groupby(rows, key=lambda row: (row.key, row.error))
    }
    document = {
        "options": job.options,
        "basis": None if job.kind == JobKind.SEARCH else job.basis,
        "started": job.started_at.timestamp(),
        "task_results": list(answers),
    }
    return protocol.pack(document, series, *answers.values())


def record(session: Session, job: Job, claim: Claim, answer: bytes, kept_refreshes: int) -> int:
    """Store the planner's answer, and return the number of tasks that it queued."""
    stage, [result, forecast, provisional, *payloads] = protocol.unpack(answer)
    job.stage, job.deadline = stage["label"], stage["deadline"]
    if result:
        _replace(session, Output, result, job_id=job.id, kind=OutputKind.RESULT)
        _replace(session, ForecastTable, forecast, job_id=job.id)
        job.basis = stage["basis"]
        job.summary, job.result_version = stage["summary"], job.result_version + 1
        if job.status != JobStatus.SUCCEEDED:
            logs.about(job.id).info("Succeeded")
        job.turn = queue.benchmarks_turn(time.time())
        lifecycle.settle(session, job, JobStatus.SUCCEEDED)
        if job.automatic:
            following.expire(session, job, kept_refreshes)
    elif provisional and not job.finished_at:
        _replace(session, Output, provisional, job_id=job.id, kind=OutputKind.PROVISIONAL)
        job.has_provisional = True
    if not payloads:
        lifecycle.end(session, job, JobStatus.SUCCEEDED)
        return 0

    first, last = stage["share"]
    job.progress = max(job.progress, first)
    job.task_share = max(last - job.progress, 0) / len(payloads)
    tasks = [{"job_id": job.id, **task} for task in stage["tasks"]]
    task_ids = session.scalars(insert(TaskRow).returning(TaskRow.id, sort_by_parameter_order=True), tasks).all()
    chunks.write_many(session, Payload, zip(({"task_id": task_id} for task_id in task_ids), payloads, strict=True))
    # Last, because this locks the row, and the worker's heartbeats would queue behind it.
    session.execute(delete(TaskRow).where(claim.row))
    logs.about(job.id).info("%s: %d tasks", stage["label"], len(payloads))
    return len(payloads)


def _replace(session: Session, table: type[Chunk], content: bytes, **key: str) -> None:
    session.execute(delete(table).filter_by(**key))
    chunks.write(session, table, content, **key)
