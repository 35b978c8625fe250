"""How the service scales with workers, and how it answers under many clients.

    python -m benchmarks.service
    python -m benchmarks.service --against ../other-checkout --rounds 3

It starts its own Postgres, Redis, web process and workers on loopback, with accounts on. Wall times need a quiet
machine with two cores or more; CPU times and counts do not.
"""

import argparse
import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from benchmarks.cluster import PACKAGE_FOLDERS, Cluster, as_file, cpu_seconds, monthly_sales

POLL_SECONDS = 0.25
# The load is on the queue and the web process, so its jobs are real but cheap.
SMALL_JOB = {"horizon": 12, "models": ["naive", "seasonal_naive"], "benchmark": False}

Figures = Iterator[tuple[str, float]]


def add_worker(cluster: Cluster) -> None:
    worker = cluster.start_worker()
    worker.logged("worker is ready")
    process = psutil.Process(worker.popen.pid)
    if hasattr(process, "cpu_affinity"):  # one core each, which its children inherit
        cores = process.cpu_affinity()
        for thread in process.threads():
            psutil.Process(thread.id).cpu_affinity([cores[len(cluster.workers) % len(cores)]])


def upload(cluster: Cluster, table: pd.DataFrame) -> str:
    return cluster.client.post("/datasets", files=as_file(table)).raise_for_status().json()["id"]


def run_job(cluster: Cluster, dataset_id: str, options: dict) -> tuple[str, float]:
    """The job's id, and the seconds from submission to forecast by the server's clock."""
    job = cluster.client.post("/jobs", json={"dataset_id": dataset_id, **options}).raise_for_status().json()
    while not job["finished_at"]:
        job = cluster.client.get(f"/jobs/{job['id']}", params={"wait": 60}).json()
    assert job["status"] == "succeeded", job
    return job["id"], (pd.Timestamp(job["finished_at"]) - pd.Timestamp(job["created_at"])).total_seconds()


def usage(cluster: Cluster) -> pd.Series:
    """CPU seconds so far, by part."""
    workers, models = np.sum([cpu_seconds(worker.popen.pid) for worker in cluster.workers], axis=0)
    web, postgres = sum(cpu_seconds(cluster.server.popen.pid)), sum(cpu_seconds(cluster.postgres.popen.pid))
    return pd.Series({"web": web, "workers": workers, "workers' children": models, "Postgres": postgres})


def machine_speed_up() -> float:
    """What two cores give here on work that shares nothing: under 2 where they share a cache, or a host."""
    work = "import numpy as np; x = np.random.default_rng(0).random(10**6); [np.argsort(x)[0] for _ in range(60)]"

    def seconds(count: int) -> float:
        began = time.perf_counter()
        for process in [subprocess.Popen([sys.executable, "-c", work]) for _ in range(count)]:
            process.wait()
        return time.perf_counter() - began

    return 2 * seconds(1) / seconds(2)


def scaling(cluster: Cluster, series: int, preset: str) -> Figures:
    options = {"horizon": 12, "preset": preset, "benchmark": False}
    large, warm_up = upload(cluster, monthly_sales(series)), upload(cluster, monthly_sales(2))
    seconds, forecasts = [], set()
    for name in ("One worker", "Two workers"):
        add_worker(cluster)
        with ExitStack() as paused:  # the new worker runs every model once, so that no timed task waits for an import
            for earlier in (psutil.Process(worker.popen.pid) for worker in cluster.workers[:-1]):
                earlier.suspend()
                paused.callback(earlier.resume)
            run_job(cluster, warm_up, options)
        before = usage(cluster)
        job_id, took = run_job(cluster, large, options)
        yield f"{name}: s", took
        yield f"{name}: CPU s", (usage(cluster) - before).sum()
        [(work,)] = cluster.query("SELECT work FROM jobs WHERE id = %s", job_id)
        yield f"{name}: % of the time without a task", 100 * (1 - work / took / len(cluster.workers))
        seconds.append(took)
        forecasts.add(cluster.client.get(f"/jobs/{job_id}/forecast.csv").raise_for_status().content)
    assert len(forecasts) == 1, "The number of workers changed the forecast."
    yield "Speed-up (target 1.8)", seconds[0] / seconds[1]
    yield "Speed-up of this machine, on independent work", machine_speed_up()


