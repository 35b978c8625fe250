"""How a forecast stands to its dataset, and to the other forecasts of that."""

from dataclasses import dataclass
from functools import cached_property

from sqlalchemy import select
from sqlalchemy.orm import Session

from nostradamus.monitoring.accuracy import LiveAccuracy
from nostradamus.utils.formatting import count, number
from nostradamus_backend import jobs
from nostradamus_backend.db.tables import DatasetRow, Job, JobKind, JobStatus, Reading
from nostradamus_backend.jobs import records


def live_accuracy(session: Session, dataset: DatasetRow) -> LiveAccuracy | None:
    """Of all the dataset's forecasts; or of the latest that was scored, if it has become worse, which they may hide."""
    if not dataset.accuracy:
        return None
    scored = records.comparable(dataset).where(Job.dataset_version < dataset.reading.version)
    latest = session.scalar(scored.with_only_columns(Job.accuracy).limit(1))
    return LiveAccuracy.model_validate(latest if latest and latest["worse"] else dataset.accuracy)


def in_words(live: LiveAccuracy) -> str:
    promise = "" if live.promised_mae is None else f", against {number(live.promised_mae)} in its test"
    return f"On {count(live.points, 'new value')} the forecast was typically off by {number(live.mae)}{promise}."


@dataclass(frozen=True)
class Lineage:
    session: Session
    job: Job  # one that an owned lookup returned

    @cached_property
    def dataset(self) -> DatasetRow:
        return self.session.get_one(DatasetRow, self.job.dataset_id)

    @cached_property
    def same_series(self) -> bool:
        """Whether the dataset is still read as this forecast had it."""
        subject = self.session.scalar(select(Reading.subject).filter_by(id=self.job.reading_id))
        return subject == self.dataset.reading.subject

    @property
    def behind(self) -> bool:
        return self.job.dataset_version < self.dataset.reading.version

    @property
    def is_scenario(self) -> bool:
        return self.job.kind == JobKind.SCENARIO

    @property
    def can_refresh(self) -> bool:
        # The jobs of 0.2.0 have no total, and kept no models.
        made = bool((self.job.summary or {}).get("total"))
        return made and self.same_series and not (self.is_scenario and self.behind)

    @cached_property
    def newer(self) -> Job | None:
        """The dataset's latest forecast, if it is on later data."""
        latest = jobs.latest(self.session, self.dataset)
        return latest if latest and latest.dataset_version > self.job.dataset_version else None

    def _base_of(self, job: Job) -> Job | None:
        return self.session.get(Job, job.based_on) if job.based_on else None

    @cached_property
    def original(self) -> Job | None:
        """The forecast that a scenario departs from, or this one if it is no scenario. None if that was deleted."""
        job: Job | None = self.job
        while job and job.kind == JobKind.SCENARIO:
            job = self._base_of(job)
        return job

    @cached_property
    def leader(self) -> Job:
        """The job that holds the switch for following: an automatic refresh has its base's."""
        return (self.job.automatic and self._base_of(self.job)) or self.job

    @cached_property
    def earlier(self) -> Job | None:
        """The forecast to show beside this one: what it was made from on the same data, or the last on older data."""
        base = self.original if self.is_scenario else self._base_of(self.job)
        if base and base.dataset_version == self.job.dataset_version:
            return None if base.expired else base
        if self.is_scenario or not self.same_series:
            return None
        older = Job.dataset_version < self.job.dataset_version
        last = self.session.scalar(records.comparable(self.dataset).where(older).limit(1))
        return last if last and not last.expired else None

    @cached_property
    def scenarios(self) -> list[Job]:
        """The finished scenarios of the same original, the newest first."""
        query = select(Job).filter_by(
            dataset_id=self.dataset.id,
            dataset_version=self.job.dataset_version,
            kind=JobKind.SCENARIO,
            status=JobStatus.SUCCEEDED,
        )
        found = self.session.scalars(query.order_by(Job.created_at.desc()).limit(50)).all()
        return [each for each in found if Lineage(self.session, each).original is self.original]

    @property
    def updating(self) -> dict[str, str]:
        """The attributes of a button that adds data: it refreshes this forecast, unless following will."""
        by_hand = self.can_refresh and not self.is_scenario and not self.leader.follow
        return {"data-refresh": self.job.id} if by_hand else {}
