"""Taking a task, keeping it, and recovering it from a worker that went quiet.

A claim is a random token on the task's row. Cancelling, deleting and recovering all remove it, and
a worker writes only while it is there, so each task has one result however often it was run.
"""

import threading
import time
from collections.abc import Collection
from dataclasses import dataclass, field

from packaging.version import Version
from sqlalchemy import ColumnElement, and_, delete, select, update
from sqlalchemy.orm import Session

from nostradamus import InputError, __version__
from nostradamus.errors import OUT_OF_TIME
from nostradamus_backend import logs
from nostradamus_backend.db.database import Database
from nostradamus_backend.db.tables import Job, JobStatus, TaskRow, TaskState, new_id, now
from nostradamus_backend.jobs import following, lifecycle, queue

MOST_TRIES = 3
_MOST_INTERRUPTIONS = 2
_SLOW_SECONDS = 8  # a benchmark that has run for less is likely to end sooner than a new child can start


@dataclass(frozen=True)
class Claim:
    token: str
    task_id: int
    job_id: str
    key: str | None  # None when the task is to plan
    model: str | None
    timeout: float
    deadline: float | None
    last_try: bool
    interruptible: bool
    taken_at: float = field(default_factory=time.monotonic)
    lost: threading.Event = field(default_factory=threading.Event)

    @property
    def row(self) -> ColumnElement[bool]:
        return and_(TaskRow.id == self.task_id, TaskRow.claim == self.token)


def take(database: Database) -> Claim | None:
    while True:
        with database.read() as session:
            job_id = queue.next_job(session)
        if job_id is None:
            return None
        with database.write() as session:
            job = lifecycle.lock(session, job_id)
            if job and (claim := _take_from(database, session, job)):
                return claim


def _take_from(database: Database, session: Session, job: Job) -> Claim | None:
    if job.active and job.version and Version(job.version) < Version(__version__):
        logs.about(job.id).info("Starting again, because it was begun by version %s", job.version)
        session.execute(delete(TaskRow).filter_by(job_id=job.id))
        job.version, job.started_at, job.deadline = None, now(), None
        lifecycle.plan_when_idle(session, job)
    job.version = job.version or __version__
    if job.deadline and time.time() >= job.deadline:
        lifecycle.skip_tasks(session, job, OUT_OF_TIME)
        job.deadline = None
    task = session.scalar(
        select(TaskRow).filter_by(job_id=job.id, state=TaskState.QUEUED).order_by(TaskRow.id).limit(1)
    )
    if task is None:
        return None  # another worker was quicker
    token = new_id()
    session.execute(
        update(TaskRow).filter_by(id=task.id).values(state=TaskState.RUNNING, claim=token, heartbeat=database.clock())
    )
    if job.status == JobStatus.QUEUED:
        job.status, job.stage, job.started_at = JobStatus.RUNNING, "Looking at the data", now()
        logs.about(job.id).info("Started")
        if job.automatic:
            try:
                following.inherit(session, job)
            except InputError as refusal:
                lifecycle.end(session, job, JobStatus.FAILED, str(refusal))
                return None
    return Claim(
        token,
        task.id,
        job.id,
        task.key,
        task.model,
        task.timeout,
        deadline=job.deadline if task.key else None,
        last_try=task.losses + 1 >= MOST_TRIES,
        interruptible=bool(task.key) and job.status == JobStatus.SUCCEEDED and task.interruptions < _MOST_INTERRUPTIONS,
    )


def held_job(session: Session, claim: Claim) -> Job | None:
    """Lock the claim's job, and return it if the claim still stands. It then stands until the commit."""
    job = lifecycle.lock(session, claim.job_id)
    return job if session.scalar(select(TaskRow.id).where(claim.row)) else None


def renew(database: Database, claim: Claim) -> None:
    with database.write() as session:
        if not session.scalar(
            update(TaskRow).where(claim.row).values(heartbeat=database.clock()).returning(TaskRow.id)
        ):
            claim.lost.set()


def release(database: Database, claim: Claim) -> None:
    """Hand a task back unfinished. This does not count as a try."""
    with database.write() as session:
        if held_job(session, claim):
            session.execute(update(TaskRow).where(claim.row).values(state=TaskState.QUEUED, claim=None))


def give_way(database: Database, held: Collection[Claim]) -> None:
    """If a forecast has no worker, put one slow benchmark back in the queue to make room for it."""
    slow = [claim for claim in held if claim.interruptible and time.monotonic() - claim.taken_at > _SLOW_SECONDS]
    with database.read() as session:
        if not slow or not queue.forecast_is_waiting(session, time.time()):
            return
    claim = max(slow, key=lambda claim: claim.taken_at)  # the one with the least to lose
    with database.write() as session:
        if job := held_job(session, claim):
            logs.about(job.id).info("%s gives way to a forecast, and will run again", claim.key)
            job.turn = queue.benchmarks_turn(time.time())
            again = {"state": TaskState.QUEUED, "claim": None, "interruptions": TaskRow.interruptions + 1}
            session.execute(update(TaskRow).where(claim.row).values(again))
    claim.lost.set()


def recover(database: Database, lease_seconds: float, own_tokens: Collection[str]) -> None:
    """Queue again the tasks whose workers went quiet, and give up on those that keep doing that to them."""
    quiet = select(TaskRow).where(
        TaskRow.state == TaskState.RUNNING,
        TaskRow.heartbeat < database.clock() - lease_seconds,
        TaskRow.claim.not_in(own_tokens),
    )
    with database.read() as session:
        job_ids = set(session.scalars(quiet.with_only_columns(TaskRow.job_id)))
    for job_id in job_ids:
        with database.write() as session:
            job = lifecycle.lock(session, job_id)
            tasks = list(session.scalars(quiet.where(TaskRow.job_id == job_id).with_for_update()))
            for task in tasks:
                task.state, task.claim, task.losses = TaskState.QUEUED, None, task.losses + 1
                logs.about(job_id).warning(
                    "The worker went quiet during %s (try %d)", task.key or "planning", task.losses
                )
            if job and (culprit := next((task for task in tasks if task.losses >= MOST_TRIES), None)):
                _give_up(session, job, culprit)


def _give_up(session: Session, job: Job, task: TaskRow) -> None:
    doing = f"running {task.model}" if task.model else "preparing or combining the models"
    reason = f"The worker died {MOST_TRIES} times while {doing}, perhaps for lack of memory."
    logs.about(job.id).error("Gave up: %s", reason)
    if job.status == JobStatus.SUCCEEDED and task.key:
        lifecycle.skip_tasks(session, job, reason)
    else:
        lifecycle.end(
            session, job, JobStatus.FAILED, f"{reason} Try fewer series or other models, or give workers more memory."
        )
