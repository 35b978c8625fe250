"""Faults of Postgres, Redis and the web process, and what several workers do together."""

import signal
import socket

import psutil
import pytest

from nostradamus_backend.db.tables import TaskRow
from nostradamus_worker.broker import DRAIN, QUEUE, celery_app
from tests.servers import until
from tests.service.deployment import Deployment, faults
from tests.service.support import finished, monthly, refusal, submit, upload


@pytest.fixture(scope="module")
def running(tmp_path_factory, postgres, redis):
    with Deployment(tmp_path_factory.mktemp("cluster"), postgres.new_database(), redis.url) as deployment:
        yield deployment


@pytest.fixture
def service(running, postgres, redis):
    postgres.start()
    redis.start()
    running.reset()
    running.worker.logged("worker is ready")
    return running


@pytest.fixture(scope="class")
def second(running):
    with running.new_worker("second") as worker:
        yield worker


def test_redis_is_down_at_submission(service, redis):
    redis.stop(signal.SIGKILL)
    job_id = submit(service.client)
    service.server.logged("broker is unavailable")
    assert service.client.get(f"{service.server.url}/readyz").status_code == 200
    redis.start()
    service.assert_one_right_result(job_id)
    assert redis.password not in service.server.log + service.worker.log


def test_redis_loses_its_queue(service, redis):
    assert service.worker.stop() == 0
    job_id = submit(service.client)
    until(lambda: redis.client.llen(QUEUE))
    redis.client.flushall()
    assert service.client.get(f"/jobs/{job_id}").json()["status"] == "queued"
    service.worker.start()
    service.assert_one_right_result(job_id)


def live_workers(service):
    return service.client.get(f"{service.server.url}/readyz").json()["workers"]


def test_redis_is_a_replica_for_a_while(service, redis):
    with socket.socket() as primary:  # which never answers
        primary.bind(("127.0.0.1", 0))
        redis.client.replicaof(*primary.getsockname())
        try:
            job_id = submit(service.client)
            service.worker.logged("read only replica")
            until(lambda: not live_workers(service))
        finally:
            redis.client.replicaof("NO", "ONE")
    until(lambda: live_workers(service) or not service.worker.alive)
    assert service.worker.alive
    service.assert_one_right_result(job_id)
    assert "Frequent restarts" not in service.worker.log


def test_a_worker_with_the_wrong_password_says_so_and_is_not_healthy(service, redis):
    service.worker.stop()
    redis.client.config_set("requirepass", "another")
    try:
        service.worker.start().logged("password in NOSTRADAMUS_BROKER_URL")
        check = service.worker.run("worker", "--check")
        assert (check.returncode, "password in NOSTRADAMUS_BROKER_URL" in check.stderr) == (1, True)
        assert live_workers(service) == 0
    finally:
        redis.client.config_set("requirepass", redis.password)
    service.assert_one_right_result(submit(service.client))
    assert redis.password not in service.worker.log + check.stderr


def test_postgres_restarts(service, postgres):
    job_id = service.held_job()
    postgres.stop(signal.SIGQUIT)  # no checkpoint, as in a crash
    assert "database" in refusal(service.client.get(f"/jobs/{job_id}"), 503)
    refusal(service.client.get(f"{service.server.url}/readyz"), 503)
    assert service.client.get(f"{service.server.url}/healthz").status_code == 200
    assert "nostradamus_database_up 0" in service.client.get(f"{service.server.url}/metrics").text
    service.release()
    service.worker.logged(f"job={job_id} Waiting for the database")
    postgres.start()
    service.assert_one_right_result(job_id)
    keys = [run["key"] for run in service.runs()]
    assert len(keys) == len(set(keys)), "the answer that waited for the database was thrown away"


def test_the_web_process_restarts(service):
    job_id = service.held_job()
    service.server.stop(signal.SIGKILL)
    service.release()
    service.worker.logged(f"job={job_id} Succeeded")
    service.server.start()
    service.assert_one_right_result(job_id)


def test_a_slow_benchmark_gives_way_to_a_new_job_and_runs_again(service):
    submit(service.client, seed=faults.HANG_BENCHMARKS, benchmark=True)

    def benchmarks():
        return [run["key"] for run in service.runs() if run["model"] in ("pmdarima", "prophet")]

    [first] = until(benchmarks)
    finished(service.client, submit(service.client))
    until(lambda: benchmarks() == [first, first])


class TestTwoWorkers:
    @pytest.fixture(autouse=True)
    def both_ready(self, service, second):
        if not second.alive:
            second.start()
        second.logged("worker is ready")

    @staticmethod
    def holder(service, second):
        pid = service.runs(model="seasonal_naive")[0]["worker"]
        return next(worker for worker in (service.worker, second) if worker.popen.pid == pid)

    def test_one_job_spreads_and_gives_the_numbers_of_one_process(self, service):
        options, content = {"models": ["linear", "seasonal_naive"], "preset": "fast"}, monthly(12)
        (service.folder / "hold").touch()
        job_id = submit(service.client, upload(service.client, content), seed=faults.HOLD, **options)
        until(lambda: len({run["worker"] for run in service.runs()}) == 2, what="both workers to take part")
        service.release()
        service.assert_one_right_result(job_id, content, **options)

    def test_a_message_is_delivered_twice(self, service, redis):
        job_id = service.held_job()
        with celery_app(redis.url) as app:
            for _ in range(4):
                app.send_task(DRAIN, task_id="the same message")
        until(lambda: not redis.client.llen(QUEUE))
        service.release()
        service.assert_one_right_result(job_id)
        keys = [run["key"] for run in service.runs()]
        assert len(keys) == len(set(keys))

    def test_a_frozen_worker_that_wakes_up_changes_nothing(self, service, second):
        job_id = service.held_job()
        until(lambda: service.count(TaskRow, state="queued") == 0)
        frozen = psutil.Process(self.holder(service, second).popen.pid)
        frozen.suspend()
        try:
            service.release()
            before = finished(service.client, job_id)
        finally:
            frozen.resume()
        finished(service.client, submit(service.client))
        assert service.client.get(f"/jobs/{job_id}").json() == before
        service.assert_one_right_result(job_id)

    def test_another_worker_finishes_the_job_of_a_killed_one(self, service, second):
        job_id = service.held_job()
        killed = self.holder(service, second)
        killed.stop(signal.SIGKILL)
        service.release()
        assert service.client.get(f"/jobs/{job_id}", params={"wait": 60}).json()["status"] == "succeeded"
        service.assert_one_right_result(job_id)
        assert service.runs()[-1]["worker"] != killed.popen.pid
