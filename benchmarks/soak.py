"""Runs many jobs and refreshes while workers, Redis and Postgres are killed, and checks that nothing came of that.

    python -m benchmarks.soak

It starts every server itself, on loopback, and kills only those. The seed fixes the data, the requests, and which
part is killed after how many jobs; what each process is doing at that moment is left to chance.
"""

import argparse
import io
import random
import re
import signal
import sys
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass

import httpx
import numpy as np
import pandas as pd
import psutil

import nostradamus
from benchmarks.cluster import Cluster, as_file, cpu_seconds, monthly_sales

OPTIONS = {"horizon": 6, "models": ["seasonal_naive"], "benchmark": False}
FIRST_MONTHS, APPENDS = 36, 6
JOBS_EACH = 10  # on a dataset: a followed search, a refresh for each append, and three more jobs on request
CLIENTS = 4
MOST_MEMORY_GROWTH = 1.1
MOST_MORE_CONNECTIONS = 5  # pools fill and empty by this much; a leak of one for each kill would pass it


@dataclass(frozen=True)
class Shop:
    """The rows that come for each version of a dataset, and the forecasts that the library makes with no service."""

    rows: list[pd.DataFrame]
    expected: dict[tuple[str, int], pd.DataFrame]  # by the job's kind and the dataset's version

    @classmethod
    def make(cls, seed: int) -> "Shop":
        table = monthly_sales(1, seed, FIRST_MONTHS + APPENDS)
        ends = range(FIRST_MONTHS, len(table) + 1)
        searches = [nostradamus.forecast(table[:end], jobs=1, **OPTIONS) for end in ends]
        expected = {}
        for version, end in enumerate(ends, 1):
            expected["search", version] = searches[version - 1].forecast
            expected["refresh", version] = searches[0].refresh(table[:end]).forecast
        return cls([table[:FIRST_MONTHS], *(table[end - 1 : end] for end in ends[1:])], expected)


