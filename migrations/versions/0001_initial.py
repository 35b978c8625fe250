"""The first schema."""

from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

_TIME = sa.DateTime(timezone=True)
_SERIAL = sa.BigInteger().with_variant(sa.Integer, "sqlite")


def _table(
    name: str,
    *,
    required: dict[str, Any],
    optional: dict[str, Any] | None = None,
    key: tuple[str, ...] = ("id",),
    parents: dict[str, str] | None = None,
    unique: tuple[str, ...] = (),
    indexes: tuple[tuple[str, ...], ...] = (),
) -> sa.Table:
    table = op.create_table(
        name,
        *(sa.Column(column, kind, nullable=False) for column, kind in required.items()),
        *(sa.Column(column, kind) for column, kind in (optional or {}).items()),
        sa.PrimaryKeyConstraint(*key, name=f"pk_{name}"),
        *(
            sa.ForeignKeyConstraint([column], [f"{parent}.id"], name=f"fk_{name}_{column}", ondelete="CASCADE")
            for column, parent in (parents or {}).items()
        ),
        *([sa.UniqueConstraint(*unique, name="_".join(("uq", name, *unique)))] if unique else []),
    )
    for columns in indexes:
        op.create_index("_".join(("ix", name, *columns)), name, list(columns))
    return table


def upgrade() -> None:
    _accounts()
    _datasets()
    _jobs()
    _queue()


def _accounts() -> None:
    users = _table(
        "users",
        required={"id": sa.Text, "created_at": _TIME},
        optional={"email": sa.Text, "password_hash": sa.Text},
        unique=("email",),
    )
    op.bulk_insert(users, [{"id": "local", "created_at": datetime.now(UTC)}])
    _table(
        "sign_ins",
        required={"token_hash": sa.Text, "user_id": sa.Text, "expires_at": _TIME},
        key=("token_hash",),
        parents={"user_id": "users"},
        indexes=(("user_id",),),
    )
    _table(
        "attempts",
        required={"id": sa.Text, "account": sa.Text, "address": sa.Text, "created_at": _TIME},
        indexes=(("account",), ("address",)),
    )
    _table(
        "api_keys",
        required={
            "id": sa.Text,
            "owner_id": sa.Text,
            "name": sa.Text,
            "prefix": sa.Text,
            "key_hash": sa.Text,
            "created_at": _TIME,
        },
        optional={"last_used_at": _TIME},
        parents={"owner_id": "users"},
        unique=("key_hash",),
        indexes=(("owner_id",),),
    )


def _datasets() -> None:
    _table(
        "datasets",
        required={
            "id": sa.Text,
            "owner_id": sa.Text,
            "name": sa.Text,
            "filename": sa.Text,
            "size": sa.BigInteger,
            "reading_id": sa.Text,
            "created_at": _TIME,
        },
        parents={"owner_id": "users"},
        indexes=(("owner_id", "created_at"),),
    )
    _table(
        "uploads",
        required={"dataset_id": sa.Text, "content": sa.LargeBinary},
        key=("dataset_id",),
        parents={"dataset_id": "datasets"},
    )
    _table(
        "readings",
        required={
            "id": sa.Text,
            "dataset_id": sa.Text,
            "options": sa.JSON,
            "understood": sa.JSON,
            "notes": sa.JSON,
            "content": sa.LargeBinary,
        },
        parents={"dataset_id": "datasets"},
        indexes=(("dataset_id",),),
    )


def _jobs() -> None:
    _table(
        "jobs",
        required={
            "id": sa.Text,
            "owner_id": sa.Text,
            "dataset_id": sa.Text,
            "reading_id": sa.Text,
            "name": sa.Text,
            "options": sa.JSON,
            "status": sa.Text,
            "benchmarks": sa.Text,
            "stage": sa.Text,
            "progress": sa.Double,
            "standings": sa.JSON,
            "has_provisional": sa.Boolean,
            "result_version": sa.Integer,
            "unit_share": sa.Double,
            "work": sa.Double,
            "turn": sa.Double,
            "created_at": _TIME,
        },
        optional={
            "idempotency_key": sa.Text,
            "request_digest": sa.Text,
            "error": sa.Text,
            "summary": sa.JSON,
            "version": sa.Text,
            "deadline": sa.Double,
            "started_at": _TIME,
            "finished_at": _TIME,
        },
        parents={"owner_id": "users", "dataset_id": "datasets", "reading_id": "readings"},
        unique=("owner_id", "idempotency_key"),
        indexes=(("owner_id", "created_at"), ("dataset_id",), ("reading_id",), ("status",)),
    )
    _table(
        "outputs",
        required={"job_id": sa.Text, "kind": sa.Text, "content": sa.LargeBinary},
        key=("job_id", "kind"),
        parents={"job_id": "jobs"},
    )


def _queue() -> None:
    _table(
        "tasks",
        required={
            "id": _SERIAL,
            "job_id": sa.Text,
            "timeout": sa.Double,
            "state": sa.Text,
            "losses": sa.Integer,
            "interruptions": sa.Integer,
        },
        optional={
            "key": sa.Text,
            "model": sa.Text,
            "claim": sa.Text,
            "heartbeat": sa.Double,
            "error": sa.Text,
            "outcome": sa.LargeBinary,
        },
        parents={"job_id": "jobs"},
        unique=("job_id", "key"),
        indexes=(("state", "job_id", "id"),),
    )
    _table(
        "payloads",
        required={"task_id": _SERIAL, "content": sa.LargeBinary},
        key=("task_id",),
        parents={"task_id": "tasks"},
    )
    _table("workers", required={"id": sa.Text, "host": sa.Text, "slots": sa.Integer, "alive_until": sa.Double})
