"""Cuts a group's search into tasks, and makes candidates of their answers."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from nostradamus.errors import OUT_OF_TIME
from nostradamus.evaluation.configs import MOST_SPENT_ALONE, ModelConfig, default_configs, seconds_each
from nostradamus.models.registry import MODELS
from nostradamus.pipeline.clock import Clock
from nostradamus.pipeline.log import Log
from nostradamus.pipeline.stages import TaskResult
from nostradamus.pipeline.task import TaskSpec
from nostradamus.preprocessing.series import LONGEST_HISTORY
from nostradamus.selection import choice
from nostradamus.selection.candidates import Candidate
from nostradamus.selection.messages import SearchRequest, Trial
from nostradamus.selection.plan import Group, Plan
from nostradamus.selection.presets import BASELINES

CONTENDER = 1.1  # times the best validation error: further behind, no setting is likely to close the gap
FEWEST_TRIALS = 3  # fewer are no search
INSTANT = 0.003  # a model that costs less is worth running even when the search ran out of time


def _starts(plan: Plan, group: Group, name: str) -> list[ModelConfig]:
    holidays, named = bool(group.backtest.context.holidays), bool(plan.options.models)
    # Seconds for fitting a set's series one by one as well. It pays most for the quickest models.
    alone = MOST_SPENT_ALONE * plan.preset.effort**2 if MODELS[name].preset == "fast" else plan.preset.budget / 3
    return default_configs(name, group.shape, holidays=holidays, budget=alone, named=named)


def _trials(plan: Plan, group: Group, name: str) -> int:
    """Fewer for an expensive model, and for little data, whose backtests cannot tell many trials apart."""
    model = MODELS[name]
    if not model.load().space(group.shape):
        return 0
    cost = seconds_each(model, group.shape) * len(group.sample) ** (0.5 if model.scope == "pooled" else 1)
    data = np.clip(np.sqrt(group.shape.length * len(group.sample) / 400), 0.3, 1)
    share = min(1, 0.01 / cost) ** (1.2 - 0.6 * data)
    # Whoever names a model wants it searched, unless each trial takes many seconds.
    return round(plan.preset.trials * (max(2 * share, 0.5 * (cost < 1)) if plan.options.models else share * data))


def _spec(plan: Plan, group: Group, clock: Clock, models: tuple[str, ...], among: int, **work: Any) -> TaskSpec:
    """``among`` is the number of tasks that share the search's time."""
    request = SearchRequest(
        backtest=group.backtest.until(clock.search_soft),
        models=models,
        folds=group.validation,
        shape=group.shape,
        keep=plan.preset.keep,
        tuner=plan.options.tuner,
        seconds=clock.search_share(among),
        **work,
    )
    each = max(seconds_each(MODELS[name], group.shape) for name in models)
    cost = each * (len(request.starts) + request.trials) * len(group.validation) * len(group.sample)
    lookback = group.validation[0].offsets[0] + LONGEST_HISTORY
    key = f"{'study' if request.earlier else 'search'}/{group.name}/{models[0]}"
    return TaskSpec(key, models, cost, request, group.searched, lookback)


def search_tasks(plan: Plan, group: Group, clock: Clock) -> list[TaskSpec]:
    """Return a task for each model's defaults. One that the user named is searched at once."""
    if not group.validation:
        return []
    studies = [(name,) for name in BASELINES if name not in group.models] + plan.protocol.studies(group.models)
    length = int(np.median([len(one.y) for one in group.series]))

    def spec(models: tuple[str, ...]) -> TaskSpec:
        # A study across models has a space of its own, and all the trials.
        if (lags := plan.protocol.deepest_lag(models, length)) is not None:
            return _spec(plan, group, clock, models, 1, trials=plan.preset.trials, deepest_lag=lags)
        trials = _trials(plan, group, models[0]) if plan.options.models else 0
        return _spec(plan, group, clock, models, len(studies), starts=_starts(plan, group, models[0]), trials=trials)

    return [spec(models) for models in studies]


def study_tasks(plan: Plan, group: Group, clock: Clock, candidates: Sequence[Candidate], log: Log) -> list[TaskSpec]:
    """Return an Optuna study for each of the few models whose defaults came near enough to the best to win."""
    if plan.options.models or not plan.preset.studies:
        return []
    weights: Counter[str] = Counter()
    for one, weight in zip(candidates, choice.search_weights(plan, group, candidates), strict=True):
        weights[one.model] += weight
    best = {one.model: one.trial.rank for one in reversed(candidates)}
    near = [name for name, _ in weights.most_common() if best[name] < CONTENDER * min(best.values())]
    names = [name for name in near if _trials(plan, group, name) >= FEWEST_TRIALS][: plan.preset.studies]
    return [
        _spec(plan, group, clock, (name,), len(names), earlier=log.trials[name], trials=_trials(plan, group, name))
        for name in names
    ]


def studied(
    candidates: Sequence[Candidate], specs: Sequence[TaskSpec], outcomes: Mapping[str, TaskResult], log: Log
) -> list[Candidate]:
    """Return the candidates and those that the studies found, the best first within each model."""
    found = [*candidates, *(one for spec in specs for one in log.searched(spec.models, outcomes[spec.key]))]
    order = list(dict.fromkeys(one.model for one in found))
    return sorted(found, key=lambda one: (order.index(one.model), one.trial.rank))


def searched(
    plan: Plan, group: Group, specs: list[TaskSpec], outcomes: Mapping[str, TaskResult], log: Log
) -> list[Candidate]:
    candidates = [candidate for spec in specs for candidate in log.searched(spec.models, outcomes[spec.key])]
    validated = {candidate.model for candidate in candidates}
    for name in dict.fromkeys((*BASELINES, *group.models)):
        hurried = log.errors.get(name) == OUT_OF_TIME and MODELS[name].cost < INSTANT
        # A history too short to validate a model on may still be long enough to fit it.
        unproven = not specs or (plan.options.models and name in log.trials)
        if name not in validated and (hurried or unproven or name in BASELINES):
            candidates += [Candidate(Trial(config=config)) for config in _starts(plan, group, name)[: plan.preset.keep]]
    return candidates
