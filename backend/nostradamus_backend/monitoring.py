"""How a dataset's forecasts have fared, and what stands out in its data."""

import logging
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from sqlalchemy import func, select, update
from sqlalchemy.orm import Session

from nostradamus.monitoring.accuracy import LiveAccuracy, overall
from nostradamus_backend import datasets, jobs, offload
from nostradamus_backend.db import owned
from nostradamus_backend.db.tables import DatasetRow, Job, JobKind, JobStatus, User
from nostradamus_backend.jobs import outputs, records
from nostradamus_backend.problems import NotFound
from nostradamus_backend.service import Service
from nostradamus_backend.settings import MB

# Each new version scores this many forecasts again. Older ones keep the score that they had by then.
RESCORED = 100
_BATCH_BYTES = 32 * MB


@dataclass(frozen=True)
class Overview:
    latest: Job | None  # the forecast at the dataset's address; its summary has the total
    pending: Job | None  # a later one that is under way, or has failed
    following: bool
    accuracy: dict[str, Any] | None


def overview(session: Session, rows: Sequence[DatasetRow]) -> list[Overview]:
    """What a list shows of each dataset, in three queries that open no result."""
    of_these = Job.dataset_id.in_([row.id for row in rows])

    def first(*conditions: Any) -> dict[str, Job]:
        rank = func.row_number().over(partition_by=Job.dataset_id, order_by=records.LATEST_FIRST).label("rank")
        ranked = select(Job.id, rank).where(of_these, Job.kind != JobKind.SCENARIO, *conditions).subquery()
        found = session.scalars(select(Job).join(ranked, ranked.c.id == Job.id).where(ranked.c.rank == 1))
        return {job.dataset_id: job for job in found}

    latest, newest = first(Job.status == JobStatus.SUCCEEDED), first(Job.status != JobStatus.CANCELLED)
    pending = {dataset_id: job for dataset_id, job in newest.items() if job.status != JobStatus.SUCCEEDED}
    alive = Job.status.not_in((JobStatus.FAILED, JobStatus.CANCELLED))
    followed = set(session.scalars(select(Job.dataset_id).where(of_these, Job.follow, alive)))
    return [Overview(latest.get(row.id), pending.get(row.id), row.id in followed, row.accuracy) for row in rows]


def accuracy(service: Service, user: User, dataset_id: str) -> tuple[LiveAccuracy, list[Job]]:
    """The live accuracy of all a dataset's forecasts together, and those jobs, each with its own.

    Scores are stored, so this opens only the forecasts that have not met the latest version.
    """
    with service.database.read() as session:
        dataset = datasets.get(session, user, dataset_id)
        found = session.scalars(records.comparable(dataset)).all()
    version = dataset.reading.version
    stale = [
        job
        for place, job in enumerate(found)
        if job.dataset_version < version and (job.scored_version or 0) < (version if place < RESCORED else 1)
    ]
    scores = _scores(service, user, dataset_id, stale)
    for job in stale:
        job.accuracy = scores.get(job.id)
    scored = [job for job in found if job.accuracy and job.accuracy["points"]]
    total = overall([LiveAccuracy.model_validate(job.accuracy) for job in scored])
    shown = total.model_dump(mode="json") if scored else None
    if scores or shown != dataset.accuracy:
        with service.database.write() as session:
            locked = owned.get(session, DatasetRow, user, dataset_id, lock=True)
            if locked.reading_id == dataset.reading_id:
                locked.accuracy = shown
                for job_id, score in scores.items():
                    session.execute(update(Job).filter_by(id=job_id).values(accuracy=score, scored_version=version))
    return total, scored


def update_accuracy(service: Service, user: User, dataset_id: str) -> None:
    """For after a change, which has happened whether or not this works."""
    try:
        accuracy(service, user, dataset_id)
    except Exception:
        logging.getLogger(__name__).warning("The live accuracy was not brought up to date", exc_info=True)


def _scores(service: Service, user: User, dataset_id: str, stale: Sequence[Job]) -> dict[str, dict[str, Any]]:
    stored = datasets.current(service, user, dataset_id)[1] if stale else b""
    scores: dict[str, dict[str, Any]] = {}
    batch: dict[Job, bytes] = {}
    for job in stale:
        with service.database.read() as session, suppress(NotFound):
            batch[job] = outputs.forecast(session, job)
        if job is stale[-1] or sum(map(len, batch.values())) > _BATCH_BYTES:
            request = [{"options": each.options, "holdout": (each.summary or {})["holdout"]} for each in batch]
            answers, _ = service.offload(offload.score, request, stored, *batch.values())
            scores |= zip((each.id for each in batch), answers, strict=True)
            batch = {}
    return scores


def anomalies(service: Service, user: User, dataset_id: str, options: dict[str, Any]) -> bytes:
    """A JSON list. The holidays are those of the latest forecast, unless the options name others."""
    dataset, stored = datasets.current(service, user, dataset_id)
    with service.database.read() as session:
        job = jobs.latest(session, dataset)
    _, [found] = service.offload(offload.anomalies, {"holidays": job and job.options["holidays"]} | options, stored)
    return found
