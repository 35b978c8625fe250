"""How versions of a dataset are stored, and which refreshes they start. There are no child processes."""

import numpy as np
import pandas as pd
import pytest
from sqlalchemy import func, select, text, update

import nostradamus
from nostradamus import reading
from nostradamus.options import ForecastOptions
from nostradamus.processes import protocol
from nostradamus.reading.options import ReadOptions
from nostradamus_backend import datasets, differences, jobs
from nostradamus_backend.datasets import versions
from nostradamus_backend.db import owned
from nostradamus_backend.db.database import Database
from nostradamus_backend.db.migrating import migrate
from nostradamus_backend.db.tables import LOCAL_USER, DatasetRow, Job, JobStatus, Reading, ReadingContent, Upload, User
from nostradamus_backend.jobs import following, lifecycle
from nostradamus_backend.service import Service
from nostradamus_backend.settings import Settings
from nostradamus_worker import claims
from tests.service.support import monthly

USER = User(id=LOCAL_USER)
_RANDOM = np.random.default_rng(0)
DAILY = pd.DataFrame(
    {
        "day": pd.date_range("2020-01-01", periods=1020).repeat(10),
        "shop": [f"shop {shop}" for shop in range(10)] * 1020,
        "sold": _RANDOM.normal(100, 10, 10_200),
        "weather": _RANDOM.choice(["sun", "rain"], 10_200),
    }
)
DAILY.loc[10_030, "weather"] = "snow"
OPTIONS = {"target": "sold", "id_columns": "shop", "past_covariates": "weather"}


class InProcess(Service):
    def offload(self, function, document, *attachments):
        return protocol.unpack(function(protocol.pack(document, *attachments)))


def running(url):
    settings = Settings(database_url=url)
    migrate(database := Database(settings))
    yield InProcess(settings, database, lambda _: None)
    database.close()


@pytest.fixture
def service(tmp_path):
    yield from running(f"sqlite:///{tmp_path}/test.sqlite")


@pytest.fixture
def on_either(database_url):
    yield from running(database_url)


def days(first, last):
    return DAILY[first * 10 : last * 10].to_csv(index=False).encode()


def create(service, content, **options):
    return datasets.create(service, USER, "a.csv", {"rows": content}, ReadOptions.parse(**options)).id


def append(service, dataset_id, content):
    assert datasets.append(service, USER, dataset_id, {"rows": content}, following.catch_up)


def stored_bytes(service, table):
    with service.database.read() as session:
        return session.scalar(select(func.sum(func.length(table.content))))


def test_every_version_opens_as_it_was_from_a_few_small_pieces(service, monkeypatch):
    monkeypatch.setattr(versions, "_SKIP", 3)
    monkeypatch.setattr(versions, "drop_unused", lambda *_: None)  # as if each had a job
    dataset_id, expected = create(service, days(0, 1000), **OPTIONS), [nostradamus.read(days(0, 1000), **OPTIONS)]
    whole = stored_bytes(service, ReadingContent)
    corrected, new_shop = days(5, 6).replace(b"shop 3,", b"shop 3,1"), days(1000, 1001).replace(b"shop 3", b"a new one")
    for content in (*(days(day, day + 1) for day in range(1000, 1008)), corrected, new_shop):
        append(service, dataset_id, content)
        expected.append(reading.with_rows(expected[-1], content))
    assert stored_bytes(service, ReadingContent) < whole + 10 * 15_000 < 3 * whole
    with service.database.read() as session:
        found = session.scalars(select(Reading).order_by(Reading.version)).all()
        assert [len(each.bases) for each in found] == [0, 1, 2, 1, 2, 3, 2, 3, 4, 1, 2]
        for each, dataset in zip(found, expected, strict=True):
            opened = differences.dataset(versions.stored(session, each.id))
            assert (opened._fingerprint(), opened.notes) == (dataset._fingerprint(), dataset.notes)


