"""Faults that both the embedded runner and Celery workers must survive."""

import signal
import time

import psutil
import pytest

import nostradamus
from nostradamus.errors import OUT_OF_TIME
from nostradamus_backend.db.tables import DatasetRow, Job, Output, Payload, Reading, TaskRow, Upload
from tests.servers import gone, until
from tests.service.deployment import Deployment, faults
from tests.service.support import QUICK, append, finished, monthly, refreshes, refusal, submit, upload

WITH_THETA = ["seasonal_naive", "theta"]


@pytest.fixture(scope="module", params=["embedded", "celery"])
def running(request, tmp_path_factory):
    stores = []
    if request.param == "celery":
        stores = [request.getfixturevalue("postgres").new_database(), request.getfixturevalue("redis").url]
    with Deployment(tmp_path_factory.mktemp(request.param), *stores) as deployment:
        yield deployment


@pytest.fixture
def service(running):
    running.reset()
    return running


def child_of(run):
    process = psutil.Process(run["pid"])
    return process, process.environ()["TMPDIR"]


def test_a_killed_worker_leaves_nothing_and_its_job_is_finished_once(service):
    job_id = service.held_job()
    descendants = service.worker.descendants()
    service.worker.stop(signal.SIGKILL)
    until(lambda: gone(descendants), what="its children to end")
    assert not list(service.worker.temporary.iterdir())
    service.release()
    service.worker.start()
    service.assert_one_right_result(job_id)
    assert len(service.runs(key=service.runs(model="naive")[0]["key"])) == 1, "finished work was done again"


def test_a_followed_job_is_refreshed_once_for_each_version_though_its_worker_is_killed(service):
    client, options = service.client, QUICK | {"seed": faults.HOLD, "models": ["seasonal_naive"]}
    job = finished(client, submit(client, upload(client, monthly(1, 56)), follow=True, **options))
    searched = len(service.runs(model="seasonal_naive"))
    (service.folder / "hold").touch()
    append(client, job["dataset_id"], monthly(1, 57))
    until(lambda: len(service.runs(model="seasonal_naive")) > searched, what="the refresh to start")
    for months in (58, 59, 60):
        append(client, job["dataset_id"], monthly(1, months))
    service.worker.stop(signal.SIGKILL)
    service.release()
    service.worker.start()
    served = client.get(f"/datasets/{job['dataset_id']}/forecast.json", params={"wait": 200}).json()
    made = refreshes(client, job["id"])
    assert [(each["dataset_version"], each["status"]) for each in made] == [(2, "succeeded"), (5, "succeeded")]
    expected = nostradamus.forecast(monthly(1, 56), jobs=1, **options).refresh(monthly(1, 60)).forecast
    assert [row["forecast"] for row in served] == pytest.approx(list(expected["forecast"]))


def test_a_clean_stop_hands_the_task_back(service):
    job_id = service.held_job()
    descendants = service.worker.descendants()
    assert service.worker.stop(signal.SIGTERM) == 0
    assert gone(descendants)
    assert not list(service.worker.temporary.iterdir())
    assert "Traceback" not in service.worker.log
    assert (service.count(TaskRow, state="running"), service.count(TaskRow, losses=1)) == (0, 0)
    service.release()
    service.worker.start()
    service.assert_one_right_result(job_id)


@pytest.mark.parametrize(
    ("fault", "words"),
    [(faults.HANG, "without an answer"), (faults.EAT, "700 MB of memory"), (faults.CRASH, "was killed")],
    ids=["hangs", "eats memory", "crashes"],
)
def test_the_job_goes_on_without_a_model_that(service, fault, words):
    job = finished(service.client, submit(service.client, seed=fault, models=WITH_THETA))
    report = service.client.get(f"/jobs/{job['id']}/report.json").json()
    for rows in (job["standings"], report["leaderboard"]):
        errors = {row["model"]: row["error"] for row in rows}
        assert words in errors["theta"]
        assert errors["seasonal_naive"] is None
    assert not any(psutil.pid_exists(run["pid"]) for run in service.runs(model="theta"))


