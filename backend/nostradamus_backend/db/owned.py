"""The one place where rows are filtered by their owner."""

import re
from dataclasses import dataclass
from functools import cache
from typing import Any, Generic, TypeVar

from sqlalchemy import Select, bindparam, func, select
from sqlalchemy.orm import Session

from nostradamus_backend.db.tables import ApiKey, DatasetRow, Job, User
from nostradamus_backend.problems import NotFound

Row = TypeVar("Row", ApiKey, DatasetRow, Job)

_KINDS = {ApiKey: "key", DatasetRow: "dataset", Job: "job"}


@dataclass(frozen=True)
class Page(Generic[Row]):
    items: list[Row]
    total: int
    limit: int
    offset: int


def rows(table: type[Row], user: User) -> Select[Row]:
    return select(table).where(table.owner_id == user.id)


def get(session: Session, table: type[Row], user: User, row_id: str, *, lock: bool = False) -> Row:
    query, locking = _lookups(table)
    ids = {"owner": user.id, "row": row_id}
    # Postgres refuses some characters outright, and no id has them.
    if re.fullmatch("[0-9a-f]+", row_id) and (not lock or session.scalar(locking, ids)):
        row: Row | None = session.scalar(query, ids)
        if row:
            return row
    raise NotFound(_KINDS[table])


@cache
def _lookups(table: Any) -> tuple[Select[Any], Select[Any]]:
    """Built once, because building a query costs more than running it, and clients poll."""
    query = select(table).where(table.owner_id == bindparam("owner"), table.id == bindparam("row"))
    # The lock is taken alone: on a join, Postgres would lose a row whose other side changed meanwhile.
    # It is the kind that lets foreign keys be checked, which a worker may do while it holds a job that we want.
    return query, query.with_only_columns(table.id).with_for_update(key_share=True)


def page(session: Session, table: type[Row], query: Select[Row], limit: int, offset: int) -> Page[Row]:
    """The newest first."""
    total = session.scalar(query.with_only_columns(func.count(table.id))) or 0
    items = session.scalars(query.order_by(table.created_at.desc(), table.id).limit(limit).offset(offset))
    return Page(list(items), total, limit, offset)
