"""A consistent copy of a database that is in use."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from sqlalchemy import exc

from nostradamus import InputError
from nostradamus_backend.db.database import Database, reason


def back_up(database: Database, file: Path) -> None:
    """Write a SQLite file, or an archive for pg_restore. It gets its name only once it is whole and on disk."""
    if file.exists():
        raise InputError(f"{file} exists, and a backup replaces nothing. Name a new file.")
    try:
        with tempfile.TemporaryDirectory(prefix=".unfinished-backup-", dir=file.absolute().parent) as folder:
            copy = Path(folder, "copy")
            copy.touch(mode=0o600)
            (_vacuum_into if database.is_sqlite else _pg_dump)(database, copy)
            with copy.open("rb+") as written:
                os.fsync(written)
            copy.rename(file)
    except OSError as error:
        raise InputError(f"Cannot write {file}: {error.strerror}.") from None


def _vacuum_into(database: Database, copy: Path) -> None:
    if not Path(str(database)).is_file():  # connecting would make an empty one
        raise InputError(f"There is no database at {database}. Give this command the settings that the server has.")
    try:
        # It reads one snapshot. SQLite's backup interface starts again at every write, and may never end.
        with database.engine.connect() as connection:
            connection.exec_driver_sql("VACUUM INTO ?", (str(copy),))
    except exc.DatabaseError as error:
        raise InputError(f"Cannot back up {database}: {reason(error)}.") from None


def _pg_dump(database: Database, copy: Path) -> None:
    if not (program := shutil.which("pg_dump")):
        raise InputError("pg_dump was not found. Install Postgres's client programs, at least as new as its server.")
    from psycopg.conninfo import make_conninfo

    _, options = database.engine.dialect.create_connect_args(database.engine.url)
    # Other users of the machine can read a command's arguments, so the password goes by the environment.
    address = make_conninfo(**{name: value for name, value in options.items() if name not in ("password", "context")})
    done = subprocess.run(
        [program, "--format=custom", "--no-password", f"--file={copy}", f"--dbname={address}"],
        env=os.environ | ({"PGPASSWORD": options["password"]} if "password" in options else {}),
        capture_output=True,
        text=True,
        errors="replace",
    )
    if done.returncode:
        raise InputError(f"Cannot back up {database}. {done.stderr.strip()}")
