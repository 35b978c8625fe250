"""A whole service on loopback, with accounts on, for the service benchmark and the soak."""

import os
import re
import tempfile
from collections import Counter
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import psycopg

from tests.servers import Process, Server
from tests.stores import Postgres, Redis

PACKAGE_FOLDERS = ("engine", "backend", "worker", "frontend", "cli")


def monthly_sales(series: int, seed: int = 0, months: int = 96) -> pd.DataFrame:
    random, ds = np.random.default_rng(seed), pd.date_range("2016-01-01", periods=months, freq="MS")
    season = np.sin(2 * np.pi * (ds.month.to_numpy() / 12 + random.random((series, 1))))
    level = random.normal(0.003, 0.02, (series, months)).cumsum(axis=1)
    sales = 100 * np.exp(level + 0.2 * season + random.normal(0, 0.04, level.shape))
    ids = np.repeat([f"shop {number}" for number in range(series)], months)
    return pd.DataFrame({"unique_id": ids, "ds": np.tile(ds, series), "y": sales.ravel().round(2)})


def as_file(table: pd.DataFrame) -> dict[str, tuple[str, bytes]]:
    return {"file": ("sales.csv", table.to_csv(index=False).encode())}


def cpu_seconds(pid: int) -> tuple[float, float]:
    """Of the process itself, and of its descendants, living or ended."""
    process = psutil.Process(pid)
    own = process.cpu_times()
    descendants = own.children_user + own.children_system
    for child in process.children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            descendants += sum(child.cpu_times()[:4])
    return own.user + own.system, descendants


class Cluster(ExitStack):
    def open(self, checkout: Path | None = None, **settings: object) -> None:
        """Start all but the workers. They run the source in ``checkout``, if one is given, with our dependencies."""
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory()))
        self.postgres, self.redis = self.enter_context(Postgres(durable=True)), self.enter_context(Redis())
        self.database_url = self.postgres.new_database()
        self.settings = {"database_url": self.database_url, "broker_url": self.redis.url, **settings}
        if checkout:
            path = os.pathsep.join(str(checkout.absolute() / folder) for folder in PACKAGE_FOLDERS)
            self.settings["environment"] = {"PYTHONPATH": path}
        self.server = self.enter_context(Server(self.folder / "web", auth="accounts", **self.settings))
        self.server.run("users", "add", "load@example.com", "--password-stdin", stdin="only for this run")
        self.key = self.server.run("keys", "create", "load@example.com").stdout.strip()
        self.client = self.enter_context(self.server.client(self.key))
        self.workers: list[Process] = []

    def start_worker(self) -> Process:
        """Each has its own log, which stays in ``workers`` after it has ended."""
        worker = self.enter_context(Process(self.folder / f"worker-{len(self.workers)}", "worker", **self.settings))
        self.workers.append(worker)
        return worker

    def successes(self) -> Counter[str]:
        """How often the workers have logged each job's success."""
        return Counter(re.findall(r"job=(\w+) Succeeded", "".join(worker.log for worker in self.workers)))

    def query(self, sql: str, *values: object) -> list[tuple]:
        with psycopg.connect(self.database_url) as connection:
            return connection.execute(sql, values).fetchall()
