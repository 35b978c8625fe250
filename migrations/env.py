"""Alembic's entry point. ``nostradamus_backend.db.migrating`` hands it a connection that holds the lock."""

from alembic import context

from nostradamus_backend.db.tables import Base

context.configure(
    connection=context.config.attributes["connection"], target_metadata=Base.metadata, render_as_batch=True
)
context.run_migrations()
