"""Refreshes of followed jobs, and how long they are kept.

A refresh is queued in the transaction that makes the version, so none is lost or made twice. It waits for the
one before it, and while it waits it takes each newer version. So a burst of appends costs at most two.
"""

from typing import Any

from sqlalchemy import delete, select, update
from sqlalchemy.orm import Session

from nostradamus import InputError
from nostradamus_backend.db.tables import UNFINISHED, DatasetRow, Job, JobKind, JobStatus, Output, Reading
from nostradamus_backend.jobs import lifecycle

NOT_A_SCENARIO = "A scenario cannot be followed. Follow the job that it is based on."


def catch_up(session: Session, dataset: DatasetRow) -> None:
    """Have every followed job refreshed on the latest version. Call with the dataset's row locked."""
    reading, jobs = dataset.reading, select(Job).filter_by(dataset_id=dataset.id)
    followed = jobs.where(Job.follow, Job.status.in_((*UNFINISHED, JobStatus.SUCCEEDED))).order_by(Job.created_at)
    for base in session.scalars(followed).all():
        refreshes = jobs.filter_by(based_on=base.id, automatic=True).order_by(Job.dataset_version.desc())
        last = session.scalar(refreshes.limit(1)) or base
        if last.dataset_version >= reading.version:
            continue
        waiting = update(Job).filter_by(id=last.id, status=JobStatus.QUEUED).returning(Job.id)
        if last is base or not session.scalar(waiting.values(reading_id=reading.id, dataset_version=reading.version)):
            lifecycle.enqueue(
                session,
                reading,
                owner_id=base.owner_id,
                name=base.name,
                options=kept_options(base),
                kind=JobKind.REFRESH,
                based_on=base.id,
                automatic=True,
                waits_for=last.id if base.finished_at else base.id,
            )


def inherit(session: Session, job: Job) -> None:
    """Give an automatic refresh the models of its base, which may have been running when it was queued."""
    base = session.get(Job, job.based_on)
    if base is None or base.status != JobStatus.SUCCEEDED:
        raise InputError("The job that this was to refresh has no forecast, or was deleted. Start a new forecast.")
    reading = session.get_one(Reading, job.reading_id)
    require_refreshable(session, base, reading)
    require_known_covariates(session, base, reading.understood)
    job.basis, job.options = base.basis, kept_options(base)


def kept_options(base: Job) -> dict[str, Any]:
    """The options of a job's refresh. The horizon is the one that it had, even if that was a suggestion."""
    return base.options | {"benchmark": False} | ({"horizon": base.summary["horizon"]} if base.summary else {})


def require_refreshable(session: Session, base: Job, reading: Reading) -> None:
    if base.status == JobStatus.SUCCEEDED and base.basis is None:
        raise InputError(
            "This forecast was made by an earlier release, which did not keep its models. "
            "Run it again, and refresh the new one."
        )
    if session.scalar(select(Reading.subject).filter_by(id=base.reading_id)) != reading.subject:
        raise InputError(
            "The dataset is now read with another target, other series or another step than this forecast had. "
            "Start a new forecast, and follow that one."
        )


def require_known_covariates(session: Session, base: Job, understood: dict[str, Any]) -> None:
    """Future values that came with a job are not the dataset's, and its models must not go on without them."""
    needed = session.get_one(Reading, base.reading_id).understood["known_covariates"]
    if lacking := [name for name in needed if name not in understood["known_covariates"]]:
        raise InputError(
            f"The earlier forecast knew {', '.join(map(repr, lacking))} ahead, and the dataset does not. "
            "Send the coming values as `future`, with the new rows or after them."
        )


def expire(session: Session, refresh: Job, kept: int) -> None:
    """Drop the results of all but the latest automatic refreshes of the same job. Their forecasts stay."""
    whole = select(Job.id).filter_by(
        dataset_id=refresh.dataset_id,
        based_on=refresh.based_on,
        automatic=True,
        status=JobStatus.SUCCEEDED,
        expired=False,
        follow=False,
    )
    older = session.scalars(whole.order_by(Job.dataset_version.desc()).offset(kept)).all()
    # A job's row is held already, so waiting for another could deadlock. What is skipped goes next time.
    if free := session.scalars(select(Job.id).where(Job.id.in_(older)).with_for_update(skip_locked=True)).all():
        session.execute(update(Job).where(Job.id.in_(free)).values(expired=True))
        session.execute(delete(Output).where(Output.job_id.in_(free)))
