"""What the service's commands do first."""

from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from nostradamus_backend.db.database import Database
    from nostradamus_backend.settings import Settings


def load_settings(concurrency: int | None = None) -> "Settings":
    from nostradamus_backend import logs
    from nostradamus_backend.settings import Settings

    settings = Settings.load()
    logs.configure(settings.log_level)
    return settings.model_copy(update={"concurrency": concurrency or settings.concurrency})


def open_database(settings: "Settings | None" = None, *, migrate: bool = True) -> "Database":
    """Closed when the command ends."""
    from nostradamus_backend.db import migrating
    from nostradamus_backend.db.database import Database

    database = Database(settings or load_settings())
    click.get_current_context().call_on_close(database.close)
    if migrate:
        migrating.migrate(database)
    return database
