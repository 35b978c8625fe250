"""Large values, on both databases, with chunks of a kilobyte."""

import io
import random

import pytest
from alembic import command
from sqlalchemy import delete, func, select, text

from nostradamus_backend.db import chunks
from nostradamus_backend.db.database import Database
from nostradamus_backend.db.migrating import configuration, migrate
from nostradamus_backend.db.tables import DatasetRow, Upload
from nostradamus_backend.settings import Settings

KEY = {"dataset_id": "d", "version": 1, "kind": "rows"}


@pytest.fixture
def database(database_url):
    database = Database(Settings(database_url=database_url, chunk_kb=1))
    yield database
    database.close()


def store(database, content):
    with database.write() as session:
        session.execute(delete(DatasetRow))
        session.add(DatasetRow(id="d", owner_id="local", name="", filename="", size=0, reading_id=""))
        chunks.write(session, Upload, content, **KEY)


def test_a_value_of_any_length_comes_back_from_rows_no_longer_than_a_chunk(database):
    migrate(database)
    for length in (0, 1, 1023, 1024, 1025, 4096, 5000):
        store(database, content := random.Random(length).randbytes(length))
        with database.read() as session:
            assert chunks.read(session, Upload, **KEY) == content
            assert session.scalar(select(func.max(func.length(Upload.content)))) == min(length, 1024)
            assert chunks.read(session, Upload, **KEY | {"dataset_id": "absent"}) is None


def test_a_value_that_is_replaced_while_it_is_read_is_never_mixed(database):
    class Interrupted(io.BytesIO):
        def write(self, piece):
            if piece.startswith(b"a"):
                store(database, b"b" * 3000)
            return super().write(piece)

    migrate(database)
    store(database, b"a" * 3000)
    with database.read() as session:
        assert chunks.copy(session, Upload, target := Interrupted(), **KEY)
    assert target.getvalue() == b"b" * 3000


def test_the_migration_cuts_a_long_value(database):
    content, config = random.Random(0).randbytes(9 * 2**20), configuration()
    with database.write() as session:
        config.attributes["connection"] = session.connection()
        command.upgrade(config, "0001")
        session.execute(text("INSERT INTO datasets VALUES ('d', 'local', '', '', 0, '', '2024-01-01')"))
        session.execute(text("INSERT INTO uploads VALUES ('d', :content)"), {"content": content})
    migrate(database)
    with database.read() as session:
        assert session.scalar(select(func.count()).select_from(Upload)) == 3
        assert chunks.read(session, Upload, **KEY) == content
