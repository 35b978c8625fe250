"""Reading time and peak memory, beside pandas' read_csv with date parsing on the same file.

python benchmarks/reading.py [--rows 2000000]
"""

import argparse
import multiprocessing
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

import nostradamus

# For each kind of file: its series, how it writes dates, and what pandas must be told.
FILES: dict[str, tuple[int, str, dict[str, Any]]] = {
    "one series": (1, "%Y-%m-%d %H:%M:%S", {}),
    "2,000 series": (2000, "%Y-%m-%d", {}),
    "day first": (1, "%d/%m/%Y %H:%M", {"dayfirst": True}),
}


def write(path: Path, rows: int, series: int, spelling: str) -> None:
    stamps = pd.date_range("2015-01-01", periods=rows // series, freq="min" if series == 1 else "D", unit="s")
    table = {"time": pc.strftime(pa.array(stamps), spelling).take(np.tile(np.arange(len(stamps)), series))}
    if series > 1:
        table["store"] = pa.array([f"store {each}" for each in range(series)]).take(
            np.arange(series).repeat(len(stamps))
        )
    table["sales"] = np.random.default_rng(0).normal(1000, 50, len(stamps) * series).round(2)
    csv.write_csv(pa.table(table), path, csv.WriteOptions(quoting_style="none"))


def measure(reader: str, path: Path, settings: dict[str, Any]) -> tuple[float, float, float]:
    """CPU seconds, peak megabytes and the sum of the values, in a process of its own."""
    nostradamus.read(b"time,sales\n01/01/2020,1\n02/01/2020,2\n")  # imports are not reading
    started = time.process_time()
    if reader == "pandas":
        total = pd.read_csv(path, parse_dates=["time"], **settings)["sales"].sum()
    else:
        total = nostradamus.read(path).frame["y"].sum()
    return time.process_time() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024, total


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=2_000_000)
    rows = parser.parse_args().rows
    context = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        path = Path(folder, "data.csv")
        for name, (series, spelling, settings) in FILES.items():
            pool.submit(write, path, rows, series, spelling).result()
            ours, peer = (pool.submit(measure, reader, path, settings).result() for reader in ("nostradamus", "pandas"))
            if not np.isclose(ours[2], peer[2]):
                raise SystemExit(f"{name}: the values differ from pandas'")
            print(
                f"{name:13} {ours[0]:5.2f} s and {ours[1]:4.0f} MB; pandas {peer[0]:5.2f} s and {peer[1]:4.0f} MB;"
                f" {ours[0] / peer[0]:.2f} times its time"
            )


if __name__ == "__main__":
    main()
