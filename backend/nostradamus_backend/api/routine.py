"""/datasets/{id}/rows, /accuracy and /anomalies: the weekly routine."""

import json
from collections.abc import AsyncIterator, Callable
from contextlib import aclosing
from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, Field, ValidationError

from nostradamus import InputError
from nostradamus.monitoring.accuracy import LiveAccuracy
from nostradamus.notes import Note
from nostradamus_backend import datasets, monitoring
from nostradamus_backend.api.dependencies import CurrentService, CurrentUser, owned_dataset_id
from nostradamus_backend.api.forms import FUTURE_FILE, UploadForm
from nostradamus_backend.api.schemas import Body, DatasetDocument, Rows
from nostradamus_backend.api.waiting import in_turn
from nostradamus_backend.db.tables import UploadKind
from nostradamus_backend.jobs import following
from nostradamus_backend.problems import Problem
from nostradamus_backend.settings import MB

router = APIRouter(prefix="/datasets/{dataset_id}", tags=["Datasets"])


class NewRows(Body):
    rows: Rows | None = Field(None, description="Records under the file's column names.")
    future: Rows | None = Field(None, description="The known covariates' values over the horizon.")


class JobAccuracy(LiveAccuracy):
    job_id: str
    name: str
    dataset_version: int
    created_at: datetime


class AccuracyDocument(LiveAccuracy):
    jobs: list[JobAccuracy] = Field(description="The forecasts that have met any values yet, the latest first.")


class Anomaly(BaseModel):
    unique_id: str
    ds: str | int
    y: float
    expected: float
    lo: float
    hi: float
    score: float | None


class Anomalies(BaseModel):
    items: list[Anomaly]


_FORM = UploadForm({"file": "New rows, or the whole export again.", "future": FUTURE_FILE}, needs_file=False)
_FORM_OR_JSON = _FORM.openapi
_FORM_OR_JSON["requestBody"]["content"]["application/json"] = {"schema": NewRows.model_json_schema()}
_JSON_MB = 20
_NOTHING_NEW = Note(text="What was sent holds nothing new, so the dataset is unchanged.", kind="warning")


async def _sent(request: Request) -> AsyncIterator[Callable[[], dict[UploadKind, bytes]]]:
    """A function that gives what was sent as files. It is slow for a large body, so call it in a thread."""
    if request.headers.get("content-type", "").lower().startswith("application/json"):
        if len(body := await request.body()) > _JSON_MB * MB:  # it is parsed here, at many times its size
            raise Problem(413, f"JSON rows are limited to {_JSON_MB} MB. Send more as a multipart file named 'file'.")
        yield lambda: _as_files(body)
    else:
        async with aclosing(_FORM(request)) as forms:
            yield (await anext(forms)).uploads


def _as_files(body: bytes) -> dict[UploadKind, bytes]:
    try:
        NewRows.model_validate_json(body)
    except ValidationError as error:
        raise RequestValidationError([fault | {"loc": ("body", *fault["loc"])} for fault in error.errors()]) from None
    given = json.loads(body)  # as it was written: validation would turn the id 7 into 7.0
    return {kind: json.dumps(given[kind]).encode() for kind in UploadKind if given.get(kind)}


@router.post("/rows", openapi_extra=_FORM_OR_JSON)
async def add_rows(
    service: CurrentService,
    user: CurrentUser,
    dataset_id: Annotated[str, Depends(owned_dataset_id)],
    sent: Annotated[Callable[[], dict[UploadKind, bytes]], Depends(_sent)],
) -> DatasetDocument:
    """Make a new version, and refresh the jobs that are followed. A date that comes again replaces the old value."""

    def add() -> DatasetDocument:
        if not (files := sent()):
            raise InputError("Send the new rows as a multipart file named 'file', or as JSON under 'rows'.")
        if changed := datasets.append(service, user, dataset_id, files, then=following.catch_up):
            service.wake(1)
            monitoring.update_accuracy(service, user, dataset_id)
        with service.database.read() as session:
            document = DatasetDocument.of(datasets.get(session, user, dataset_id))
        document.notes += [] if changed else [_NOTHING_NEW]
        return document

    return await in_turn(service, add)


@router.get("/accuracy")
async def get_accuracy(service: CurrentService, user: CurrentUser, dataset_id: str) -> AccuracyDocument:
    """Past forecasts against what then happened. Scenarios are left out."""
    total, scored = await in_turn(service, monitoring.accuracy, service, user, dataset_id)
    rows = [
        {"job_id": job.id, "name": job.name, "dataset_version": job.dataset_version, "created_at": job.created_at}
        | (job.accuracy or {})
        for job in scored
    ]
    return AccuracyDocument.model_validate({**dict(total), "jobs": rows})


@router.get("/anomalies", response_model=Anomalies)
async def get_anomalies(
    service: CurrentService,
    user: CurrentUser,
    dataset_id: str,
    level: Annotated[float | None, Query(ge=50, lt=100, description="The band to be outside, in percent.")] = None,
    series: Annotated[str | None, Query(description="Only this unique_id.")] = None,
    holidays: Annotated[str | None, Query(max_length=12, description="The latest forecast's if absent.")] = None,
) -> Response:
    """The values that a forecast made without them would not expect."""
    options = {"level": level, "series": series, "holidays": holidays}
    given = {name: value for name, value in options.items() if value is not None}
    found = await in_turn(service, monitoring.anomalies, service, user, dataset_id, given)
    return Response(b'{"items":%b}' % found, media_type="application/json")
