"""The schema. A change here needs a migration."""

import secrets
from datetime import UTC, datetime
from enum import StrEnum
from typing import Annotated, Any, ClassVar

from sqlalchemy import (
    JSON,
    BigInteger,
    DateTime,
    Dialect,
    Double,
    ForeignKey,
    Index,
    Integer,
    MetaData,
    Text,
    TypeDecorator,
    UniqueConstraint,
)
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column, relationship

LOCAL_USER = "local"  # owns what is made without signing in


class JobStatus(StrEnum):
    QUEUED = "queued"
    RUNNING = "running"
    SUCCEEDED = "succeeded"
    FAILED = "failed"
    CANCELLED = "cancelled"


class JobKind(StrEnum):
    SEARCH = "search"
    REFRESH = "refresh"
    SCENARIO = "scenario"


class Benchmarks(StrEnum):
    OFF = "off"
    PENDING = "pending"
    FINISHED = "finished"
    STOPPED = "stopped"


class TaskState(StrEnum):
    QUEUED = "queued"
    RUNNING = "running"
    DONE = "done"


class UploadKind(StrEnum):
    ROWS = "rows"
    FUTURE = "future"


class OutputKind(StrEnum):
    RESULT = "result"
    PROVISIONAL = "provisional"


UNFINISHED = (JobStatus.QUEUED, JobStatus.RUNNING)


def new_id() -> str:
    return secrets.token_hex(12)


def now() -> datetime:
    return datetime.now(UTC)


class UtcDateTime(TypeDecorator[datetime]):
    impl = DateTime(timezone=True)
    cache_ok = True

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and (value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC))


class EnumText(TypeDecorator[StrEnum]):
    """Plain text in the database, so that a new member needs no migration."""

    impl = Text
    cache_ok = True

    def __init__(self, members: type[StrEnum]) -> None:
        super().__init__()
        self.members = members

    def process_bind_param(self, value: str | None, dialect: Dialect) -> str | None:
        return value and self.members(value).value

    def process_result_value(self, value: str | None, dialect: Dialect) -> StrEnum | None:
        return None if value is None else self.members(value)


def _part_of(table: str, **settings: Any) -> Any:
    return mapped_column(ForeignKey(f"{table}.id", ondelete="CASCADE"), **settings)


_Id = Annotated[str, mapped_column(primary_key=True, default=new_id)]
_Serial = Annotated[int, mapped_column(BigInteger().with_variant(Integer, "sqlite"), primary_key=True)]
_Created = Annotated[datetime, mapped_column(default=now)]


class Base(DeclarativeBase):
    metadata = MetaData(
        naming_convention={
            "pk": "pk_%(table_name)s",
            "fk": "fk_%(table_name)s_%(column_0_name)s",
            "uq": "uq_%(table_name)s_%(column_0_N_name)s",
            "ix": "ix_%(table_name)s_%(column_0_N_name)s",
        }
    )
    type_annotation_map: ClassVar[dict[Any, Any]] = {
        str: Text,
        float: Double,
        datetime: UtcDateTime,
        **{
            members: EnumText(members)
            for members in (JobStatus, JobKind, Benchmarks, TaskState, UploadKind, OutputKind)
        },
        dict[str, Any]: JSON(none_as_null=True),
        list[dict[str, Any]]: JSON,
        list[str]: JSON,
    }


class Chunk(Base):
    """A piece of a large value; the rest of the primary key says of which. See chunks.py."""

    __abstract__ = True

    position: Mapped[int] = mapped_column(primary_key=True, autoincrement=False, sort_order=1)
    chunks: Mapped[int] = mapped_column(sort_order=2)  # in the whole value
    stamp: Mapped[str] = mapped_column(sort_order=3)  # the same for all that were written together
    content: Mapped[bytes] = mapped_column(sort_order=4)


