"""Brings the database's schema up to date."""

from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import exc

from nostradamus import InputError
from nostradamus_backend.db.database import Database, reason

_LOCK = 0x4E4F5354  # any number that no other user of the database takes


def configuration() -> Config:
    package = Path(__file__).parents[1]
    folder = package / "migrations"  # where the wheel puts it
    if not (folder / "env.py").exists():
        folder = package.parents[1] / "migrations"
    config = Config()
    config.set_main_option("script_location", str(folder).replace("%", "%%"))
    return config


def migrate(database: Database) -> None:
    """Upgrade in one transaction, under a lock, so that processes may start together."""
    config = configuration()
    known = {script.revision for script in ScriptDirectory.from_config(config).walk_revisions()}
    try:
        with database.engine.connect() as connection:
            if database.is_sqlite:
                # Altering a table drops and remakes it, which would delete the rows that depend on it.
                connection.exec_driver_sql("PRAGMA foreign_keys = OFF")
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            else:
                _check_encoding(database, connection.exec_driver_sql("SHOW server_encoding").scalar_one())
                connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_LOCK})")
            if MigrationContext.configure(connection).get_current_revision() not in {None, *known}:
                raise InputError(
                    f"The database {database} was written by a newer Nostradamus, or by another program. "
                    "Upgrade Nostradamus, or name another database."
                )
            config.attributes["connection"] = connection
            command.upgrade(config, "head")
            connection.commit()
    except exc.DatabaseError as error:
        raise InputError(f"Cannot use the database {database}: {reason(error)}") from None
    finally:
        database.close()  # so that the connection without foreign keys is not used again


def _check_encoding(database: Database, encoding: str) -> None:
    # SQL_ASCII converts nothing, so it gives back the UTF-8 that it was given.
    if encoding not in ("UTF8", "SQL_ASCII") and "client_encoding" not in database.engine.url.query:
        raise InputError(
            f"The database {database} is in {encoding}, which cannot hold names in every language. Make one with "
            "'createdb --encoding UTF8 --locale C --template template0', and move any data with pg_dump and "
            f"pg_restore. To go on as it is, end NOSTRADAMUS_DATABASE_URL with ?client_encoding={encoding}."
        )
