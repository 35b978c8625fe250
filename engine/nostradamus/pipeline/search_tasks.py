"""Cuts a group's search into tasks, and makes candidates of their answers."""

from collections.abc import Mapping

import numpy as np

from nostradamus.errors import OUT_OF_TIME
from nostradamus.evaluation.configs import ModelConfig, default_configs, seconds_each
from nostradamus.models.registry import MODELS
from nostradamus.pipeline.clock import Clock
from nostradamus.pipeline.log import Log
from nostradamus.pipeline.stages import TaskResult
from nostradamus.pipeline.task import TaskSpec
from nostradamus.preprocessing.series import LONGEST_HISTORY
from nostradamus.selection.candidates import Candidate
from nostradamus.selection.messages import SearchRequest, Trial
from nostradamus.selection.plan import Group, Plan
from nostradamus.selection.presets import BASELINES

INSTANT = 0.003  # a model that costs less is worth running even when the search ran out of time


def _starts(plan: Plan, group: Group, name: str) -> list[ModelConfig]:
    holidays, named = bool(group.backtest.context.holidays), bool(plan.options.models)
    return default_configs(name, group.shape, holidays=holidays, budget=plan.preset.budget, named=named)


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


def search_tasks(plan: Plan, group: Group, clock: Clock) -> list[TaskSpec]:
    if not group.validation:
        return []
    studies = [(name,) for name in BASELINES if name not in group.models] + plan.protocol.studies(group.models)
    length = int(np.median([len(one.y) for one in group.series]))

    def spec(models: tuple[str, ...]) -> TaskSpec:
        # A study across models has a space of its own, and all the trials.
        lags = plan.protocol.deepest_lag(models, length)
        joint = lags is not None
        starts = [] if joint else _starts(plan, group, models[0])
        trials = plan.preset.trials if joint else _trials(plan, group, models[0])
        request = SearchRequest(
            backtest=group.backtest.until(clock.search_soft),
            models=models,
            starts=tuple(starts),
            folds=group.validation,
            shape=group.shape,
            trials=trials,
            keep=plan.preset.keep,
            tuner=plan.options.tuner,
            deepest_lag=lags,
            seconds=clock.search_share(1 if joint else len(studies)),
        )
        each = max(seconds_each(MODELS[name], group.shape) for name in models)
        cost = each * (len(starts) + trials) * len(group.validation) * len(group.sample)
        lookback = group.validation[0].offsets[0] + LONGEST_HISTORY
        return TaskSpec(f"search/{group.name}/{models[0]}", models, cost, request, group.searched, lookback)

    return [spec(models) for models in studies]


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
