"""Versions of datasets, refreshes, live accuracy and keys that can only read."""

import json
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def _add(table: str, required: dict[str, tuple[Any, Any]], optional: dict[str, Any]) -> None:
    """``required`` gives each column's type, and its value in the rows that are there."""
    for name, (kind, value) in required.items():
        op.add_column(table, sa.Column(name, kind, nullable=False, server_default=value))
    for name, kind in optional.items():
        op.add_column(table, sa.Column(name, kind))


def _fill_subjects() -> None:
    readings = sa.table("readings", sa.column("id"), sa.column("understood", sa.JSON), sa.column("subject"))
    for reading_id, understood in op.get_bind().execute(sa.select(readings.c.id, readings.c.understood)).all():
        names = ("target", "id_columns", "frequency", "aggregate")
        subject = json.dumps({name: understood[name] for name in names if understood[name]})
        op.get_bind().execute(readings.update().where(readings.c.id == reading_id).values(subject=subject))


def upgrade() -> None:
    off, first = (sa.Boolean, sa.false()), (sa.Integer, "1")
    _add("api_keys", {"read_only": off}, {})
    _add("datasets", {}, {"accuracy": sa.JSON})
    _add(
        "readings",
        {"version": first, "subject": (sa.Text, ""), "bases": (sa.JSON, "[]"), "changes": (sa.Integer, "0")},
        {"release": sa.Text},
    )
    _fill_subjects()
    _add(
        "jobs",
        {"dataset_version": first, "kind": (sa.Text, "search"), "follow": off, "automatic": off, "expired": off},
        {
            "based_on": sa.Text,
            "waits_for": sa.Text,
            "basis": sa.JSON,
            "accuracy": sa.JSON,
            "scored_version": sa.Integer,
        },
    )
    op.create_table(
        "forecast_chunks",
        sa.Column("job_id", sa.Text, nullable=False),
        sa.Column("position", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("chunks", sa.Integer, nullable=False),
        sa.Column("stamp", sa.Text, nullable=False),
        sa.Column("content", sa.LargeBinary, nullable=False),
        sa.PrimaryKeyConstraint("job_id", "position", name="pk_forecast_chunks"),
        sa.ForeignKeyConstraint(["job_id"], ["jobs.id"], name="fk_forecast_chunks_job_id", ondelete="CASCADE"),
    )
