"""The commands that run the service. Each imports what it needs when it runs."""

import sys
from pathlib import Path

import click

from nostradamus import InputError
from nostradamus_cli.accounts import api_keys, users
from nostradamus_cli.storage import load_settings, open_database


@click.command()
@click.option("--host", default="127.0.0.1", show_default=True, help="Any but a loopback address turns accounts on.")
@click.option("--port", default=8000, show_default=True, type=click.IntRange(0, 65535), help="0 takes a free one.")
def serve(host: str, port: int) -> None:
    """Serve the pages and the REST API. With no broker set, also run the jobs."""
    from nostradamus_cli.serving import run_server

    settings = load_settings()
    run_server(settings, open_database(settings), host, port)


@click.command()
@click.option(
    "--concurrency", type=click.IntRange(1, 1024), metavar="N", help="Models fitted at once. [default: cores]"
)
@click.option("--check", is_flag=True, help="Only tell, by the exit code, whether a worker on this host can work.")
def worker(concurrency: int | None, check: bool) -> None:
    """Run jobs for the servers that share this database and broker."""
    settings = load_settings(concurrency)
    if not settings.broker_url:
        raise InputError(
            "A worker needs NOSTRADAMUS_BROKER_URL, such as redis://localhost:6379/0, and the server's "
            "NOSTRADAMUS_DATABASE_URL. With no broker, 'nostradamus serve' runs the jobs itself."
        )
    database = open_database(settings)
    if check:
        from nostradamus_backend.jobs import presence
        from nostradamus_worker import broker

        if reason := broker.problem(broker.celery_app(settings.broker_url)):
            raise click.ClickException(f"The broker cannot be used: {reason}")
        if not presence.on_this_host(database):
            raise click.ClickException("No worker is alive on this host.")
        return
    from nostradamus_worker.celery_worker import run_worker

    sys.exit(run_worker(settings, database, settings.broker_url))


@click.command()
def migrate() -> None:
    """Bring the database up to date. `serve`, `worker`, `users` and `keys` also do this as they start."""
    click.echo(f"The database {open_database()} is up to date.", err=True)


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
def backup(file: Path) -> None:
    """Copy the database to a new file, even while it is in use. For Postgres this runs pg_dump."""
    from nostradamus_backend.db.backup import back_up

    database = open_database(migrate=False)  # a backup before an upgrade must still open in the old version
    back_up(database, file)
    click.echo(f"The database {database} is saved in {file} ({file.stat().st_size / 2**20:,.1f} MB).", err=True)


COMMANDS = [serve, worker, users, api_keys, migrate, backup]
