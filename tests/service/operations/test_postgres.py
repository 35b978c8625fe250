"""Postgres servers that are set up otherwise than ours, or that go silent."""

import socket
import sys
from contextlib import closing
from datetime import UTC, datetime

import psutil
import psycopg
import pytest
from sqlalchemy import func, select, text

from nostradamus import InputError
from nostradamus_backend.db import database as connections
from nostradamus_backend.db.database import UNAVAILABLE, Database
from nostradamus_backend.db.migrating import migrate
from nostradamus_backend.db.tables import Job, TaskRow, User
from nostradamus_backend.jobs import queue
from nostradamus_backend.settings import Settings

WHEN = datetime(2024, 3, 4, 5, 6, 7, 890, UTC)
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="Only Linux has TCP_USER_TIMEOUT.")


def opened(url):
    return closing(Database(Settings(database_url=url)))


def assert_keeps(database, name):
    migrate(database)
    with database.write() as session:
        session.add(User(id="1", email=name, created_at=WHEN))
    with database.read() as session:
        assert session.execute(select(User.email, User.created_at).filter_by(id="1")).one() == (name, WHEN)


def test_sql_ascii_keeps_any_text(postgres):
    with opened(postgres.new_database(encoding="SQL_ASCII")) as database:
        assert_keeps(database, "Zürich 東京")


def test_latin1_is_refused_with_a_remedy_that_works(postgres):
    url = postgres.new_database(encoding="LATIN1")
    with opened(url) as database, pytest.raises(InputError, match=r"UTF8.*\?client_encoding=LATIN1"):
        migrate(database)
    with opened(f"{url}?client_encoding=LATIN1") as database:
        assert_keeps(database, "Zürich")


def test_the_defaults_of_the_database_and_the_environment_change_nothing(postgres, monkeypatch):
    url = postgres.new_database("unusual")
    unusual = {
        "DateStyle": "SQL, DMY",
        "TimeZone": "Asia/Kathmandu",
        "extra_float_digits": -10,
        "default_transaction_isolation": "serializable",
    }
    with psycopg.connect(url) as connection:
        for name, value in unusual.items():
            connection.execute(f"ALTER DATABASE unusual SET {name} = '{value}'")
    monkeypatch.setenv("PGCLIENTENCODING", "LATIN1")
    with opened(url) as database:
        assert_keeps(database, "Zürich 東京")
        with database.write() as session:
            assert session.scalar(text("SELECT 1700000000.125::float8")) == 1700000000.125
            before = session.scalar(select(func.count(User.id)))
            with database.write() as other:
                other.add(User())
            assert session.scalar(select(func.count(User.id))) == before + 1, "claims rely on seeing what is committed"


def test_choosing_the_next_job_does_not_take_quadratic_work(postgres):
    def pages_read():
        with database.read() as session:
            query = queue._NEXT.compile(database.engine, compile_kwargs={"literal_binds": True})
            [explained] = session.scalar(text(f"EXPLAIN (ANALYZE, BUFFERS, FORMAT JSON) {query}"))
        return explained["Plan"]["Shared Hit Blocks"]

    def enqueue(numbers):
        with database.write() as session:
            session.execute(text("SET LOCAL session_replication_role = replica"))  # the jobs need no dataset then
            alike = {"owner_id": "local", "dataset_id": "", "reading_id": "", "name": "", "options": {}, "turn": 0}
            session.add_all(Job(id=str(n), benchmarks="off", dataset_version=1, **alike) for n in numbers)
            session.add_all(TaskRow(job_id=str(n), timeout=1, state="queued" if n else "running") for n in numbers)

    with opened(postgres.new_database()) as database:
        migrate(database)
        enqueue(range(100))
        few = pages_read()
        enqueue(range(100, 400))
        assert pages_read() < 8 * few


@on_linux
def test_both_ends_give_up_on_data_that_is_not_acknowledged(postgres):
    with opened(postgres.url()) as database, database.read() as session:
        descriptor = session.connection().connection.fileno()
        with socket.fromfd(descriptor, socket.AF_INET, socket.SOCK_STREAM) as ours:
            assert ours.getsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT) == 25_000
        assert session.scalar(text("SHOW tcp_user_timeout")) == "25000"


@on_linux
@pytest.mark.timeout(60)
def test_a_write_to_a_server_that_takes_no_more_data_ends(postgres, monkeypatch):
    monkeypatch.setitem(connections._CONNECTION, "tcp_user_timeout", 500)
    with opened(postgres.url()) as database, database.read() as session:
        backend = psutil.Process(session.scalar(select(func.pg_backend_pid())))
        backend.suspend()
        try:
            with pytest.raises(UNAVAILABLE):
                session.execute(text("SELECT length(:content)"), {"content": bytes(2**25)})
        finally:
            backend.resume()
