"""The JSON that the routes take and return."""

from datetime import datetime
from typing import Annotated, Any, Generic, Self, TypeVar

from fastapi import Query
from pydantic import BaseModel, ConfigDict, Field, model_validator
from pydantic_core import PydanticCustomError

from nostradamus.monitoring.accuracy import LiveAccuracy
from nostradamus.notes import Note
from nostradamus.options import ForecastOptions, no_such_option
from nostradamus.reading.options import ReadOptions
from nostradamus.understood import Understood
from nostradamus_backend.db.tables import Benchmarks, DatasetRow, JobKind, JobStatus

Item = TypeVar("Item")

Name = Annotated[str, Field(min_length=1, max_length=200)]
Limit = Annotated[int, Query(ge=1, le=500, description="The most items to return.")]
Offset = Annotated[int, Query(ge=0, le=10**9, description="Items to skip, from the newest.")]
Rows = list[dict[str, str | float | bool | None]]

UNKNOWN_OPTION = "unknown_option"


class Body(BaseModel):
    """A request's JSON. A name that it does not know is refused, with the nearest that it does."""

    model_config = ConfigDict(extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _known_names(cls, given: Any) -> Any:
        for name in given if isinstance(given, dict) else ():
            if name not in cls.model_fields:
                text = no_such_option(name, list(cls.model_fields))
                raise PydanticCustomError(UNKNOWN_OPTION, "{text}", {"text": text})
        return given


class Document(BaseModel):
    model_config = ConfigDict(from_attributes=True)


class Listing(Document, Generic[Item]):
    items: list[Item]
    total: int
    limit: int
    offset: int


class DatasetDocument(Document):
    id: str
    name: str
    filename: str
    size: int = Field(description="Of the upload, in bytes.")
    created_at: datetime
    version: int = Field(description="It rises with new rows, and with each change to the reading.")
    options: dict[str, Any] = Field(description="The reading options that were given. The rest were guessed.")
    understood: Understood
    notes: list[Note] = Field(description="Every guess and repair.")

    @classmethod
    def of(cls, dataset: DatasetRow, **more: Any) -> Self:
        read = more | {name: getattr(dataset.reading, name) for name in ("version", "options", "understood", "notes")}
        return cls(**read, **{name: getattr(dataset, name) for name in cls.model_fields.keys() - read.keys()})


class DatasetChanges(ReadOptions, Body):
    """What is left out stays as it is. An option set to null is guessed again."""

    name: Name | None = None


class JobOptions(ForecastOptions):
    benchmark: bool = Field(True, description=ForecastOptions.model_fields["benchmark"].description)
    name: Name | None = Field(None, description="The dataset's name if absent.")
    follow: bool = Field(False, description="Refresh this job whenever its dataset gets new rows.")

    def for_engine(self) -> ForecastOptions:
        given = self.model_fields_set & ForecastOptions.model_fields.keys()
        return ForecastOptions.parse(**{name: getattr(self, name) for name in {*given, "benchmark"}})


class JobRequest(JobOptions, Body):
    dataset_id: str | None = Field(None, description="Required, unless based_on is given.")
    based_on: str | None = Field(
        None, description="A job to refresh on its dataset's latest version, with no search. With future, a scenario."
    )
    future: Rows | None = Field(
        None, description="Rows with the known covariates' values over the horizon, under the file's column names."
    )


class JobChanges(Body):
    name: Name | None = None
    follow: bool | None = Field(None, description="Turned on, it also refreshes a job that is behind its dataset.")


class Standing(Document):
    model: str
    status: str
    validation_mae: float | None = None
    seconds: float | None = None
    error: str | None = None


class JobDocument(Document):
    id: str
    name: str
    dataset_id: str
    dataset_version: int
    kind: JobKind
    based_on: str | None = Field(description="The job whose models it keeps.")
    follow: bool
    automatic: bool = Field(description="Whether following started it. Only such jobs expire.")
    expired: bool = Field(description="Whether only its forecast table and its accuracy are kept.")
    status: JobStatus
    progress: float = Field(description="The share done, from 0 to 1.")
    stage: str = Field(description="What it is doing, for people.")
    error: str | None = Field(description="Why it failed.")
    benchmarks: Benchmarks = Field(description="ARIMA and Prophet may still be pending after the job has succeeded.")
    options: dict[str, Any]
    standings: list[Standing] = Field(description="The models tried so far. The report has the full leaderboard.")
    has_provisional: bool = Field(description="Whether the job's page can show a first forecast already.")
    summary: dict[str, Any] | None = Field(
        description="Once it has succeeded: series, horizon, span, total and holdout."
    )
    accuracy: LiveAccuracy | None = Field(description="Against the rows that were added since.")
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None


class ListedDataset(DatasetDocument):
    latest: JobDocument | None = Field(description="The latest forecast that is not a scenario. See summary.total.")
    pending: JobDocument | None = Field(description="A later job that is under way, or has failed.")
    following: bool = Field(description="Whether new rows start a refresh.")
    accuracy: LiveAccuracy | None
