"""Uploads, and the ways in which they were read."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import PureWindowsPath
from typing import Any

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from nostradamus import InputError
from nostradamus.processes.child import ChildError
from nostradamus.reading.options import ReadOptions
from nostradamus_backend import offload
from nostradamus_backend.db import chunks, owned
from nostradamus_backend.db.tables import DatasetRow, Job, Reading, ReadingContent, Upload, User, new_id
from nostradamus_backend.db.text import one_line
from nostradamus_backend.problems import NotFound, Problem
from nostradamus_backend.service import Service


def get(session: Session, user: User, dataset_id: str) -> DatasetRow:
    return owned.get(session, DatasetRow, user, dataset_id)


def page(session: Session, user: User, *, limit: int = 50, offset: int = 0) -> owned.Page[DatasetRow]:
    return owned.page(session, DatasetRow, owned.rows(DatasetRow, user), limit, offset)


def create(
    service: Service, user: User, filename: str, content: bytes, options: ReadOptions, name: str | None = None
) -> DatasetRow:
    """Read an upload and keep it. Nothing is kept of one that cannot be read."""
    filename = one_line(PureWindowsPath(filename).name) or "upload"
    reading, series = _read(service, new_id(), content, options)
    with service.database.write() as session:
        session.add(
            DatasetRow(
                id=reading.dataset_id,
                owner_id=user.id,
                name=one_line(name or "") or filename,
                filename=filename,
                size=len(content),
                reading_id=reading.id,
            )
        )
        session.flush()
        session.add(reading)
        chunks.write(session, Upload, content, dataset_id=reading.dataset_id)
        chunks.write(session, ReadingContent, series, reading_id=reading.id)
    return _fresh(service, user, reading.dataset_id)


def update(service: Service, user: User, dataset_id: str, name: str | None, changes: Mapping[str, Any]) -> DatasetRow:
    """Rename, or read again with some options changed. An option of None is guessed again."""
    with service.database.read() as session:
        before = get(session, user, dataset_id).reading
        options = ReadOptions.parse(**{**before.options, **changes})
        content = None
        if _given(options) != before.options:
            content = chunks.read(session, Upload, dataset_id=dataset_id)
    reading, series = (None, b"") if content is None else _read(service, dataset_id, content, options)
    with service.database.write() as session:
        dataset = owned.get(session, DatasetRow, user, dataset_id, lock=True)
        dataset.name = one_line(name or "") or dataset.name
        if reading:
            if dataset.reading_id != before.id:
                raise Problem(409, "The dataset was changed by another request meanwhile. Send this one again.")
            session.add(reading)
            chunks.write(session, ReadingContent, series, reading_id=reading.id)
            dataset.reading_id = reading.id
            drop_unused_readings(session, dataset)
    return _fresh(service, user, dataset_id)


def remove(service: Service, user: User, dataset_id: str) -> None:
    """Delete a dataset and all that was made from it. Workers stop when they find their tasks gone."""
    with service.database.write() as session:
        owned.get(session, DatasetRow, user, dataset_id, lock=True)
        session.execute(delete(DatasetRow).filter_by(id=dataset_id))


def drop_unused_readings(session: Session, dataset: DatasetRow) -> None:
    """Call with the dataset's row locked."""
    in_use = select(Job.reading_id).filter_by(dataset_id=dataset.id)
    others = delete(Reading).where(Reading.dataset_id == dataset.id, Reading.id != dataset.reading_id)
    session.execute(others.where(Reading.id.not_in(in_use)))


def stored_series(session: Session, reading_id: str) -> bytes:
    content = chunks.read(session, ReadingContent, reading_id=reading_id)
    if content is None:
        raise NotFound("dataset")
    return content


def _fresh(service: Service, user: User, dataset_id: str) -> DatasetRow:
    with service.database.read() as session:
        return get(session, user, dataset_id)


def _given(options: ReadOptions) -> dict[str, Any]:
    return options.model_dump(mode="json", exclude_none=True)


def _read(service: Service, dataset_id: str, content: bytes, options: ReadOptions) -> tuple[Reading, bytes]:
    request = {"options": _given(options), "limits": asdict(service.settings.reading_limits)}
    try:
        described, [series] = service.offload(offload.read, request, content)
    except ChildError as error:
        raise InputError(f"The file could not be read ({str(error).rstrip('.')}). Try it as a plain CSV.") from None
    return Reading(id=new_id(), dataset_id=dataset_id, options=_given(options), **described), series
