"""The versions of a dataset, each stored as its difference from an earlier one.

Most differ from the version before. Every 16th differs from the one 16 before, every 256th from the one 256
before, and so on, as Subversion's skip deltas do. So the first 4,096 versions each open from at most 46 pieces,
and store a row at most three times.
"""

import json
from typing import Any

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from nostradamus import __version__
from nostradamus.processes import protocol
from nostradamus_backend.db import chunks
from nostradamus_backend.db.tables import DatasetRow, Job, Reading, ReadingContent, new_id
from nostradamus_backend.problems import NotFound

_SKIP = 16
_SUBJECT = ("target", "id_columns", "frequency", "aggregate", "multiply_by")


def stored(session: Session, reading_id: str) -> bytes:
    """A version's pieces, for ``differences.dataset``."""
    bases = session.scalar(select(Reading.bases).filter_by(id=reading_id)) or []
    pieces = [chunks.read(session, ReadingContent, reading_id=each) for each in (*bases, reading_id)]
    if None in pieces:
        raise NotFound("dataset")
    return protocol.pack(None, *filter(None, pieces))


def next_bases(earlier: Reading) -> list[str]:
    """The readings that the version after this one is stored against."""
    count, rest = 0, earlier.changes + 1
    while rest:
        rest, digit = divmod(rest, _SKIP)
        count += digit
    return [*earlier.bases, earlier.id][:count]


def add_read(session: Session, dataset_id: str, version: int, described: dict[str, Any], content: bytes) -> Reading:
    """Store what ``offload.read`` answered."""
    understood = described["understood"]
    subject = json.dumps({name: understood[name] for name in _SUBJECT if understood.get(name)})
    columns = {"options": described["options"], "release": __version__, "subject": subject}
    return _add(session, described, content, dataset_id=dataset_id, version=version, **columns)


def add_extended(
    session: Session, earlier: Reading, version: int, described: dict[str, Any], content: bytes
) -> Reading:
    """Store what ``offload.extend`` or ``offload.check`` answered."""
    columns = {name: getattr(earlier, name) for name in ("dataset_id", "options", "release", "subject")}
    if described["is_difference"]:
        columns |= {"bases": next_bases(earlier), "changes": earlier.changes + 1}
    return _add(session, described, content, version=version, **columns)


def _add(session: Session, described: dict[str, Any], content: bytes, **columns: Any) -> Reading:
    reading = Reading(id=new_id(), understood=described["understood"], notes=described["notes"], **columns)
    session.add(reading)
    chunks.write(session, ReadingContent, content, reading_id=reading.id)
    return reading


def drop_unused(session: Session, dataset: DatasetRow) -> None:
    """Call with the dataset's row locked."""
    bases = dict(session.execute(select(Reading.id, Reading.bases).filter_by(dataset_id=dataset.id)).all())
    in_use = {dataset.reading_id, *session.scalars(select(Job.reading_id).filter_by(dataset_id=dataset.id))}
    if unused := bases.keys() - in_use.union(*(bases[each] for each in in_use)):
        session.execute(delete(Reading).where(Reading.id.in_(unused)))
