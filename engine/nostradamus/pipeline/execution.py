"""Runs one task, wherever it is sent."""

import sys
import time
import warnings
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from nostradamus.errors import OUT_OF_TIME
from nostradamus.evaluation.backtest import Backtester
from nostradamus.evaluation.findings import find
from nostradamus.evaluation.splits import Fold
from nostradamus.models.base import Array
from nostradamus.models.registry import MODELS, unavailable
from nostradamus.pipeline.stages import TaskResult
from nostradamus.pipeline.task import Envelope, FindingsRequest, ForecastRequest, series_from_arrays
from nostradamus.preprocessing.series import Series
from nostradamus.selection.messages import SearchRequest, TaskOutput, Trial
from nostradamus.selection.search import Search


@lru_cache(maxsize=1)
def _thread_pools(modules_loaded: int) -> ThreadpoolController:
    """Finding the pools takes longer than a small fit, and only an import can add one."""
    return ThreadpoolController()


def run_task(payload: bytes) -> bytes:
    envelope, arrays = Envelope.unpack(payload)
    request, series = envelope.request, series_from_arrays(arrays)
    if envelope.plugin:
        MODELS.plugins.setdefault(envelope.model, envelope.plugin)
    if reason := unavailable(envelope.model):
        return TaskOutput(trials=(), skipped=reason).pack({})
    # One thread everywhere: sums then fall in the same order, so every runner gives the same numbers.
    with (
        _thread_pools(len(sys.modules)).limit(limits=1),
        warnings.catch_warnings(action="ignore"),
        np.errstate(all="ignore"),
    ):
        if isinstance(request, FindingsRequest):
            return TaskOutput(trials=(), findings=find(series, request.backtest, request.final)).pack({})
        return Search(request, series).run() if isinstance(request, SearchRequest) else _forecast(request, series)


def _forecast(request: ForecastRequest, series: Sequence[Series]) -> bytes:
    backtester = Backtester(series, request.backtest)
    trials: list[Trial] = []
    arrays: dict[str, Array] = {}
    for number, config in enumerate(request.configs):
        if trials and request.backtest.context.out_of_time:
            trials.append(Trial(config=config, error=OUT_OF_TIME))
            continue
        began, runs = time.perf_counter(), {}
        if request.final:
            final = Fold((0,), request.final.horizon)
            runs["final"] = backtester.run(config, final, request.final, explain=request.explain and number == 0)
        if request.holdout:
            runs["holdout"] = backtester.run(config, request.holdout)
        arrays |= {f"{name}-{number}": run.bands for name, run in runs.items()}
        main = next(iter(runs.values()))
        trials.append(
            Trial(
                config=config,
                seconds=time.perf_counter() - began,
                error=main.error if main.failed else None,
                discarded=main.discarded,
                exhibits=tuple(main.exhibits),
            )
        )
    return TaskOutput(trials=tuple(trials)).pack(arrays)


def standing(model: str, outcome: TaskResult) -> dict[str, Any] | None:
    """A row for the leaderboard that fills in while a job runs; None if the task has nothing to add."""
    if outcome.payload is None:
        status = "out of time" if outcome.error == OUT_OF_TIME else "failed"
        return {"model": model, "status": status, "validation_mae": None, "seconds": None, "error": outcome.error}
    trials = TaskOutput.unpack(outcome.payload)[0].trials
    seconds = sum(trial.seconds for trial in trials)
    if scored := [trial for trial in trials if trial.score is not None]:
        best = min(scored, key=lambda trial: trial.rank)
        return {
            "model": best.config.model,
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
