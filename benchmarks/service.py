"""How the service scales with workers, and how it answers under many clients.

    python -m benchmarks.service

It starts its own Postgres, Redis, web process and workers on loopback, with accounts on.
Times are wall-clock, so run it on a quiet machine with two cores or more.
"""

import argparse
import io
import re
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import psycopg

from tests.servers import Process, Server
from tests.stores import Postgres, Redis

POLL_SECONDS = 0.25
# The load is on the queue and the web process, so its jobs are real but cheap.
SMALL_JOB = {"horizon": 12, "models": ["naive", "seasonal_naive"], "benchmark": False}


def monthly_sales(series: int, seed: int = 0) -> bytes:
    random, months = np.random.default_rng(seed), pd.date_range("2016-01-01", periods=96, freq="MS")
    season = np.sin(2 * np.pi * (months.month.to_numpy() / 12 + random.random((series, 1))))
    level = random.normal(0.003, 0.02, (series, len(months))).cumsum(axis=1)
    sales = 100 * np.exp(level + 0.2 * season + random.normal(0, 0.04, level.shape))
    ids = np.repeat([f"shop {number}" for number in range(series)], len(months))
    table = pd.DataFrame({"unique_id": ids, "ds": np.tile(months, series), "y": sales.ravel().round(2)})
    return table.to_csv(index=False).encode()


class Cluster(ExitStack):
    def open(self) -> None:
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory()))
        self.database_url = self.enter_context(Postgres(durable=True)).new_database()
        self.settings = {"database_url": self.database_url, "broker_url": self.enter_context(Redis()).url}
        self.server = self.enter_context(Server(self.folder / "web", auth="accounts", **self.settings))
        self.server.run("users", "add", "load@example.com", "--password-stdin", stdin="only for this run")
        self.key = self.server.run("keys", "create", "load@example.com").stdout.strip()
        self.client = self.enter_context(self.server.client(self.key))
        self.workers: list[Process] = []

    def add_worker(self) -> None:
        worker = self.enter_context(Process(self.folder / f"worker-{len(self.workers)}", "worker", **self.settings))
        worker.logged("worker is ready")
        process = psutil.Process(worker.popen.pid)
        if hasattr(process, "cpu_affinity"):  # one core each, which its children inherit
            cores = process.cpu_affinity()
            for thread in process.threads():
                psutil.Process(thread.id).cpu_affinity([cores[len(self.workers) % len(cores)]])
        self.workers.append(worker)

    def upload(self, content: bytes) -> str:
        return self.client.post("/datasets", files={"file": ("sales.csv", content)}).raise_for_status().json()["id"]

    def submit(self, dataset_id: str, options: dict) -> str:
        return self.client.post("/jobs", json={"dataset_id": dataset_id, **options}).raise_for_status().json()["id"]

    def seconds(self, job_id: str) -> float:
        """From submission to the forecast, by the server's clock."""
        while not (job := self.client.get(f"/jobs/{job_id}", params={"wait": 60}).json())["finished_at"]:
            pass
        assert job["status"] == "succeeded", job
        return (pd.Timestamp(job["finished_at"]) - pd.Timestamp(job["created_at"])).total_seconds()


def scaling(cluster: Cluster, series: int, preset: str) -> None:
    options = {"horizon": 12, "preset": preset, "benchmark": False}
    large, warm_up = cluster.upload(monthly_sales(series)), cluster.upload(monthly_sales(2))
    seconds, forecasts = [], []
    for count in (1, 2):
        cluster.add_worker()
        with ExitStack() as paused:  # the new worker runs every model once, so that no timed unit waits for an import
            for earlier in (psutil.Process(worker.popen.pid) for worker in cluster.workers[:-1]):
                earlier.suspend()
                paused.callback(earlier.resume)
            cluster.seconds(cluster.submit(warm_up, options))
        seconds.append(cluster.seconds(job_id := cluster.submit(large, options)))
        forecasts.append(pd.read_csv(io.BytesIO(cluster.client.get(f"/jobs/{job_id}/forecast.csv").content)))
        print(f"{series} series, preset {preset}, {count} worker(s): {seconds[-1]:.1f} s", flush=True)
    print(f"Speed-up: {seconds[0] / seconds[1]:.2f} (target 1.7). Same forecast: {forecasts[0].equals(forecasts[1])}")


def load(cluster: Cluster, jobs: int, clients: int) -> None:
    def one_client(number: int) -> tuple[list[dict], list[float]]:
        ended, waits = [], []
        with cluster.server.client(cluster.key) as client:
            files = {"file": ("sales.csv", monthly_sales(1, seed=number))}
            request = {"dataset_id": client.post("/datasets", files=files).json()["id"], **SMALL_JOB}
            accepted = [client.post("/jobs", json=request).raise_for_status() for _ in range(number, jobs, clients)]
            for job in (response.json() for response in accepted):
                while not job["finished_at"]:
                    time.sleep(POLL_SECONDS)
                    began = time.perf_counter()
                    job = client.get(f"/jobs/{job['id']}").raise_for_status().json()
                    waits.append(time.perf_counter() - began)
                ended.append(job)
        return ended, waits

    dataset_id = cluster.upload(monthly_sales(1))
    alone = [cluster.seconds(cluster.submit(dataset_id, SMALL_JOB)) for _ in range(7)]
    print(f"A small job on idle workers: {np.median(alone):.2f} s (median), {max(alone):.2f} s (slowest)")
    before, began = stored_bytes(cluster), time.perf_counter()
    with ThreadPoolExecutor(clients) as pool:
        reports = list(pool.map(one_client, range(clients)))
    seconds = time.perf_counter() - began
    successes = Counter(re.findall(r"job=(\w+) Succeeded", "".join(worker.log for worker in cluster.workers)))
    once = sum(job["status"] == "succeeded" and successes[job["id"]] == 1 for ended, _ in reports for job in ended)
    waits = 1000 * np.concatenate([waits for _, waits in reports])
    print(f"{jobs} jobs from {clients} clients: {once} succeeded exactly once, in {seconds:.1f} s")
    median, high = np.percentile(waits, [50, 95])
    print(f"{len(waits)} status calls: median {median:.0f} ms, 95th percentile {high:.0f} ms (target 100)")
    print(f"Stored for each job: {(stored_bytes(cluster) - before) / jobs / 1000:.0f} kB")


def stored_bytes(cluster: Cluster) -> int:
    with psycopg.connect(cluster.database_url) as connection:
        return connection.execute("SELECT coalesce(sum(length(content)), 0) FROM outputs").fetchall()[0][0]


def memory(cluster: Cluster) -> None:
    for name, process in (("The web process", cluster.server), ("A worker", cluster.workers[0])):
        own = psutil.Process(process.popen.pid).memory_info().rss
        children = sum(child.memory_info().rss for child in process.descendants())
        print(f"{name}: {own / 2**20:.0f} MB resident, and {children / 2**20:.0f} MB in its children")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--series", type=int, default=800, help="in the large job; 0 skips it")
    parser.add_argument("--preset", default="balanced", help="of the large job")
    parser.add_argument("--jobs", type=int, default=200, help="small jobs; 0 skips them")
    parser.add_argument("--clients", type=int, default=20)
    arguments = parser.parse_args()
    with Cluster() as cluster:
        cluster.open()
        if arguments.series:
            scaling(cluster, arguments.series, arguments.preset)
        while len(cluster.workers) < 2:
            cluster.add_worker()
        if arguments.jobs:
            load(cluster, arguments.jobs, arguments.clients)
        memory(cluster)


if __name__ == "__main__":
    main()
