"""Finding, changing, cancelling and deleting jobs."""

from sqlalchemy import Select, delete, select
from sqlalchemy.orm import Session

from nostradamus import InputError
from nostradamus_backend import datasets, logs
from nostradamus_backend.datasets import versions
from nostradamus_backend.db import owned
from nostradamus_backend.db.tables import DatasetRow, Job, JobKind, JobStatus, Reading, User
from nostradamus_backend.db.text import one_line
from nostradamus_backend.jobs import following, lifecycle, outputs
from nostradamus_backend.service import Service

# Of two forecasts, the later is the one on newer data, and then the one that was asked for last.
LATEST_FIRST = (Job.dataset_version.desc(), Job.created_at.desc())


def get(session: Session, user: User, job_id: str) -> Job:
    return owned.get(session, Job, user, job_id)


def page(
    session: Session,
    user: User,
    *,
    dataset_id: str | None = None,
    status: JobStatus | None = None,
    kind: JobKind | None = None,
    based_on: str | None = None,
    limit: int = 50,
    offset: int = 0,
) -> owned.Page[Job]:
    query = owned.rows(Job, user)
    if dataset_id is not None:
        query = query.where(Job.dataset_id == datasets.get(session, user, dataset_id).id)
    if based_on is not None:
        base = get(session, user, based_on)
        query = query.filter_by(dataset_id=base.dataset_id, based_on=base.id)
    if status:
        query = query.filter_by(status=status)
    if kind:
        query = query.filter_by(kind=kind)
    return owned.page(session, Job, query, limit, offset)


def forecasts(dataset: DatasetRow) -> Select[Job]:
    """A dataset's jobs that are not scenarios, the latest first."""
    return select(Job).where(Job.dataset_id == dataset.id, Job.kind != JobKind.SCENARIO).order_by(*LATEST_FIRST)


def comparable(dataset: DatasetRow) -> Select[Job]:
    """Those of its forecasts that are of the series as they are read now."""
    alike = select(Reading.id).filter_by(dataset_id=dataset.id, subject=dataset.reading.subject)
    return forecasts(dataset).where(Job.status == JobStatus.SUCCEEDED, Job.reading_id.in_(alike))


def latest(session: Session, dataset: DatasetRow) -> Job | None:
    """The job whose forecast is at the dataset's own address."""
    return session.scalar(forecasts(dataset).filter_by(status=JobStatus.SUCCEEDED).limit(1))


def change(service: Service, user: User, job_id: str, name: str | None, follow: bool | None) -> Job:
    """Rename a job, or turn following on or off. A job that is behind its dataset is refreshed at once."""
    with service.database.write() as session:
        dataset = _locked_dataset(session, user, job_id)
        job = owned.get(session, Job, user, job_id, lock=True)
        job.name = one_line(name or "") or job.name
        job.follow = job.follow if follow is None else follow
        if follow:
            if job.kind == JobKind.SCENARIO:
                raise InputError(following.NOT_A_SCENARIO)
            if job.finished_at:
                outputs.require_forecast(job)
            following.require_refreshable(session, job, dataset.reading)
            following.catch_up(session, dataset)
    if follow:
        service.wake(1)
    return job


def cancel(service: Service, user: User, job_id: str) -> Job:
    """Stop a job. One that has succeeded keeps its forecast, and loses only its unfinished benchmarks."""
    with service.database.write() as session:
        job = owned.get(session, Job, user, job_id, lock=True)
        if not job.active:
            return job
        if job.status == JobStatus.SUCCEEDED:
            lifecycle.skip_tasks(session, job, "Cancelled.")
        else:
            lifecycle.end(session, job, JobStatus.CANCELLED)
    logs.about(job.id).info("Cancelled")
    service.wake(1)
    return job


def remove(service: Service, user: User, job_id: str) -> str:
    """Delete a job, and the automatic refreshes of it that have not started. Returns its dataset's id."""
    with service.database.write() as session:
        dataset = _locked_dataset(session, user, job_id)
        session.execute(delete(Job).filter_by(id=job_id))
        waiting = {"based_on": job_id, "automatic": True, "status": JobStatus.QUEUED}
        session.execute(delete(Job).filter_by(dataset_id=dataset.id, **waiting))
        versions.drop_unused(session, dataset)
    return dataset.id


def _locked_dataset(session: Session, user: User, job_id: str) -> DatasetRow:
    """Whoever needs both locks takes the dataset's before the job's."""
    job = get(session, user, job_id)
    session.expunge(job)  # it may change before it is locked
    return owned.get(session, DatasetRow, user, job.dataset_id, lock=True)
