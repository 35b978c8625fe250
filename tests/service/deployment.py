"""A running service whose parts the fault tests can break."""

import json
from contextlib import ExitStack
from pathlib import Path

import pytest
from sqlalchemy import func, select

import nostradamus
from nostradamus_backend.db.database import Database
from nostradamus_backend.db.tables import Output, Payload, TaskRow
from nostradamus_backend.settings import Settings
from tests.servers import Process, Server, until
from tests.service.sabotage import sitecustomize as faults
from tests.service.support import QUICK, finished, monthly, submit


class Deployment(ExitStack):
    """With no broker, the server is its own worker."""

    def __init__(self, folder, database_url=None, broker_url=None):
        super().__init__()
        self.folder = folder
        sabotage = {"PYTHONPATH": str(Path(faults.__file__).parent), "SABOTAGE": str(folder)}
        stores = {"database_url": database_url, "broker_url": broker_url, "data_dir": folder / "data"}
        self._settings = {"environment": sabotage, "lease_seconds": 4, "memory_mb": 700, **stores}
        self.database = Database(Settings(**stores))
        self.callback(self.database.close)
        self.server = self.enter_context(Server(folder / "web", **self._settings))
        self.client = self.enter_context(self.server.client())
        self.worker = self.enter_context(self.new_worker("worker")) if broker_url else self.server

    def new_worker(self, name):
        return Process(self.folder / name, "worker", **self._settings)

    def reset(self):
        (self.folder / "runs").write_text("")
        self.release()
        for process in (self.server, self.worker):
            if not process.alive:
                process.start()
        for job in self.client.get("/jobs").json()["items"]:
            self.client.delete(f"/jobs/{job['id']}")

    def runs(self, **alike):
        """The tasks that have started, in order."""
        lines = (self.folder / "runs").read_text().split("\n")[:-1]
        return [run for run in map(json.loads, lines) if alike.items() <= run.items()]

    def held_job(self):
        """A job that stays in the middle of a task until ``release``."""
        (self.folder / "hold").touch()
        job_id = submit(self.client, seed=faults.HOLD)
        until(lambda: self.runs(model="seasonal_naive", seed=faults.HOLD), what="the held task to start")
        return job_id

    def release(self):
        (self.folder / "hold").unlink(missing_ok=True)

    def count(self, table, **alike):
        with self.database.read() as session:
            return session.scalar(select(func.count()).select_from(table).filter_by(**alike))

    def assert_one_right_result(self, job_id, content=None, **options):
        job = finished(self.client, job_id)
        expected = nostradamus.forecast(content or monthly(), jobs=1, seed=job["options"]["seed"], **QUICK | options)
        served = self.client.get(f"/jobs/{job_id}/forecast.json").json()
        for column in ("forecast", "lo-80", "hi-95"):
            assert [row[column] for row in served] == pytest.approx(list(expected.forecast[column]), rel=1e-12)
        assert job["summary"]["holdout"]["mae"] == expected.summary.holdout.mae
        assert (self.count(Output, job_id=job_id), self.count(TaskRow, job_id=job_id), self.count(Payload)) == (1, 0, 0)
        logs = "".join(log.read_text() for log in self.folder.glob("*/log"))
        assert logs.count(f"job={job_id} Succeeded") == 1
