"""``nostradamus backup``, and the restores that the manual gives."""

import shutil
import sqlite3
import subprocess
import threading
from contextlib import closing

import pytest
from click.testing import CliRunner

from nostradamus_cli.main import main
from tests.service.deployment import Deployment
from tests.service.support import finished, submit
from tests.stores import program


@pytest.fixture(autouse=True)
def _logging_is_left_alone(monkeypatch):
    monkeypatch.setattr("nostradamus_backend.logs.configure", lambda level: None)


def back_up(url, file, **environment):
    return CliRunner().invoke(main, ["backup", str(file)], env={"NOSTRADAMUS_DATABASE_URL": url, **environment})


def test_a_restored_server_has_its_results_and_finishes_its_running_job(database_url, tmp_path, request):
    file = tmp_path / "backup"
    with Deployment(tmp_path / "old", database_url) as old:
        old.reset()
        done = finished(old.client, submit(old.client))
        forecast = old.client.get(f"/jobs/{done['id']}/forecast.csv").raise_for_status().content
        running_id = old.held_job()
        folder = "" if database_url.startswith("sqlite") else str(program("initdb").parent)
        assert back_up(database_url, file, PATH=folder).exit_code == 0
    assert file.stat().st_mode & 0o077 == 0, "it holds everyone's data"

    if database_url.startswith("sqlite"):
        (tmp_path / "new/data").mkdir(parents=True)
        shutil.copy(file, tmp_path / "new/data/nostradamus.sqlite")
        restored = None
    else:
        restored = request.getfixturevalue("postgres").new_database()
        subprocess.run(
            [program("initdb").with_name("pg_restore"), "--no-owner", "--dbname", restored, file], check=True
        )
    with Deployment(tmp_path / "new", restored) as new:
        assert new.client.get(f"/jobs/{done['id']}").json() == done
        assert new.client.get(f"/jobs/{done['id']}/forecast.csv").content == forecast
        new.assert_one_right_result(running_id)
        finished(new.client, submit(new.client))


@pytest.fixture
def source(tmp_path):
    with closing(sqlite3.connect(tmp_path / "source", isolation_level=None, check_same_thread=False)) as connection:
        connection.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = OFF; CREATE TABLE pairs (content)")
        yield connection


def test_it_ends_while_others_write_and_migrates_nothing(source, tmp_path):
    source.executemany("INSERT INTO pairs VALUES (zeroblob(?))", [(2**20,)] * 20)
    ended = threading.Event()

    def write():
        while not ended.wait(0.001):
            source.execute("INSERT INTO pairs VALUES (1), (2)")

    (writer := threading.Thread(target=write)).start()
    outcome = back_up(f"sqlite:///{tmp_path}/source", tmp_path / "it's a copy")
    ended.set()
    writer.join()
    assert outcome.exit_code == 0
    with closing(sqlite3.connect(tmp_path / "it's a copy")) as copy:
        assert copy.execute("SELECT count(*) >= 20, count(*) % 2 FROM pairs").fetchall() == [(1, 0)]
        assert copy.execute("SELECT name FROM sqlite_master").fetchall() == [("pairs",)]


@pytest.mark.usefixtures("source")
@pytest.mark.parametrize(
    ("database", "file", "words"),
    [
        ("source", "earlier", "exists"),
        ("source", "absent/copy", "Cannot write"),
        ("mistyped", "copy", "no database"),
        ("earlier", "copy", "not a database"),
    ],
)
def test_a_backup_that_cannot_be_made_says_why_and_changes_nothing(tmp_path, database, file, words):
    (tmp_path / "earlier").write_text("kept" * 100)
    before = set(tmp_path.iterdir())
    outcome = back_up(f"sqlite:///{tmp_path}/{database}", tmp_path / file)
    assert (outcome.exit_code, words in outcome.output) == (2, True)
    assert (set(tmp_path.iterdir()), (tmp_path / "earlier").read_text()) == (before, "kept" * 100)


def test_a_failure_of_pg_dump_is_told_and_leaves_no_file(postgres, tmp_path):
    assert "Install" in back_up(postgres.url(), tmp_path / "copy", PATH="").output
    outcome = back_up(postgres.url("absent"), tmp_path / "copy", PATH=str(program("initdb").parent))
    assert '"absent" does not exist' in outcome.output
    assert postgres.password not in outcome.output
    assert not list(tmp_path.iterdir())