def test_the_whole_export_again_is_not_stored_again(service):
    dataset_id = create(service, days(0, 1000), **OPTIONS)
    whole = stored_bytes(service, ReadingContent)
    for last in (1007, 1014):
        append(service, dataset_id, days(0, last))
    assert stored_bytes(service, Upload) == len(days(0, 1014))
    assert stored_bytes(service, ReadingContent) < 1.3 * whole
    append(service, dataset_id, days(300, 1020))  # large, but the earlier file is still needed
    assert (
        datasets.update(service, USER, dataset_id, None, {"fill": "zero"}, following.catch_up).reading.understood[
            "rows"
        ]
        == 10_200
    )
    with service.database.read() as session:
        assert session.scalars(select(Reading.version)).all() == [5]


def test_another_release_s_guesses_outlast_a_change_of_other_options(service):
    content = "\n".join(["day,sales,returned", *(f"2024-01-{day:02},{day * 10},{day % 3}" for day in range(1, 31))])
    dataset_id = create(service, content.encode(), target="returned")
    with service.database.write() as session:
        session.execute(update(Reading).values(options={}, release=None))
    for changes, target in (({"fill": "zero"}, "returned"), ({"target": None}, "sales")):
        assert datasets.update(service, USER, dataset_id, None, changes, following.catch_up).reading.understood[
            "target"
        ] == [target]


def test_a_burst_of_versions_waits_as_one_refresh(on_either):
    service, database = on_either, on_either.database
    dataset_id = create(service, monthly(1, 12))
    base = jobs.submit(service, USER, dataset_id, jobs.Submission(ForecastOptions(), follow=True))

    def take_while_versions_come(months):
        claim = claims.take(database)
        for month in months:
            append(service, dataset_id, monthly(1, month))
        assert claims.take(database) is None
        with database.write() as session:
            job = claims.held_job(session, claim)
            started_with = job.basis, job.options["horizon"], job.dataset_version
            job.basis, job.summary = {"of": job.id}, {"horizon": 7}
            lifecycle.end(session, job, JobStatus.SUCCEEDED)
        return started_with

    assert take_while_versions_come([13, 14, 15]) == (None, None, 1)
    assert take_while_versions_come([16, 17]) == ({"of": base.id}, 7, 4)
    assert take_while_versions_come([]) == ({"of": base.id}, 7, 6)
    assert claims.take(database) is None

    datasets.update(service, USER, dataset_id, None, {"fill": "zero"}, following.catch_up)
    assert take_while_versions_come([]) == ({"of": base.id}, 7, 7)

    append(service, dataset_id, monthly(1, 18))
    jobs.remove(service, USER, base.id)
    with database.read() as session:
        assert sorted(session.scalars(select(Job.dataset_version))) == [4, 6, 7]


def test_a_worker_never_waits_for_a_dataset_whose_holder_may_want_its_job(postgres):
    # Postgres checks the foreign keys of a row that one transaction updates twice, and so locks what they name.
    for service in running(postgres.new_database()):
        dataset_id = create(service, monthly(1, 12))
        job_id = jobs.submit(service, USER, dataset_id, jobs.Submission(ForecastOptions())).id
        with service.database.write() as web, service.database.write() as worker:
            owned.get(web, DatasetRow, USER, dataset_id, lock=True)
            worker.execute(text("SET LOCAL lock_timeout = '2s'"))
            job = lifecycle.lock(worker, job_id)
            for stage in ("first", "second"):
                job.stage = stage
                worker.flush()
        with service.database.read() as session:
            assert jobs.get(session, USER, job_id).stage == "second"


def test_an_order_log_is_not_stored_again_either(service):
    orders = DAILY.assign(order=[f"A{number // 2}" for number in range(len(DAILY))], sold=DAILY["sold"].round(2))

    def export(last):
        return orders[: last * 10].to_csv(index=False).encode()

    dataset_id = create(service, export(1000), target="sold", id_columns="shop", frequency="W", aggregate="sum")
    whole = stored_bytes(service, ReadingContent)
    append(service, dataset_id, export(1010))
    assert stored_bytes(service, Upload) == len(export(1010))
    assert stored_bytes(service, ReadingContent) < 1.5 * whole
    opened = differences.dataset(datasets.current(service, USER, dataset_id)[1])
    assert opened.frame["y"].sum() + opened._partial["y"].sum() == pytest.approx(
        orders["sold"][:10_100].sum(), rel=0.01
    )
    assert not datasets.append(service, USER, dataset_id, {"rows": export(1010)}, following.catch_up)