def test_the_time_limit_ends_a_hung_model(service):
    job = finished(service.client, submit(service.client, seed=faults.HANG, models=WITH_THETA, time_limit=4))
    leaderboard = service.client.get(f"/jobs/{job['id']}/report.json").json()["leaderboard"]
    assert {row["model"]: row["error"] for row in leaderboard}["theta"] == OUT_OF_TIME


def test_a_job_that_cannot_be_planned_fails_with_the_reason(service):
    job = finished(service.client, submit(service.client, seed=faults.BREAK_PLANNING), "failed")
    assert "sabotaged" in job["error"]
    assert "sabotaged" in refusal(service.client.get(f"/jobs/{job['id']}/forecast.csv"), 409)
    assert f"job={job['id']} Failed" in service.worker.log


def test_a_job_that_kills_every_worker_fails_and_the_next_one_runs(service):
    job_id = submit(service.client, seed=faults.KILL_WORKER, models=WITH_THETA)

    def restart_until_it_fails():
        if not service.worker.alive:
            service.worker.start()
        return service.count(Job, id=job_id, status="failed")

    until(restart_until_it_fails, seconds=200)
    assert "died 3 times while running theta" in finished(service.client, job_id, "failed")["error"]
    assert len(service.runs(model="theta")) == 3
    service.assert_one_right_result(submit(service.client))


def test_cancel_frees_the_processor_within_five_seconds(service):
    job_id = submit(service.client, seed=faults.HANG, models=WITH_THETA, time_limit=1000)
    waiting_id = submit(service.client, seed=faults.HANG, models=WITH_THETA, time_limit=1000)
    child, folder = child_of(until(lambda: service.runs(model="theta"))[0])
    assert "running" in refusal(service.client.get(f"/jobs/{job_id}/report.html"), 409)
    for each in (waiting_id, job_id):
        assert service.client.post(f"/jobs/{each}/cancel").json()["status"] == "cancelled"
    asked = time.monotonic()
    until(lambda: gone([child]))
    assert time.monotonic() - asked < 5
    until(lambda: folder not in map(str, service.worker.temporary.iterdir()))
    assert (service.count(TaskRow), service.count(Payload), service.count(Output)) == (0, 0, 0)
    assert service.client.post(f"/jobs/{job_id}/cancel").json()["status"] == "cancelled"


def test_cancelling_the_benchmarks_keeps_the_forecast(service):
    job = finished(service.client, submit(service.client, seed=faults.HANG_BENCHMARKS, benchmark=True))
    assert job["benchmarks"] == "pending"
    address = f"/jobs/{job['id']}"

    def statuses(**params):
        report = service.client.get(f"{address}/report.json", params=params).json()
        return {each["status"] for each in report["comparisons"] if each["model"] in ("pmdarima", "prophet")}

    forecast = service.client.get(f"{address}/forecast.csv").raise_for_status().text
    assert statuses(wait=0) == {"pending"}
    assert service.client.post(f"{address}/cancel").json()["status"] == "succeeded"
    assert statuses() == {"failed"}
    assert service.client.get(f"{address}/forecast.csv").text == forecast


def test_deleting_a_dataset_stops_and_deletes_what_was_made_from_it(service):
    job_id = service.held_job()
    child, _ = child_of(service.runs(model="seasonal_naive")[0])
    dataset_id = service.client.get(f"/jobs/{job_id}").json()["dataset_id"]
    assert service.client.delete(f"/datasets/{dataset_id}").status_code == 204
    until(lambda: gone([child]))
    refusal(service.client.get(f"/jobs/{job_id}"), 404)
    left = [service.count(table, dataset_id=dataset_id) for table in (Upload, Reading, Job)]
    assert [*left, service.count(DatasetRow, id=dataset_id), *map(service.count, (TaskRow, Payload, Output))] == [0] * 7


def test_a_small_job_does_not_wait_behind_a_large_one(service):
    small_dataset = upload(service.client)
    (service.folder / "hold").touch()
    large_id = submit(service.client, upload(service.client, monthly(100)), seed=faults.HOLD)
    until(lambda: service.runs(model="seasonal_naive"))
    small_id = submit(service.client, small_dataset)
    service.release()
    small, large = finished(service.client, small_id), finished(service.client, large_id)
    assert small["finished_at"] < large["finished_at"]
