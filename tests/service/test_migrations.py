import subprocess

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import inspect, text

from nostradamus import InputError
from nostradamus_backend.db.database import Database
from nostradamus_backend.db.migrating import migrate
from nostradamus_backend.db.tables import Base
from nostradamus_backend.settings import Settings
from tests.servers import NOSTRADAMUS, Process


@pytest.fixture
def database(database_url):
    database = Database(Settings(database_url=database_url))
    yield database
    database.close()


def test_the_migrations_make_the_tables_that_the_code_expects(database):
    migrate(database)
    with database.engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), Base.metadata) == []
        # Alembic compares neither primary keys nor the names of foreign keys, which later migrations need.
        found = inspect(connection)
        for name, table in Base.metadata.tables.items():
            assert found.get_pk_constraint(name)["constrained_columns"] == table.primary_key.columns.keys()
            names = {key["name"] for key in found.get_foreign_keys(name)}
            assert names == {key.name for key in table.foreign_key_constraints}


def test_processes_may_migrate_at_once(database, database_url, tmp_path):
    environment = Process(tmp_path, database_url=database_url).environment
    started = [subprocess.Popen([NOSTRADAMUS, "migrate"], env=environment, stderr=subprocess.PIPE) for _ in range(3)]
    messages = [process.communicate(timeout=120)[1] for process in started]
    assert [process.returncode for process in started] == [0, 0, 0], messages
    with database.read() as session:
        assert session.scalars(text("SELECT id FROM users")).all() == ["local"]


def test_a_newer_database_is_left_alone(database):
    migrate(database)
    with database.write() as session:
        session.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(InputError, match="newer Nostradamus"):
        migrate(database)


def test_a_failed_migration_changes_nothing(database):
    with database.write() as session:
        session.execute(text("CREATE TABLE tasks (id INTEGER)"))
    with pytest.raises(InputError, match="already exists"):
        migrate(database)
    assert inspect(database.engine).get_table_names() == ["tasks"]
