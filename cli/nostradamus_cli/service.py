"""The commands that run and administer the service. Each imports what it needs when it runs."""

from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from nostradamus_backend.database import Database
    from nostradamus_backend.settings import Settings


def _open(concurrency: int | None = None) -> "tuple[Settings, Database]":
    """The settings and the database, migrated."""
    from nostradamus_backend import logs, migrating
    from nostradamus_backend.database import Database
    from nostradamus_backend.settings import Settings

    settings = Settings.load()
    if concurrency:
        settings = settings.model_copy(update={"concurrency": concurrency})
    logs.configure(settings.log_level)
    database = Database(settings)
    click.get_current_context().call_on_close(database.close)
    migrating.migrate(database)
    return settings, database


@click.command()
@click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on.")
@click.option("--port", default=8000, show_default=True, type=click.IntRange(0, 65535), help="0 takes a free one.")
def serve(host: str, port: int) -> None:
    """Serve the pages and the REST API."""
    from nostradamus_cli.serving import run_server

    run_server(*_open(), host, port)


@click.command()
def migrate() -> None:
    """Bring the database up to date. The other commands also do this as they start."""
    _, database = _open()
    click.echo(f"The database {database} is up to date.", err=True)


COMMANDS = [serve, migrate]
