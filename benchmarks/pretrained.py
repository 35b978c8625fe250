"""The pretrained model alone, told the season: accuracy, coverage and CPU time. See tasks.py for what a task is.

python -m benchmarks.pretrained m3_monthly tourism_quarterly --peer ets
"""

import argparse
import time
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks import tasks
from nostradamus.models.base import Array
from nostradamus.models.pretrained import network
from nostradamus.models.pretrained.features import Seasonality
from nostradamus.models.pretrained.model import forecast
from nostradamus.models.pretrained.rows import Block

SEASONS = {1: (), 7: (7, 365), 24: (24, 168)}

# From series, a horizon, a season and whether the data is yearly, to (low, point, high) by series and step.
System = Callable[[list[Array], int, int, bool], Array]


def pretrained(weights: Mapping[str, Block], series: list[Array], horizon: int, season: int, yearly: bool) -> Array:
    return forecast(series, Seasonality(SEASONS.get(season, (season,)), yearly), horizon, weights)


def peer(name: str) -> System:
    from statsforecast.models import AutoETS

    from benchmarks.peers import statmix

    def run(series: list[Array], horizon: int, season: int, yearly: bool) -> Array:
        found = [
            statmix(y, horizon, season).rename(columns={"forecast": "mean"})
            if name == "statmix"
            else AutoETS(season).forecast(y, horizon, level=[80])
            for y in series
        ]
        return np.array([[one[column] for one in found] for column in ("lo-80", "mean", "hi-80")])

    return run


def measure(task: tasks.Task, system: System, every: int) -> str:
    names = task.train.unique_id.unique()[::every]
    test = task.test[task.test.unique_id.isin(names)]
    bands: dict[str, Array] = {}
    seconds = 0.0
    for rows, horizon, season in task.jobs():
        series = {name: y.to_numpy(float) for name, y in rows[rows.unique_id.isin(names)].groupby("unique_id").y}
        if series:
            yearly = rows.ds.diff().median().days >= 365
            began = time.process_time()
            found = system(list(series.values()), horizon, season, yearly)
            seconds += time.process_time() - began
            bands.update(zip(series, found.swapaxes(0, 1), strict=True))
    test = test.sort_values(["unique_id", "ds"])
    low, point, high = np.concatenate([bands[name] for name in sorted(bands)], axis=1)
    mase = tasks.score(task, test[["unique_id", "ds"]].assign(forecast=point)).mase.mean()
    cover = test.y.between(low, high).groupby(test.unique_id).mean().mean()
    return f"{len(bands):5} series  MASE {mase:.3f}  80% band holds {cover:.1%}  {seconds:.3f} CPU s"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("tasks", nargs="+")
    parser.add_argument("--weights", type=Path, default=network.WEIGHTS)
    parser.add_argument("--peer", nargs="*", choices=["ets", "statmix"], default=[], help="from statsforecast")
    parser.add_argument("--every", type=int, default=1, help="take every Nth series")
    arguments = parser.parse_args()
    systems: dict[str, System] = {"pretrained": partial(pretrained, network.load(arguments.weights))}
    systems |= {name: peer(name) for name in arguments.peer}
    with threadpool_limits(1):
        for task in map(tasks.load, arguments.tasks):
            for name, system in systems.items():
                print(f"{task.name:18} {name:10} {measure(task, system, arguments.every)}", flush=True)


if __name__ == "__main__":
    main()