class User(Base):
    __tablename__ = "users"

    id: Mapped[_Id]
    email: Mapped[str | None] = mapped_column(unique=True)  # the local user has neither
    password_hash: Mapped[str | None]
    created_at: Mapped[_Created]

    read_only = False  # not stored: whether this request came with a key that can only read


class SignIn(Base):
    __tablename__ = "sign_ins"

    token_hash: Mapped[str] = mapped_column(primary_key=True)
    user_id: Mapped[str] = _part_of("users", index=True)
    expires_at: Mapped[datetime]


class Attempt(Base):
    """A recent sign-in that has not succeeded. Both columns are hashes: people type passwords as their email."""

    __tablename__ = "attempts"

    id: Mapped[_Id]
    account: Mapped[str] = mapped_column(index=True)
    address: Mapped[str] = mapped_column(index=True)
    created_at: Mapped[_Created]


class ApiKey(Base):
    __tablename__ = "api_keys"

    id: Mapped[_Id]
    owner_id: Mapped[str] = _part_of("users", index=True)
    name: Mapped[str]
    prefix: Mapped[str]
    key_hash: Mapped[str] = mapped_column(unique=True)
    created_at: Mapped[_Created]
    last_used_at: Mapped[datetime | None]
    read_only: Mapped[bool] = mapped_column(default=False)


class DatasetRow(Base):
    __tablename__ = "datasets"
    __table_args__ = (Index(None, "owner_id", "created_at"),)

    id: Mapped[_Id]
    owner_id: Mapped[str] = _part_of("users")
    name: Mapped[str]
    filename: Mapped[str]
    size: Mapped[int] = mapped_column(BigInteger)
    reading_id: Mapped[str]  # the one in force; a foreign key would make a cycle
    accuracy: Mapped[dict[str, Any] | None]  # of its jobs together
    created_at: Mapped[_Created]

    reading: Mapped["Reading"] = relationship(
        primaryjoin="foreign(DatasetRow.reading_id) == Reading.id", viewonly=True, lazy="joined", innerjoin=True
    )


class Upload(Chunk):
    """A file as it was sent, kept so that it can be read again with other options."""

    __tablename__ = "upload_chunks"

    dataset_id: Mapped[str] = _part_of("datasets", primary_key=True)
    version: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)  # the one that it made
    kind: Mapped[UploadKind] = mapped_column(primary_key=True)


class Reading(Base):
    """A version of a dataset. It never changes, so a job keeps what it was submitted with."""

    __tablename__ = "readings"

    id: Mapped[_Id]
    dataset_id: Mapped[str] = _part_of("datasets", index=True)
    options: Mapped[dict[str, Any]]  # only those that were given
    understood: Mapped[dict[str, Any]]
    notes: Mapped[list[dict[str, Any]]]
    version: Mapped[int] = mapped_column(default=1)
    release: Mapped[str | None]  # of the Nostradamus that made its guesses
    subject: Mapped[str]  # what is forecast, and per what: versions that share it can be compared
    # Its content is a difference from these readings; see datasets/versions.py.
    bases: Mapped[list[str]] = mapped_column(default=list)
    changes: Mapped[int] = mapped_column(default=0)  # since the first of them


class ReadingContent(Chunk):
    __tablename__ = "reading_chunks"

    reading_id: Mapped[str] = _part_of("readings", primary_key=True)


