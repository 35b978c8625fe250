"""Accuracy, coverage and time on tasks, given only the rows and the horizon. See tasks.py for what a task is.

python -m benchmarks.accuracy m3_quarterly tourism_monthly --preset fast balanced --statmix --every 10
"""

import argparse
import time

import pandas as pd

import nostradamus
from benchmarks import tasks


def ours(task: tasks.Task, preset: str) -> pd.DataFrame:
    return pd.concat(nostradamus.forecast(rows, horizon, preset=preset).forecast for rows, horizon, _ in task.jobs())


def peer(task: tasks.Task) -> pd.DataFrame:
    from benchmarks.peers import statmix

    dates = task.test.groupby("unique_id").ds
    return pd.concat(
        statmix(y.to_numpy(float), horizon, season).assign(unique_id=name, ds=dates.get_group(name).to_numpy())
        for rows, horizon, season in task.jobs()
        for name, y in rows.groupby("unique_id").y
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("tasks", nargs="+")
    parser.add_argument("--preset", nargs="*", default=["balanced"])
    parser.add_argument("--statmix", action="store_true", help="run the statsforecast peer too, on one core")
    parser.add_argument("--every", type=int, default=1, help="take every Nth series")
    parser.add_argument("--series", action="store_true", help="print each series' MAE")
    arguments = parser.parse_args()
    for source in arguments.tasks:
        task = tasks.load(source)
        task = task.sampled(-(-task.train.unique_id.nunique() // arguments.every))
        for system in arguments.preset + ["statmix"] * arguments.statmix:
            began = time.perf_counter()
            forecast = peer(task) if system == "statmix" else ours(task, system)
            print(tasks.verdict(task, system, forecast, time.perf_counter() - began), flush=True)
            if arguments.series:
                print(tasks.score(task, forecast).mae.round(2).to_string(header=False))


if __name__ == "__main__":
    main()
