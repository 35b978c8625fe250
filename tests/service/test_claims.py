"""The queue's rules, on both databases, with no child processes."""

import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import select, update

from nostradamus.errors import OUT_OF_TIME
from nostradamus.pipeline.stages import TaskResult
from nostradamus_backend.db.database import Database
from nostradamus_backend.db.migrating import migrate
from nostradamus_backend.db.tables import Answer, DatasetRow, Job, Reading, TaskRow, User
from nostradamus_backend.jobs import queue
from nostradamus_backend.settings import Settings
from nostradamus_worker import claims, fitting, runner


@pytest.fixture
def database(database_url):
    database = Database(Settings(database_url=database_url))
    migrate(database)
    yield database
    database.close()


def add_job(database, name, count, *, owner="local", losses=0, **columns):
    links = {"id": name, "owner_id": owner, "name": name, "reading_id": name}
    rows = [
        User(id=owner),
        DatasetRow(**links, filename="", size=0),
        Reading(id=name, dataset_id=name, options={}, understood={}, notes=[], subject=""),
        Job(**links, dataset_id=name, options={}, benchmarks="off", **{"turn": time.time(), **columns}),
        *(TaskRow(job_id=name, key=str(key), model="ets", timeout=9, losses=losses) for key in range(count)),
    ]
    with database.write() as session:
        for row in rows:
            session.merge(row)
            session.flush()


def finish(database, claim):
    with database.write() as session:
        if job := claims.held_job(session, claim):
            fitting.record(session, job, claim, TaskResult(payload=claim.token.encode()), None)
    return bool(job)


def tasks(database, *columns):
    with database.read() as session:
        return session.execute(select(*columns).order_by(TaskRow.id)).all()


def contents(database, table):
    with database.read() as session:
        return session.scalars(select(table.content)).all()


def go_quiet(database):
    with database.write() as session:
        session.execute(update(TaskRow).values(heartbeat=TaskRow.heartbeat - 100))


def test_racing_workers_take_each_task_once_and_plan_once(database):
    add_job(database, "job", 60)

    def work(_):
        taken = []
        while claim := claims.take(database):
            taken.append(claim.key)
            if claim.key:
                assert finish(database, claim)
        return taken

    with ThreadPoolExecutor(6) as pool:
        taken = [key for keys in pool.map(work, range(6)) for key in keys]
    assert sorted(taken, key=str) == sorted([*map(str, range(60)), None], key=str)


def test_a_claim_that_was_recovered_can_no_longer_write(database):
    add_job(database, "job", 1)
    first = claims.take(database)
    claims.recover(database, 20, [])
    go_quiet(database)
    claims.recover(database, 20, [first.token])
    assert claims.take(database) is None
    claims.recover(database, 20, [])
    second = claims.take(database)
    for claim in (first, second):
        claims.renew(database, claim)
    assert (first.lost.is_set(), second.lost.is_set()) == (True, False)
    assert (finish(database, first), finish(database, second), finish(database, second)) == (False, True, False)
    assert contents(database, Answer) == [second.token.encode()]


def test_a_heartbeat_keeps_a_claim(database):
    add_job(database, "job", 1)
    claim = claims.take(database)
    go_quiet(database)
    claims.renew(database, claim)
    claims.recover(database, 20, [])
    assert finish(database, claim)


def test_workers_are_shared_among_users_and_then_among_jobs(database):
    for name, owner in (("ana-1", "ana"), ("ana-2", "ana"), ("ana-3", "ana"), ("ben-1", "ben")):
        add_job(database, name, 5, owner=owner)
    order = [claims.take(database).job_id for _ in range(7)]
    assert order == ["ana-1", "ben-1", "ana-2", "ben-1", "ana-3", "ben-1", "ana-1"]


def test_a_large_job_lets_small_ones_pass_but_not_for_ever():
    large = queue.first_turn(0, series=1000, rows=100_000)
    assert queue.first_turn(60, 1, 144) < large < queue.first_turn(6000, 1, 144)
    assert queue.turn(0, work=25) < queue.turn(1, work=0) < queue.turn(0, work=35)


def test_tasks_past_the_deadline_are_skipped_and_the_job_goes_on(database):
    add_job(database, "job", 3, deadline=time.time() - 1)
    assert claims.take(database).key is None
    assert tasks(database, TaskRow.error) == [(OUT_OF_TIME,)] * 3 + [(None,)]


def test_only_a_job_begun_before_an_upgrade_starts_again(database, monkeypatch):
    monkeypatch.setattr(claims, "__version__", "0.10.0")
    for version in ("0.9.0", "0.10.0rc1", "0.10.0.dev3", "0.10", "0.10.1rc1"):
        add_job(database, version, 1, version=version, status="running")
    taken = [claims.take(database) for _ in range(5)]
    assert {claim.job_id for claim in taken if claim.key is None} == {"0.9.0", "0.10.0rc1", "0.10.0.dev3"}
    assert len(tasks(database, TaskRow.key)) == 5


def test_a_task_on_its_last_try_runs_alone(database, monkeypatch):
    add_job(database, "innocent", 8)
    add_job(database, "suspect", 2, losses=claims.MOST_TRIES - 1)
    running, company = [], []

    class TaskRun:
        def __init__(self, database, claim, *_):
            self.claim = claim

        def perform(self):
            running.append(self.claim)
            time.sleep(0.05)
            if self.claim.last_try:
                company.append(len(running))
            running.remove(self.claim)
            if self.claim.key:
                finish(database, self.claim)

    monkeypatch.setattr(runner, "TaskRun", TaskRun)
    worker = runner.Runner(Settings(concurrency=3), database, print)
    with ThreadPoolExecutor(3) as pool:
        for _ in range(3):
            pool.submit(worker.drain)
    assert company == [1, 1]