class Job(Base):
    __tablename__ = "jobs"
    __table_args__ = (Index(None, "owner_id", "created_at"), UniqueConstraint("owner_id", "idempotency_key"))

    id: Mapped[_Id]
    owner_id: Mapped[str] = _part_of("users")
    dataset_id: Mapped[str] = _part_of("datasets", index=True)
    reading_id: Mapped[str] = _part_of("readings", index=True)
    name: Mapped[str]
    options: Mapped[dict[str, Any]]
    idempotency_key: Mapped[str | None]
    request_digest: Mapped[str | None]
    dataset_version: Mapped[int] = mapped_column(default=1)

    # The other jobs named here may have been deleted. A foreign key would have to lock them.
    kind: Mapped[JobKind] = mapped_column(default=JobKind.SEARCH)
    based_on: Mapped[str | None]
    waits_for: Mapped[str | None]  # it does not start until that job has a final status
    basis: Mapped[dict[str, Any] | None] = mapped_column(deferred=True)  # the models that a refresh keeps
    follow: Mapped[bool] = mapped_column(default=False)
    automatic: Mapped[bool] = mapped_column(default=False)  # started because its base is followed
    expired: Mapped[bool] = mapped_column(default=False)  # only its forecast table is kept
    accuracy: Mapped[dict[str, Any] | None]
    scored_version: Mapped[int | None]  # of the dataset, that the accuracy was taken against

    status: Mapped[JobStatus] = mapped_column(default=JobStatus.QUEUED, index=True)
    benchmarks: Mapped[Benchmarks]
    error: Mapped[str | None]
    stage: Mapped[str] = mapped_column(default="Waiting for a worker")
    progress: Mapped[float] = mapped_column(default=0)
    standings: Mapped[list[dict[str, Any]]] = mapped_column(default=list)
    has_provisional: Mapped[bool] = mapped_column(default=False)
    summary: Mapped[dict[str, Any] | None]
    result_version: Mapped[int] = mapped_column(default=0)

    version: Mapped[str | None]  # of the Nostradamus that made its tasks
    task_share: Mapped[float] = mapped_column(default=0)  # the progress that one task of this stage adds
    deadline: Mapped[float | None]  # of this stage, in Unix time
    work: Mapped[float] = mapped_column(default=0)  # seconds of it done so far
    turn: Mapped[float]  # its place in the queue; see jobs/queue.py

    created_at: Mapped[_Created]
    started_at: Mapped[datetime | None]
    finished_at: Mapped[datetime | None]  # when the status became final; benchmarks may go on

    @property
    def active(self) -> bool:
        """Whether it still has work to do, which includes the benchmarks of a job that succeeded."""
        return self.finished_at is None or self.benchmarks == Benchmarks.PENDING


class Output(Chunk):
    __tablename__ = "output_chunks"

    job_id: Mapped[str] = _part_of("jobs", primary_key=True)
    kind: Mapped[OutputKind] = mapped_column(primary_key=True)


class ForecastTable(Chunk):
    """A result's forecast alone, as Parquet. It is quick to open, and outlives a result that expires."""

    __tablename__ = "forecast_chunks"

    job_id: Mapped[str] = _part_of("jobs", primary_key=True)


class TaskRow(Base):
    """One model on some series or, with no key, the planning of an active job's next stage."""

    __tablename__ = "tasks"
    __table_args__ = (UniqueConstraint("job_id", "key"), Index(None, "state", "job_id", "id"))

    id: Mapped[_Serial]
    job_id: Mapped[str] = _part_of("jobs")
    key: Mapped[str | None]
    model: Mapped[str | None]
    timeout: Mapped[float]
    state: Mapped[TaskState] = mapped_column(default=TaskState.QUEUED)
    claim: Mapped[str | None]  # a token that only the holder knows
    heartbeat: Mapped[float | None]  # by the database's clock
    losses: Mapped[int] = mapped_column(default=0)  # workers that went quiet while holding it
    interruptions: Mapped[int] = mapped_column(default=0)  # times that it gave way to another job
    error: Mapped[str | None]


class Payload(Chunk):
    __tablename__ = "payload_chunks"

    task_id: Mapped[_Serial] = _part_of("tasks", autoincrement=False)


class Answer(Chunk):
    __tablename__ = "answer_chunks"

    task_id: Mapped[_Serial] = _part_of("tasks", autoincrement=False)


class Worker(Base):
    __tablename__ = "workers"

    id: Mapped[_Id]
    host: Mapped[str]
    slots: Mapped[int]
    alive_until: Mapped[float]  # by the database's clock
