"""Runs every candidate of a preset on tasks once, and keeps the forecasts, so that experiments on weights take seconds.

    python -m benchmarks.backtests CACHE TASK ... --series 40 --windows 2

A task that is already in CACHE is skipped. priors.py reads the cache.
"""

import argparse
import pickle
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import tasks
from nostradamus import reading
from nostradamus.ensemble.weights import Backtests
from nostradamus.options import ForecastOptions
from nostradamus.pipeline.clock import Clock
from nostradamus.pipeline.execution import run_task
from nostradamus.pipeline.forecast_tasks import forecast_tasks, forecasted
from nostradamus.pipeline.log import Log
from nostradamus.pipeline.search_tasks import search_tasks, searched, studied, study_tasks
from nostradamus.pipeline.stages import TaskResult
from nostradamus.pipeline.task import TaskSpec
from nostradamus.selection import choice
from nostradamus.selection.candidates import Candidate
from nostradamus.selection.plan import make_plan


@dataclass(frozen=True)
class Case:
    """One group of one job. Forecasts and actuals are in units of each series' seasonal-naive error."""

    candidates: list[Candidate]  # without their arrays
    backtests: list[Backtests]
    forecasts: np.ndarray  # (candidate, (point, low, high), series, step)
    actual: np.ndarray  # (series, step)
    values: int
    seconds: dict[str, float]


def _run(specs: Sequence[TaskSpec]) -> dict[str, TaskResult]:
    return {spec.key: TaskResult(run_task(spec.task().payload)) for spec in specs}


def cases(task: tasks.Task, rows: pd.DataFrame, horizon: int, season: int, preset: str) -> Iterator[Case]:
    options = task.options()
    future, holidays = options.pop("future", None), options.pop("holidays")
    dataset = reading.read(rows, **options)
    dataset = dataset if future is None else reading.with_future(dataset, future)
    plan, clock = (
        make_plan(dataset, ForecastOptions(horizon=horizon, preset=preset, holidays=holidays)),
        Clock(0, None, 0),
    )
    scale = rows.groupby("unique_id").y.apply(lambda y: y.diff(season).abs().mean()).where(lambda size: size > 0)
    truth = task.test.groupby("unique_id").y.apply(np.array)
    for group in plan.groups:
        log, specs = Log(), search_tasks(plan, group, clock)
        found = searched(plan, group, specs, _run(specs), log)
        specs = study_tasks(plan, group, clock, found, log)
        found = [one for one in studied(found, specs, _run(specs), log) if one.model in group.models]
        specs = forecast_tasks(group, found, clock)
        found = forecasted(group, found, specs, _run(specs), log)
        backtests = choice.validation_backtests(group, found) + choice.holdout_backtests(group, found, log.aside(group))
        unit = scale[group.ids].to_numpy()[:, None]
        yield Case(
            [Candidate(one.trial.model_copy(update={"exhibits": ()})) for one in found],
            [replace(part, bands=part.bands.astype(np.float32)) for part in backtests],
            np.array([one.final[:, :, 0] / unit for one in found], dtype=np.float32),
            np.array(list(truth[group.ids])) / unit,
            group.shape.series * group.shape.length,
            dict(log.seconds),
        )


def main() -> None:
    from benchmarks.backtests import cases  # so that the pickles name this module, not __main__

    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cache", type=Path)
    parser.add_argument("tasks", nargs="+")
    parser.add_argument("--preset", default="balanced")
    parser.add_argument("--series", type=int, default=40)
    parser.add_argument("--windows", type=int, default=2)
    arguments = parser.parse_args()
    arguments.cache.mkdir(parents=True, exist_ok=True)
    for source in arguments.tasks:
        if not (target := arguments.cache / f"{Path(source).name}.pickle").exists():
            windows = tasks.load(source).sampled(arguments.series).windows(arguments.windows)
            found = [case for task in windows for job in task.jobs() for case in cases(task, *job, arguments.preset)]
            target.write_bytes(pickle.dumps(found))
            print(target.stem, f"{sum(sum(case.seconds.values()) for case in found):.0f} s", flush=True)


if __name__ == "__main__":
    main()
