"""Runs one unit, wherever it is sent."""

import sys
import time
import warnings
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from nostradamus.errors import OUT_OF_TIME
from nostradamus.evaluation.backtest import Evaluator
from nostradamus.evaluation.splits import Fold
from nostradamus.models.base import Array
from nostradamus.pipeline.stages import Outcome
from nostradamus.pipeline.task import Envelope, ForecastTask, series_from_arrays
from nostradamus.preprocessing.series import Series
from nostradamus.selection.messages import Answer, SearchTask, Trial
from nostradamus.selection.search import Search


@lru_cache(maxsize=1)
def _thread_pools(modules_loaded: int) -> ThreadpoolController:
    """Finding the pools takes longer than a small fit, and only an import can add one."""
    return ThreadpoolController()


def run_unit(payload: bytes) -> bytes:
    envelope, arrays = Envelope.unpack(payload)
    task, series = envelope.task, series_from_arrays(arrays)
    # One thread everywhere: sums then fall in the same order, so every runner gives the same numbers.
    with (
        _thread_pools(len(sys.modules)).limit(limits=1),
        warnings.catch_warnings(action="ignore"),
        np.errstate(all="ignore"),
    ):
        return Search(task, series).run() if isinstance(task, SearchTask) else _forecast(task, series)


def _forecast(task: ForecastTask, series: Sequence[Series]) -> bytes:
    evaluator = Evaluator(series, task.setting)
    trials: list[Trial] = []
    arrays: dict[str, Array] = {}
    for number, recipe in enumerate(task.recipes):
        if trials and task.setting.context.out_of_time:
            trials.append(Trial(recipe=recipe, error=OUT_OF_TIME))
            continue
        began, runs = time.perf_counter(), {}
        if task.final:
            final = Fold((0,), task.final.horizon)
            runs["final"] = evaluator.run(recipe, final, task.final, explain=task.explain and number == 0)
        if task.holdout:
            runs["holdout"] = evaluator.run(recipe, task.holdout)
        arrays |= {f"{name}-{number}": run.bands for name, run in runs.items()}
        main = next(iter(runs.values()))
        trials.append(
            Trial(
                recipe=recipe,
                seconds=time.perf_counter() - began,
                error=main.error if main.failed else None,
                exhibits=tuple(main.exhibits),
            )
        )
    return Answer(trials=tuple(trials)).pack(arrays)


def standing(model: str, outcome: Outcome) -> dict[str, Any] | None:
    """A row for the leaderboard that fills in while a job runs; None if the unit has nothing to add."""
    if outcome.payload is None:
        status = "out of time" if outcome.error == OUT_OF_TIME else "failed"
        return {"model": model, "status": status, "validation_mae": None, "seconds": None, "error": outcome.error}
    trials = Answer.unpack(outcome.payload)[0].trials
    seconds = sum(trial.seconds for trial in trials)
    if scored := [trial for trial in trials if trial.score is not None]:
        best = min(scored, key=lambda trial: trial.score or 0)
        return {
            "model": best.recipe.model,
            "status": "ok",
            "validation_mae": best.mae,
            "seconds": seconds,
            "error": None,
        }
    if trials and all(trial.error for trial in trials):
        return {
            "model": model,
            "status": "failed",
            "validation_mae": None,
            "seconds": seconds,
            "error": trials[0].error,
        }
    return None