class Soak:
    def __init__(self, cluster: Cluster, minutes: float) -> None:
        self.cluster = cluster
        self.deadline = time.monotonic() + 60 * minutes
        self.abandoned = threading.Event()
        self.downloads: dict[str, bytes] = {}  # by job
        self.faults: list[str] = []
        self.samples: list[dict[str, float]] = []
        # The first is spared, so that a leak has time to show.
        self.spared, *self.killable = (cluster.start_worker() for _ in range(3))

    def pause(self, seconds: float) -> None:
        if self.abandoned.wait(seconds) or time.monotonic() > self.deadline:
            raise TimeoutError(f"Stopped after {len(self.downloads)} jobs.")

    def request(self, method: str, path: str, **content: object) -> httpx.Response:
        """As a patient client does: again after a 503. Any other error ends the soak."""
        self.pause(0)
        while (response := self.cluster.client.request(method, path, **content)).status_code == 503:
            self.pause(0.5)
        assert response.is_success, f"{method} {path}: {response.text}"
        return response

    def jobs(self, dataset_id: str) -> list[dict]:
        return self.request("GET", "/jobs", params={"dataset_id": dataset_id}).json()["items"]

    def collect(self, shop: Shop, job: dict) -> None:
        """Wait for a job, and compare its forecast with the library's."""
        while not job["finished_at"]:
            job = self.request("GET", f"/jobs/{job['id']}", params={"wait": 10}).json()
        content = self.downloads[job["id"]] = self.request("GET", f"/jobs/{job['id']}/forecast.csv").content
        served, expected = pd.read_csv(io.BytesIO(content)), shop.expected[job["kind"], job["dataset_version"]]
        same = np.allclose(served.select_dtypes("number"), expected.select_dtypes("number"), rtol=1e-12, atol=0)
        if not (same and list(pd.to_datetime(served["ds"])) == list(expected["ds"])):
            self.faults.append(f"Changed: job {job['id']} differs from the library's forecast.")

    def use_dataset(self, shop: Shop, chance: random.Random) -> None:
        def submit(**body: object) -> dict:
            key = {"Idempotency-Key": f"{chance.getrandbits(64):x}"}
            return self.request("POST", "/jobs", json={"dataset_id": dataset_id, **body}, headers=key).json()

        dataset_id = self.request("POST", "/datasets", files=as_file(shop.rows[0])).json()["id"]
        self.collect(shop, base := submit(follow=True, **OPTIONS))
        wanted = Counter({("search", 1, False): 1})
        on_request = chance.sample(range(2, APPENDS + 2), JOBS_EACH - APPENDS - 1)
        for version, rows in enumerate(shop.rows[1:], 2):
            self.request("POST", f"/datasets/{dataset_id}/rows", files=as_file(rows))
            wanted["refresh", version, True] += 1
            if version in on_request:
                kind = chance.choice(["search", "refresh"])
                submit(**OPTIONS if kind == "search" else {"based_on": base["id"]})
                wanted[kind, version, False] += 1
            for job in self.jobs(dataset_id):
                if job["id"] not in self.downloads:
                    self.collect(shop, job)
        found = Counter((job["kind"], job["dataset_version"], job["automatic"]) for job in self.jobs(dataset_id))
        for name, jobs in (("Lost", wanted - found), ("Doubled", found - wanted)):
            self.faults += [f"{name}: {job} of dataset {dataset_id}." for job in jobs.elements()]

    def kill(self, part: str, chance: random.Random) -> None:
        if part == "worker":
            place = chance.randrange(len(self.killable))
            self.killable[place].stop(signal.SIGKILL)
            self.killable[place] = self.cluster.start_worker()
        else:
            store = self.cluster.postgres if part == "Postgres" else self.cluster.redis
            store.crash()
            self.pause(chance.uniform(0, 3))
            store.start()

    def sample(self) -> None:
        figures = {
            "connections to Postgres": self.cluster.query("SELECT count(usename) FROM pg_stat_activity")[0][0],
            "connections to Redis": self.cluster.redis.client.info("clients")["connected_clients"],
        }
        for name, part in (("web", self.cluster.server), ("worker", self.spared)):
            process = psutil.Process(part.popen.pid)
            figures[f"{name}: open files and threads"] = process.num_fds() + process.num_threads()
            figures[f"{name}: MB"] = process.memory_info().rss / 2**20
            with suppress(psutil.NoSuchProcess, ValueError):
                figures[f"{name}'s largest child: MB"] = max(c.memory_info().rss for c in part.descendants()) / 2**20
        self.samples.append(figures)

    def run(self, jobs: int, kills: int, seed: int) -> Counter[str]:
        """Return how often each part was killed."""
        chance = random.Random(seed)
        shops = [Shop.make(seed + number) for number in range(3)]
        parts = [("worker", "Redis", "Postgres")[number % 3] for number in range(kills)]
        schedule = dict(zip(chance.sample(range(1, jobs - JOBS_EACH), kills), parts, strict=True))
        with ThreadPoolExecutor(CLIENTS) as pool:
            uses = [
                pool.submit(self.use_dataset, chance.choice(shops), random.Random(chance.random()))
                for _ in range(jobs // JOBS_EACH)
            ]
            try:
                for count in range(1, jobs):
                    while len(self.downloads) < count and not all(use.done() for use in uses):
                        self.pause(0.05)
                        for use in filter(lambda use: use.done(), uses):
                            use.result()
                    if count % JOBS_EACH == 0:
                        self.sample()
                    if part := schedule.get(count):
                        print(f"After {len(self.downloads)} jobs: killing {part}", flush=True)
                        self.kill(part, chance)
                for use in uses:
                    use.result()
            except BaseException:
                self.abandoned.set()
                raise
        return Counter(parts)

    def check_stored(self) -> None:
        stored = dict(self.cluster.query("SELECT id, result_version FROM jobs WHERE status = 'succeeded'"))
        self.faults += [f"Lost: job {job_id}." for job_id in self.downloads.keys() - stored.keys()]
        self.faults += [f"Doubled: job {job_id} stored {n} results." for job_id, n in stored.items() if n != 1]
        if left := self.cluster.query("SELECT count(*) FROM tasks")[0][0]:
            self.faults.append(f"{left} tasks are left.")
        for job_id in list(self.downloads)[::5]:
            if self.request("GET", f"/jobs/{job_id}/forecast.csv").content != self.downloads[job_id]:
                self.faults.append(f"Changed: job {job_id} differs from its first download.")
        for process in (self.cluster.server, self.spared, *self.killable):
            if not process.alive:
                self.faults.append(f"{process.folder.name} ended by itself:\n{process.log[-2000:]}")
        for process in (self.cluster.server, *self.cluster.workers):
            for entry in re.split(r"\n(?=\d{4}-\S+Z )", process.log):
                # Warnings are due while a store is down, and so are Celery's own complaints.
                if re.match(r"(?s)\S+ (ERROR|CRITICAL) .*nostradamus_(backend|worker)/", entry):
                    self.faults.append(f"{process.folder.name} logged: {entry}")

    def check_flat(self) -> pd.DataFrame:
        """Return the medians of each fifth of the run. The first fills the pools and caches, and is not judged."""
        samples = pd.DataFrame(self.samples)
        fifths = samples.groupby(np.arange(len(samples)) * 5 // len(samples) + 1).median().T
        for name, (_, early, *_, late) in fifths.iterrows():
            if late > (early * MOST_MEMORY_GROWTH if name.endswith("MB") else early + MOST_MORE_CONNECTIONS):
                self.faults.append(f"Not flat: {name} went from {early:.0f} to {late:.0f}.")
        return fifths


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--jobs", type=int, default=1000, help="a multiple of 10, and at least 60")
    parser.add_argument("--kills", type=int, default=36)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--minutes", type=float, default=30, help="after which it stops, and fails")
    arguments = parser.parse_args()
    if arguments.jobs < 60 or arguments.jobs % JOBS_EACH or not 0 <= arguments.kills <= arguments.jobs // 2:
        parser.error("Give a multiple of 10 jobs, at least 60, and at most half as many kills.")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the servers are stopped then too
    with Cluster() as cluster:
        cluster.open(lease_seconds=5)
        soak = Soak(cluster, arguments.minutes)
        kills = soak.run(arguments.jobs, arguments.kills, arguments.seed)
        soak.check_stored()
        print(f"Medians in each fifth of the run:\n{soak.check_flat().round().to_string()}")
        logs = "".join(worker.log for worker in cluster.workers)
        print(f"Killed: {dict(kills)}. Tasks taken over from a silent worker: {logs.count('went quiet')}.")
        print(f"Jobs: {dict(cluster.query('SELECT kind, count(*) FROM jobs GROUP BY kind'))}")
        print(f"CPU: {sum(cpu_seconds(psutil.Process().pid)) / 60:.1f} minutes")
    print("\n".join(soak.faults) or "None lost, doubled or changed. Memory and connections are flat.")
    sys.exit(bool(soak.faults))


if __name__ == "__main__":
    main()
