"""Checking a job and putting it in the queue."""

from dataclasses import asdict, dataclass, replace
from typing import Any

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from nostradamus import InputError
from nostradamus.options import ForecastOptions
from nostradamus_backend import datasets, logs, offload
from nostradamus_backend.auth import credentials
from nostradamus_backend.datasets import versions
from nostradamus_backend.db import owned
from nostradamus_backend.db.tables import UNFINISHED, DatasetRow, Job, JobKind, Reading, User
from nostradamus_backend.db.text import one_line
from nostradamus_backend.jobs import following, lifecycle, outputs, records
from nostradamus_backend.problems import Problem
from nostradamus_backend.service import Service

_A_REFRESH_MAY_CHANGE = ("horizon", "point", "ignore", "bounds")


@dataclass(frozen=True)
class Once:
    """An idempotency key, and a digest of the request that came with it."""

    key: str
    digest: str


@dataclass(frozen=True)
class Submission:
    options: ForecastOptions  # with ``based_on``, only those that were set count
    name: str | None = None
    future: list[dict[str, Any]] | bytes | None = None  # records, or a file
    once: Once | None = None
    based_on: str | None = None
    follow: bool = False


@dataclass(frozen=True)
class _Start:
    """What a job starts from."""

    reading: Reading
    stored: bytes
    options: ForecastOptions
    name: str
    kind: JobKind = JobKind.SEARCH
    basis: dict[str, Any] | None = None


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


def submit(service: Service, user: User, dataset_id: str | None, submission: Submission) -> Job:
    """A job that is based on another needs no ``dataset_id``."""
    with service.database.read() as session:
        if earlier := screen(service, session, user, submission):
            return earlier
        if submission.based_on is not None:
            of_base = records.get(session, user, submission.based_on).dataset_id
            if dataset_id is not None and datasets.get(session, user, dataset_id).id != of_base:
                raise InputError("The job in based_on is of another dataset. Leave dataset_id out.")
            dataset_id = of_base
    if dataset_id is None:
        raise InputError("dataset_id is required, or based_on to refresh an earlier job.")
    while not (job := _try_to_queue(service, user, dataset_id, submission)):
        pass
    service.wake(1)
    return job


def _try_to_queue(service: Service, user: User, dataset_id: str, submission: Submission) -> Job | None:
    """None if the dataset got a new version while the job was being checked."""
    dataset, stored = datasets.current(service, user, dataset_id)
    start = _Start(dataset.reading, stored, submission.options, dataset.name)
    if submission.based_on is not None:
        with service.database.read() as session:
            start = _refresh(session, records.get(session, user, submission.based_on), start, submission)
    options, reading, future = start.options.model_dump(mode="json"), start.reading, submission.future
    rows, files = (None, [future]) if isinstance(future, bytes) else (future, [])
    request = {
        "options": options,
        "basis": start.basis,
        "future": rows,
        "bases": len(versions.next_bases(reading)),
        "limits": asdict(service.settings.reading_limits),
    }
    described, extended = service.offload(offload.check, request, start.stored, *files)

    with service.database.write() as session:
        # One user's submissions take turns, so that two cannot both be the first with a key, or the last allowed.
        session.execute(select(User.id).filter_by(id=user.id).with_for_update(key_share=True))
        if earlier := screen(service, session, user, submission):
            return earlier
        locked = owned.get(session, DatasetRow, user, dataset_id, lock=True)
        if locked.reading_id != dataset.reading_id or not session.get(Reading, reading.id):
            return None
        if submission.based_on is not None:
            base = records.get(session, user, submission.based_on)
            following.require_known_covariates(
                session, base, described["understood"] if extended else reading.understood
            )
        if extended:
            reading = versions.add_extended(session, reading, reading.version, described, extended[0])
        once = submission.once
        job = lifecycle.enqueue(
            session,
            reading,
            owner_id=user.id,
            name=one_line(submission.name or "") or start.name,
            options=options,
            kind=start.kind,
            based_on=submission.based_on,
            basis=start.basis,
            follow=submission.follow,
            idempotency_key=once and credentials.digest(once.key),
            request_digest=once and once.digest,
        )
    logs.about(job.id).info("Queued")
    return job


def _refresh(session: Session, base: Job, start: _Start, submission: Submission) -> _Start:
    outputs.require_forecast(base)
    following.require_refreshable(session, base, start.reading)
    kept = ForecastOptions.parse(**following.kept_options(base))
    given = {name: getattr(submission.options, name) for name in submission.options.model_fields_set - {"benchmark"}}
    if fixed := sorted(name for name in given.keys() - _A_REFRESH_MAY_CHANGE if given[name] != getattr(kept, name)):
        raise InputError(
            f"A refresh keeps the earlier job's {', '.join(fixed)}, and can change only "
            f"{', '.join(_A_REFRESH_MAY_CHANGE)}. For a new search, give dataset_id in place of based_on."
        )
    is_scenario = submission.future is not None or base.kind == JobKind.SCENARIO
    if is_scenario and submission.follow:
        raise InputError(following.NOT_A_SCENARIO)
    if base.dataset_version == start.reading.version:  # the earlier job's own future values still hold
        reading = session.get_one(Reading, base.reading_id)
        if reading.id != start.reading.id:
            start = replace(start, reading=reading, stored=versions.stored(session, reading.id))
    elif is_scenario and submission.future is None:
        raise InputError("The dataset has changed since this scenario was made. Send its future values again.")
    return replace(
        start,
        options=ForecastOptions.parse(**dict(kept) | given),
        name=f"Scenario of {base.name}"[:200] if submission.future is not None else base.name,
        kind=JobKind.SCENARIO if is_scenario else JobKind.REFRESH,
        basis=base.basis,
    )
