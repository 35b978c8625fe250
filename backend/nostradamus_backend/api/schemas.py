"""The JSON that the routes take and return."""

from datetime import datetime
from typing import Annotated, Any, Generic, Self, TypeVar

from fastapi import Query
from pydantic import BaseModel, ConfigDict, Field

from nostradamus.notes import Note
from nostradamus.options import ForecastOptions
from nostradamus.reading.options import ReadOptions
from nostradamus.understood import Understood
from nostradamus_backend.db.tables import Benchmarks, DatasetRow, JobStatus

Item = TypeVar("Item")

Name = Annotated[str, Field(min_length=1, max_length=200)]
Limit = Annotated[int, Query(ge=1, le=500, description="The most items to return.")]
Offset = Annotated[int, Query(ge=0, le=10**9, description="Items to skip, from the newest.")]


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
    options: dict[str, Any] = Field(description="The reading options that were given. The rest were guessed.")
    understood: Understood
    notes: list[Note] = Field(description="Every guess and repair.")

    @classmethod
    def of(cls, dataset: DatasetRow) -> Self:
        read = {name: getattr(dataset.reading, name) for name in ("options", "understood", "notes")}
        return cls(**read, **{name: getattr(dataset, name) for name in cls.model_fields.keys() - read.keys()})


class DatasetChanges(ReadOptions):
    """What is left out stays as it is. An option set to null is guessed again."""

    name: Name | None = None


class JobOptions(ForecastOptions):
    benchmark: bool = Field(True, description=ForecastOptions.model_fields["benchmark"].description)
    name: Name | None = Field(None, description="The dataset's name if absent.")

    def for_engine(self) -> ForecastOptions:
        return ForecastOptions.parse(**{name: getattr(self, name) for name in ForecastOptions.model_fields})


class JobRequest(JobOptions):
    dataset_id: str
    future: list[dict[str, str | float | bool | None]] | None = Field(
        None, description="Rows with the known covariates' values over the horizon, under the file's column names."
    )


class Renaming(BaseModel):
    model_config = ConfigDict(extra="forbid")

    name: Name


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
    status: JobStatus
    progress: float = Field(description="The share done, from 0 to 1.")
    stage: str = Field(description="What it is doing, for people.")
    error: str | None = Field(description="Why it failed.")
    benchmarks: Benchmarks = Field(description="ARIMA and Prophet may still be pending after the job has succeeded.")
    options: dict[str, Any]
    standings: list[Standing] = Field(description="The models tried so far. The report has the full leaderboard.")
    has_provisional: bool = Field(description="Whether the job's page can show a first forecast already.")
    summary: dict[str, Any] | None = Field(description="Once it has succeeded: series, horizon, span and holdout.")
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
