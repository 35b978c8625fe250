"""Time and memory: one series beside statmix, growth with size, and the time limit.

python -m benchmarks.speed single series points limit
"""

import argparse
import threading
import time
from contextlib import suppress

import numpy as np
import pandas as pd
import psutil

import nostradamus
from benchmarks import tasks


def measured(data: pd.DataFrame, horizon: int, **options: object) -> tuple[float, float]:
    """Wall seconds, and the peak gigabytes of this process and its children together."""
    peak, done = 0, threading.Event()

    def watch() -> None:
        nonlocal peak
        while not done.wait(0.2):
            with suppress(psutil.Error):
                family = [psutil.Process(), *psutil.Process().children(recursive=True)]
                peak = max(peak, sum(process.memory_info().rss for process in family))

    threading.Thread(target=watch, daemon=True).start()
    began = time.perf_counter()
    nostradamus.forecast(data, horizon, **options)
    done.set()
    return time.perf_counter() - began, peak / 2**30


def monthly_series(count: int, length: int = 100) -> pd.DataFrame:
    random = np.random.default_rng(0)
    walk = random.normal(0.002, 0.02, (count, length)).cumsum(axis=1)
    season = random.uniform(0, 0.3, (count, 1)) * np.sin(
        np.pi * np.arange(length) / 6 + random.uniform(0, 7, (count, 1))
    )
    values = np.exp(random.uniform(2, 8, (count, 1)) + walk + season + random.normal(0, 0.06, walk.shape))
    dates = np.tile(pd.date_range("2015-01-01", periods=length, freq="MS"), count)
    return pd.DataFrame({"unique_id": np.arange(count).astype(str).repeat(length), "ds": dates, "y": values.ravel()})


def minutes(count: int) -> pd.DataFrame:
    random, steps = np.random.default_rng(0), np.arange(count)
    values = (
        500 + 80 * np.sin(2 * np.pi * steps / 1440) + random.normal(0, 0.1, count).cumsum() + random.normal(0, 5, count)
    )
    return pd.DataFrame({"ds": pd.date_range("2020-01-01", periods=count, freq="min"), "y": values})


def single() -> None:
    """Warm, one process, on every 72nd monthly series of M3. Ours includes the holdout; statmix has none."""
    from benchmarks.peers import statmix

    task = tasks.load("m3_monthly")
    chosen = [rows for _, rows in task.train.groupby("unique_id")][::72]
    dates = task.test.ds.unique()
    systems = {
        "statmix": lambda rows: statmix(rows.y.to_numpy(), 18, 12).assign(unique_id=rows.unique_id.iloc[0], ds=dates),
        "fast": lambda rows: nostradamus.forecast(rows, 18, preset="fast", jobs=1).forecast,
        "balanced": lambda rows: nostradamus.forecast(rows, 18, jobs=1).forecast,
    }
    seconds = {}
    for name, system in systems.items():
        system(chosen[0])
        began = time.process_time()
        forecast = pd.concat(map(system, chosen))
        seconds[name] = (time.process_time() - began) / len(chosen)
        mase = tasks.score(task, forecast).mase.mean()
        ratio = seconds[name] / seconds["statmix"]
        print(f"{name:9} {seconds[name]:.2f} s each, {ratio:.2f} of statmix, MASE {mase:.3f}")


def _growth(unit: str, sizes: dict[int, pd.DataFrame], horizon: int) -> None:
    before = None
    for size, data in sizes.items():
        seconds, memory = measured(data, horizon, preset="fast")
        growth = f", {seconds / before:.1f} times the last" if before else ""
        print(f"{size:>9,} {unit}: {seconds:.1f} s, {memory:.2f} GB{growth}", flush=True)
        before = seconds


def series() -> None:
    _growth("monthly series", {count: monthly_series(count) for count in (1000, 10_000)}, 12)


def points() -> None:
    _growth("minutes", {count: minutes(count) for count in (200_000, 2_000_000)}, 60)


def limit() -> None:
    for count, seconds in ((1, 2), (1, 5), (300, 10), (3000, 20)):
        took, _ = measured(monthly_series(count), 12, preset="best", time_limit=seconds)
        print(f"best on {count:,} series with a limit of {seconds} s: {took:.1f} s", flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (single, series, points, limit)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="+", choices=parts)
    for name in parser.parse_args().parts:
        parts[name]()
