"""Large values, stored as rows of a few megabytes.

Postgres sends a value as hexadecimal text of at most 1 GB. One of over 512 MB can be written, but then
neither read nor dumped. The keyword arguments here are the columns that say whose value it is.
"""

import io
import secrets
from collections.abc import Iterable, Mapping
from functools import cache
from typing import IO, Any

from sqlalchemy import Select, bindparam, insert, select
from sqlalchemy.orm import Session

from nostradamus_backend.db.tables import Chunk


def write(session: Session, table: type[Chunk], content: bytes, **key: Any) -> None:
    write_many(session, table, [(key, content)])


def write_many(session: Session, table: type[Chunk], values: Iterable[tuple[Mapping[str, Any], bytes]]) -> None:
    """Small values share a statement, and no statement holds more than two chunks' worth."""
    size, stamp = session.info["chunk_bytes"], secrets.token_hex(4)
    rows, held = [], 0
    session.flush()
    for key, content in values:
        starts = range(0, len(content) or 1, size)
        for position, start in enumerate(starts):
            piece = content[start : start + size]
            rows.append({**key, "position": position, "chunks": len(starts), "stamp": stamp, "content": piece})
            if (held := held + len(piece)) >= size:
                session.connection().execute(insert(table), rows)
                rows, held = [], 0
    if rows:
        session.connection().execute(insert(table), rows)


def read(session: Session, table: type[Chunk], **key: Any) -> bytes | None:
    buffer = io.BytesIO()
    return buffer.getvalue() if copy(session, table, buffer, **key) else None


def copy(session: Session, table: type[Chunk], target: IO[bytes], **key: Any) -> bool:
    """Write a value to an empty file, a chunk at a time. False if there is none."""
    query, position, first_stamp = _chunk(table, *key), 0, None
    while True:
        chunk = session.connection().execute(query, {**key, "position": position}).first()
        if position and (chunk is None or chunk.stamp != first_stamp):  # it was replaced or deleted meanwhile
            position = target.seek(0)
            target.truncate()
        elif chunk is None:
            return False
        else:
            target.write(chunk.content)
            position, first_stamp = position + 1, chunk.stamp
            if position == chunk.chunks:
                return True


@cache
def _chunk(table: Any, *key: str) -> Select[Any]:
    """Built once, because it runs for every task."""
    place: dict[str, Any] = {name: bindparam(name) for name in (*key, "position")}
    return select(table.chunks, table.stamp, table.content).filter_by(**place)
