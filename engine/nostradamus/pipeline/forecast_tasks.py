"""Cuts a group's holdout, forecast and benchmarks into tasks, and puts their answers back together."""

import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from nostradamus.evaluation.configs import ModelConfig, seconds_each
from nostradamus.models.base import Array
from nostradamus.models.registry import MODELS
from nostradamus.pipeline.clock import BENCHMARK_SECONDS, Clock
from nostradamus.pipeline.log import Log
from nostradamus.pipeline.stages import TaskResult
from nostradamus.pipeline.task import FindingsRequest, ForecastRequest, TaskSpec
from nostradamus.preprocessing.preparation import blocks, typical_length
from nostradamus.preprocessing.series import LONGEST_HISTORY
from nostradamus.selection.candidates import Candidate, empty_bands
from nostradamus.selection.messages import Trial
from nostradamus.selection.plan import Group
from nostradamus.selection.presets import BASELINES, BENCHMARKS

TASK_SECONDS = 4.0  # the estimated work in a task of series fitted one by one
FEWEST_IN_TASK = 8  # so that a new product has others to borrow from
BENCHMARK_SERIES = 8


def _chunks(count: int, size: int) -> Iterator[range]:
    size = -(-count // -(-count // size))  # even sizes
    return (range(first, min(first + size, count)) for first in range(0, count, size))


def _findings_tasks(group: Group, shared: Sequence[range]) -> list[TaskSpec]:
    if not (group.backtest.repair or group.backtest.effects):
        return []
    request = FindingsRequest(backtest=group.backtest, final=group.final)
    return [
        TaskSpec(
            f"findings/{group.name}/{places.start}",
            BASELINES[:1],
            1e-6,
            request,
            group.series[places.start : places.stop],
            LONGEST_HISTORY,
            places,
        )
        for places in shared
    ]


def forecast_tasks(group: Group, candidates: Sequence[Candidate], clock: Clock) -> list[TaskSpec]:
    batches: dict[tuple[str, str, int], list[int]] = {}
    for number, candidate in enumerate(candidates):
        scope = candidate.config.scope
        # A pooled fit cannot be cut by series, so each of a large set's is a task of its own.
        apart = scope == "pooled" and len(group.series) > 1
        batches.setdefault((candidate.model, scope, number if apart else -1), []).append(number)
    shared = list(blocks(len(group.series), typical_length(group.series)))
    specs, explained = _findings_tasks(group, shared), set()
    lookback = (group.holdout.offsets[0] if group.holdout else 0) + LONGEST_HISTORY
    for (name, scope, _), numbers in batches.items():
        each = 2 * len(numbers) * seconds_each(MODELS[name], group.shape)
        # Batches are the blocks in which effects are shared, so every task finds the same ones.
        alone = int(np.clip(TASK_SECONDS / (each + 1e-9), FEWEST_IN_TASK if each < 1 else 1, len(shared[0])))
        cuts = (
            shared
            if scope == "batch"
            else _chunks(len(group.series), len(group.series) if scope == "pooled" else alone)
        )
        for places in cuts:
            request = ForecastRequest(
                backtest=group.backtest.until(clock.forecast_soft),
                final=replace(group.final, deadline=clock.forecast_soft),
                holdout=group.holdout,
                configs=tuple(candidates[number].config for number in numbers),
                explain=name not in explained,
            )
            explained.add(name)
            # Named by its configs, so that workers with different plug-ins never mistake each other's tasks.
            key = f"forecast/{group.name}/{name}/{zlib.crc32(repr(request.configs).encode()):08x}/{places.start}"
            cost = each * (len(group.series) ** 0.5 if scope == "pooled" else len(group.series))
            series = group.series[places.start : places.stop]
            specs.append(TaskSpec(key, (name,), cost, request, series, lookback, places, numbers))
    return specs


def benchmark_tasks(group: Group, count: int) -> tuple[list[Candidate], list[TaskSpec]]:
    """pmdarima and Prophet, on an even sample of the series that have a holdout."""
    candidates = [Candidate(Trial(config=ModelConfig(name, {}))) for name in BENCHMARKS]
    if not group.holdout:
        return [], []
    able = [place for place, one in enumerate(group.before_holdout) if len(one.y) >= 4]
    places = [able[int(spot)] for spot in np.unique(np.linspace(0, len(able) - 1, min(count, len(able))).round())]
    specs = []
    for number, candidate in enumerate(candidates):
        request = ForecastRequest(
            backtest=group.backtest, final=None, holdout=group.holdout, configs=(candidate.config,), explain=False
        )
        cost, lookback = MODELS[candidate.model].cost, group.holdout.offsets[0] + LONGEST_HISTORY
        for place in places:
            key, series = f"benchmark/{group.name}/{candidate.model}/{place}", [group.series[place]]
            specs.append(
                TaskSpec(key, (candidate.model,), cost, request, series, lookback, [place], [number], BENCHMARK_SECONDS)
            )
    return candidates, specs


def forecasted(
    group: Group,
    candidates: Sequence[Candidate],
    specs: Sequence[TaskSpec],
    outcomes: Mapping[str, TaskResult],
    log: Log,
) -> list[Candidate]:
    """The candidates with their holdout and final forecasts filled in."""
    count, holdout = len(group.series), group.holdout
    bands: dict[str, list[Array]] = {"final": [empty_bands(count, 1, group.final.horizon) for _ in candidates]}
    if holdout:
        bands["holdout"] = [empty_bands(count, len(holdout.offsets), holdout.steps) for _ in candidates]
    for spec in specs:
        if isinstance(spec.request, FindingsRequest):
            log.found(group.rows[spec.places].tolist(), outcomes[spec.key])
            continue
        trials, arrays = log.read(spec.models, outcomes[spec.key])
        for position, trial in enumerate(trials):
            for name, filled in bands.items():
                if f"{name}-{position}" in arrays:
                    filled[spec.candidates[position]][:, spec.places] = arrays[f"{name}-{position}"]
            log.exhibits += [
                exhibit.model_copy(update={"model": trial.config.model, "series": group.ids[spec.places[0]]})
                if exhibit.series is not None or trial.config.scope != "pooled"
                else exhibit.model_copy(update={"model": trial.config.model})
                for exhibit in trial.exhibits
            ]
    return [
        replace(candidate, final=bands["final"][n], holdout=bands["holdout"][n] if holdout else None)
        for n, candidate in enumerate(candidates)
    ]
