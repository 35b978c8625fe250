"""Making, finding, extending and deleting datasets."""

from collections.abc import Callable, Mapping
from dataclasses import asdict
from pathlib import PureWindowsPath
from typing import Any

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from nostradamus import InputError, __version__
from nostradamus.processes.child import ChildError
from nostradamus.reading.options import ReadOptions
from nostradamus_backend import offload
from nostradamus_backend.datasets import versions
from nostradamus_backend.db import chunks, owned
from nostradamus_backend.db.tables import DatasetRow, Job, Reading, Upload, UploadKind, User, new_id
from nostradamus_backend.db.text import one_line
from nostradamus_backend.problems import NotFound, Problem
from nostradamus_backend.service import Service

Files = Mapping[UploadKind, bytes]
OnVersion = Callable[[Session, DatasetRow], object]  # runs in the transaction that makes a version

_ROLES = ("sheet", "time_column", "target", "id_columns", "frequency", "aggregate", "day_first", "decimal")


def get(session: Session, user: User, dataset_id: str) -> DatasetRow:
    return owned.get(session, DatasetRow, user, dataset_id)


def page(session: Session, user: User, *, limit: int = 50, offset: int = 0) -> owned.Page[DatasetRow]:
    return owned.page(session, DatasetRow, owned.rows(DatasetRow, user), limit, offset)


def current(service: Service, user: User, dataset_id: str) -> tuple[DatasetRow, bytes]:
    """A dataset, and its latest version as it is stored."""
    missing = None
    while True:
        with service.database.read() as session:
            dataset = get(session, user, dataset_id)
            try:
                return dataset, versions.stored(session, dataset.reading_id)
            except NotFound:  # a newer version has just taken its place
                if dataset.reading_id == missing:
                    raise
                missing = dataset.reading_id


def create(
    service: Service, user: User, filename: str, files: Files, options: ReadOptions, name: str | None = None
) -> DatasetRow:
    """Read an upload and keep it. Nothing is kept of one that cannot be read."""
    filename = one_line(PureWindowsPath(filename).name) or "upload"
    request = {"options": _given(options), "kinds": list(files)}
    described, [content] = _read(service, offload.read, request, *files.values())
    with service.database.write() as session:
        dataset = DatasetRow(
            id=new_id(),
            owner_id=user.id,
            name=one_line(name or "") or filename,
            filename=filename,
            size=len(files[UploadKind.ROWS]),
            reading_id="",
        )
        session.add(dataset)
        session.flush()
        dataset.reading_id = versions.add_read(session, dataset.id, 1, described, content).id
        _keep(session, dataset, 1, files)
    return _fresh(service, user, dataset.id)


def update(
    service: Service, user: User, dataset_id: str, name: str | None, changes: Mapping[str, Any], then: OnVersion
) -> DatasetRow:
    """Rename, or read all its files again with some options changed. An option of None is guessed again.

    ``then`` is called only if the new version is of the same series.
    """
    with service.database.read() as session:
        before = get(session, user, dataset_id).reading
        options = _given(ReadOptions.parse(**{**before.options, **changes}))
        files = _uploads(session, dataset_id) if options != before.options else []
    if files:
        guesses = {name: value for name, value in _earlier_guesses(before).items() if name not in changes}
        kinds, contents = zip(*files, strict=True)
        request = {"options": options, "kinds": kinds, "earlier_options": before.options, "guesses": guesses}
        described, [content] = _read(service, offload.read, request, *contents)
    with service.database.write() as session:
        dataset = owned.get(session, DatasetRow, user, dataset_id, lock=True)
        dataset.name = one_line(name or "") or dataset.name
        if files:
            if dataset.reading_id != before.id:
                raise Problem(409, "The dataset was changed by another request meanwhile. Send this one again.")
            reading = versions.add_read(session, dataset_id, before.version + 1, described, content)
            dataset.reading_id = reading.id
            session.expire(dataset, ["reading"])
            if reading.subject == before.subject:
                then(session, dataset)
            versions.drop_unused(session, dataset)
    return _fresh(service, user, dataset_id)


def append(service: Service, user: User, dataset_id: str, files: Files, then: OnVersion) -> bool:
    """Make a new version, unless the files hold nothing new."""
    while True:
        dataset, stored = current(service, user, dataset_id)
        before, version = dataset.reading, dataset.reading.version + 1
        request = {
            "options": _earlier_guesses(before) | before.options,
            "kinds": list(files),
            "bases": len(versions.next_bases(before)),
            "may_be_whole": 2 * len(files.get(UploadKind.ROWS, b"")) >= dataset.size,
        }
        described, contents = _read(service, offload.extend, request, stored, *files.values())
        if not contents:
            return False
        with service.database.write() as session:
            dataset = owned.get(session, DatasetRow, user, dataset_id, lock=True)
            if dataset.reading_id != before.id:
                continue  # another append landed first, so this one goes on top of it
            dataset.reading_id = versions.add_extended(session, before, version, described, contents[0]).id
            if described["is_whole"]:  # the whole export again, which makes the earlier files needless
                session.execute(delete(Upload).filter_by(dataset_id=dataset_id, kind=UploadKind.ROWS))
            _keep(session, dataset, version, files)
            session.expire(dataset, ["reading"])
            then(session, dataset)
            versions.drop_unused(session, dataset)
        return True


def remove(service: Service, user: User, dataset_id: str) -> None:
    """Delete a dataset and all that was made from it. Workers stop when they find their tasks gone."""
    with service.database.write() as session:
        owned.get(session, DatasetRow, user, dataset_id, lock=True)
        session.execute(select(Job.id).filter_by(dataset_id=dataset_id).with_for_update())  # let workers finish first
        session.execute(delete(DatasetRow).filter_by(id=dataset_id))


def _keep(session: Session, dataset: DatasetRow, version: int, files: Files) -> None:
    for kind, content in files.items():
        chunks.write(session, Upload, content, dataset_id=dataset.id, version=version, kind=kind)


def _uploads(session: Session, dataset_id: str) -> list[tuple[UploadKind, bytes]]:
    """The files of rows in the order of their arrival, then those of future values."""
    listed = select(Upload.kind, Upload.version).filter_by(dataset_id=dataset_id, position=0)
    return [
        (kind, content)
        for kind, version in session.execute(listed.order_by(Upload.kind.desc(), Upload.version)).all()
        if (content := chunks.read(session, Upload, dataset_id=dataset_id, version=version, kind=kind))
    ]


def _earlier_guesses(reading: Reading) -> dict[str, Any]:
    """What another release guessed, as options. This one might guess otherwise."""
    guessed = () if reading.release == __version__ else (name for name in _ROLES if name not in reading.options)
    return {name: reading.understood[name] for name in guessed if reading.understood[name] is not None}


def _fresh(service: Service, user: User, dataset_id: str) -> DatasetRow:
    with service.database.read() as session:
        return get(session, user, dataset_id)


def _given(options: ReadOptions) -> dict[str, Any]:
    return options.model_dump(mode="json", exclude_none=True)


def _read(
    service: Service, function: Callable[[bytes], bytes], request: dict[str, Any], *contents: bytes
) -> tuple[Any, list[bytes]]:
    try:
        return service.offload(function, request | {"limits": asdict(service.settings.reading_limits)}, *contents)
    except ChildError as error:
        raise InputError(f"The file could not be read ({str(error).rstrip('.')}). Try it as a plain CSV.") from None
