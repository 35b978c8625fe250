"""Connections and transactions, alike on SQLite and Postgres."""

import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

from sqlalchemy import URL, ColumnElement, Double, Engine, create_engine, event, exc, literal, literal_column, make_url
from sqlalchemy.orm import Session

from nostradamus import InputError
from nostradamus_backend.settings import Settings

# What is raised while the database is down, restarting, or too busy to answer.
UNAVAILABLE = (exc.OperationalError, exc.InterfaceError, exc.TimeoutError)

_SQLITE_WAIT_SECONDS = 60
# libpq's options, where the URL does not give them. A silent peer is given up after 25 seconds: by keepalives
# on an idle connection, and by the user timeout on one with data in flight.
_CONNECTION = {
    "client_encoding": "UTF8",
    "connect_timeout": 5,
    "keepalives_idle": 10,
    "keepalives_interval": 5,
    "keepalives_count": 3,
    "tcp_user_timeout": 25_000,
}
# What we rely on, whatever the defaults of the server, the database, the role or the environment.
_SESSION = {
    "DateStyle": "ISO",
    "TimeZone": "UTC",
    "extra_float_digits": 3,
    "default_transaction_isolation": "read committed",
    # A frozen or unplugged process must not keep a job's row locked.
    "idle_in_transaction_session_timeout": "30s",
}


class Database:
    def __init__(self, settings: Settings) -> None:
        url = _locate(settings)
        self.is_sqlite = url.get_backend_name() == "sqlite"
        self.engine = _sqlite(url) if self.is_sqlite else _postgres(url)
        self._reader = self.engine if self.is_sqlite else _postgres(url, isolation_level="AUTOCOMMIT")
        self.chunk_bytes = settings.chunk_kb * 1024
        # SQLite's waiting writers sleep and retry; a lock hands over at once, and in turn.
        self._one_writer: AbstractContextManager[Any] = threading.Lock() if self.is_sqlite else nullcontext()

    def __str__(self) -> str:
        url = self.engine.url
        return str(url.database) if self.is_sqlite else str(url.set(drivername="postgresql", query={}))

    def read(self) -> Session:
        """A session with no transaction: each query sees what is committed by then. Use it in ``with``."""
        return Session(self._reader)

    @contextmanager
    def write(self) -> Iterator[Session]:
        """One short transaction, committed on leaving."""
        session = Session(self.engine, expire_on_commit=False, info={"chunk_bytes": self.chunk_bytes})
        with self._one_writer, session, session.begin():
            if self.is_sqlite:
                # A transaction that reads first would fail, without waiting, if another commits meanwhile.
                session.connection().exec_driver_sql("BEGIN IMMEDIATE")
            yield session

    def clock(self) -> ColumnElement[float]:
        """Unix time where the database is, so that machines whose clocks differ agree on a lease."""
        if self.is_sqlite:
            return literal(time.time(), Double)
        return literal_column("extract(epoch from clock_timestamp())::float8", Double)

    def close(self) -> None:
        self.engine.dispose()
        self._reader.dispose()


def reason(error: Exception) -> str:
    """The driver's own first line, without the statement and its data."""
    return str(getattr(error, "orig", error)).strip().partition("\n")[0]


def _locate(settings: Settings) -> URL:
    if settings.database_url:
        try:
            return make_url(settings.database_url)
        except (exc.ArgumentError, ValueError):
            raise InputError("NOSTRADAMUS_DATABASE_URL is malformed. Percent-encode any symbols in it.") from None
    folder = settings.data_dir.expanduser().absolute()
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot use {folder}: {error.strerror}. Set NOSTRADAMUS_DATA_DIR to a folder.") from None
    return URL.create("sqlite", database=str(folder / "nostradamus.sqlite"))


def _sqlite(url: URL) -> Engine:
    engine = create_engine(
        url,
        connect_args={"timeout": _SQLITE_WAIT_SECONDS, "isolation_level": None},
        pool_size=20,
        max_overflow=-1,
        hide_parameters=True,
    )

    @event.listens_for(engine, "connect")
    def prepare(connection: sqlite3.Connection, _: object) -> None:
        # Changing the journal does not wait for a lock, and two processes may be making the file at once.
        deadline = time.monotonic() + _SQLITE_WAIT_SECONDS
        while True:
            try:
                connection.execute("PRAGMA journal_mode = WAL")
                break
            except sqlite3.OperationalError as error:
                if "locked" not in str(error) or time.monotonic() > deadline:
                    raise
                time.sleep(0.02)
        connection.execute("PRAGMA foreign_keys = ON")
        connection.execute(f"PRAGMA journal_size_limit = {64 * 2**20}")

    return engine


def _postgres(url: URL, **settings: Any) -> Engine:
    engine = create_engine(
        url,
        connect_args={name: value for name, value in _CONNECTION.items() if name not in url.query},
        pool_size=10,
        max_overflow=0,
        pool_use_lifo=True,
        hide_parameters=True,
        **settings,
    )

    @event.listens_for(engine, "connect")
    def prepare(connection: Any, _: object) -> None:
        values = _SESSION | {"tcp_user_timeout": connection.info.get_parameters().get("tcp_user_timeout", 0)}
        calls = ", ".join(f"set_config('{name}', %s, false)" for name in values)
        connection.execute(f"SELECT {calls}", [str(value) for value in values.values()])
        connection.commit()

    @event.listens_for(engine, "checkout")
    def ping_if_rested(connection: Any, record: Any, _: object) -> None:
        # Postgres may have restarted. Asking at every checkout would double the round trips of a busy server.
        last_used, record.info["used"] = record.info.get("used"), time.monotonic()
        if last_used is not None and time.monotonic() - last_used > 0.1:
            try:
                engine.dialect.do_ping(connection)
            except engine.dialect.loaded_dbapi.Error as error:
                raise exc.DisconnectionError from error

    return engine
