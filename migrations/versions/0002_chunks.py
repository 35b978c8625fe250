"""Large values move into chunks."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

_CHUNK_BYTES = 4 * 2**20
_SERIAL = sa.BigInteger().with_variant(sa.Integer, "sqlite")


def _move(source: str, column: str, target: str, parent: str, key: dict[str, Any], source_key: str = "") -> None:
    """The database does the cutting, because Postgres cannot send the largest values that it holds."""
    owner = next(iter(key))
    op.create_table(
        target,
        *(sa.Column(name, kind, nullable=False, autoincrement=False) for name, kind in key.items()),
        sa.Column("position", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("chunks", sa.Integer, nullable=False),
        sa.Column("stamp", sa.Text, nullable=False),
        sa.Column("content", sa.LargeBinary, nullable=False),
        sa.PrimaryKeyConstraint(*key, "position", name=f"pk_{target}"),
        sa.ForeignKeyConstraint([owner], [f"{parent}.id"], name=f"fk_{target}_{owner}", ondelete="CASCADE"),
    )
    longest = op.get_bind().scalar(sa.text(f"SELECT max(length({column})) FROM {source}")) or 0
    for position, start in enumerate(range(0, longest, _CHUNK_BYTES)):
        op.execute(
            f"INSERT INTO {target} SELECT {source_key or ', '.join(key)}, {position}, "
            f"(length({column}) - 1) / {_CHUNK_BYTES} + 1, '', substr({column}, {start + 1}, {_CHUNK_BYTES}) "
            f"FROM {source} WHERE length({column}) > {start}"
        )


def upgrade() -> None:
    upload = {"dataset_id": sa.Text, "version": sa.Integer, "kind": sa.Text}
    _move("uploads", "content", "upload_chunks", "datasets", upload, "dataset_id, 1, 'rows'")
    _move("readings", "content", "reading_chunks", "readings", {"reading_id": sa.Text}, "id")
    _move("outputs", "content", "output_chunks", "jobs", {"job_id": sa.Text, "kind": sa.Text})
    _move("payloads", "content", "payload_chunks", "tasks", {"task_id": _SERIAL})
    _move("tasks", "outcome", "answer_chunks", "tasks", {"task_id": _SERIAL}, "id")
    for table in ("uploads", "outputs", "payloads"):
        op.drop_table(table)
    with op.batch_alter_table("readings") as readings:
        readings.drop_column("content")
    with op.batch_alter_table("tasks") as tasks:
        tasks.drop_column("outcome")
    with op.batch_alter_table("jobs") as jobs:
        jobs.alter_column("unit_share", new_column_name="task_share")