def load(cluster: Cluster, jobs: int, clients: int) -> Figures:
    def one_client(number: int) -> tuple[list[str], list[float]]:
        request, client, waits = {"dataset_id": datasets[number], **SMALL_JOB}, connections[number], []
        accepted = [client.post("/jobs", json=request).raise_for_status().json() for _ in range(number, jobs, clients)]
        for job in accepted:
            while not job["finished_at"]:
                time.sleep(POLL_SECONDS)
                began = time.perf_counter()
                job = client.get(f"/jobs/{job['id']}").raise_for_status().json()
                waits.append(time.perf_counter() - began)
        return [job["id"] for job in accepted], waits

    def transactions() -> int:
        return cluster.query("SELECT xact_commit + xact_rollback FROM pg_stat_database WHERE datname LIKE 'test%%'")[0][
            0
        ]

    datasets = [upload(cluster, monthly_sales(1, seed=number)) for number in range(clients)]
    connections = [cluster.enter_context(cluster.server.client(cluster.key)) for _ in range(clients)]
    alone = [run_job(cluster, datasets[0], SMALL_JOB)[1] for _ in range(7)]
    yield "A small job on idle workers: ms", 1000 * np.median(alone)

    before, counted, began = usage(cluster), transactions(), time.perf_counter()
    with ThreadPoolExecutor(clients) as pool:
        reports = list(pool.map(one_client, range(clients)))
    yield "Small jobs: s", time.perf_counter() - began
    for part, seconds in (usage(cluster) - before).items():
        yield f"Small jobs: CPU ms each, {part}", 1000 * seconds / jobs
    yield "Small jobs: transactions each, with status calls", (transactions() - counted) / jobs
    successes = cluster.successes()
    assert all(successes[job_id] == 1 for ids, _ in reports for job_id in ids), "A job did not succeed exactly once."
    waits = 1000 * np.concatenate([waits for _, waits in reports])
    yield "Status calls", len(waits)
    yield "Status calls: median ms", np.median(waits)
    yield "Status calls: 95th percentile ms (target 50)", np.percentile(waits, 95)

    before = usage(cluster)
    for _ in range(300):
        cluster.client.get(f"/jobs/{reports[0][0][0]}").raise_for_status()
    yield "Status calls: CPU ms each, web and Postgres", (usage(cluster) - before)[["web", "Postgres"]].sum() / 0.3


def memory(cluster: Cluster) -> Figures:
    for name, process in (("The web process", cluster.server), ("A worker", cluster.workers[0])):
        yield f"{name}: MB", psutil.Process(process.popen.pid).memory_info().rss / 2**20
        yield f"{name}: MB in its children", sum(child.memory_info().rss for child in process.descendants()) / 2**20


def measure(checkout: Path | None, arguments: argparse.Namespace) -> Figures:
    with Cluster() as cluster:
        cluster.open(checkout)
        if arguments.series:
            yield from scaling(cluster, arguments.series, arguments.preset)
        while len(cluster.workers) < 2:
            add_worker(cluster)
        if arguments.jobs:
            yield from load(cluster, arguments.jobs, arguments.clients)
        yield from memory(cluster)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--series", type=int, default=800, help="in the large job; 0 skips it")
    parser.add_argument("--preset", default="balanced", help="of the large job")
    parser.add_argument("--jobs", type=int, default=200, help="small jobs; 0 skips them")
    parser.add_argument("--clients", type=int, default=20)
    parser.add_argument("--against", type=Path, nargs="+", default=[], help="checkouts to run in turn with this one")
    parser.add_argument("--rounds", type=int, default=1)
    arguments = parser.parse_args()
    for checkout in arguments.against:
        if not all((checkout / folder).is_dir() for folder in PACKAGE_FOLDERS):
            parser.error(f"{checkout} is not a checkout of Nostradamus.")
    checkouts, runs = [None, *arguments.against], {}
    for number in range(1, arguments.rounds + 1):
        for checkout in checkouts if number % 2 else checkouts[::-1]:  # so that a drift favours none
            print(f"Round {number}: {checkout or 'this checkout'}", flush=True)
            runs[str(checkout or "this"), number] = dict(measure(checkout, arguments))
    print(pd.DataFrame(runs).sort_index(axis=1).round(2).to_string())


if __name__ == "__main__":
    main()
