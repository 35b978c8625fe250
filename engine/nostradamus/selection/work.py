"""Cuts a group's work into units, and puts their answers back together."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from nostradamus.models.base import Array
from nostradamus.models.registry import MODELS
from nostradamus.running.stages import OUT_OF_TIME, Outcome, Unit
from nostradamus.selection.candidates import Candidate, Log, empty_bands
from nostradamus.selection.clock import BENCHMARK_SECONDS, Clock
from nostradamus.selection.plan import Group, Plan
from nostradamus.selection.presets import BASELINES, BENCHMARKS
from nostradamus.selection.recipes import Recipe, default_recipes, seconds_each
from nostradamus.selection.series import LONGEST_HISTORY, Series
from nostradamus.selection.task import Envelope, ForecastTask, SearchTask, Setting, Trial, series_to_arrays

UNIT_SECONDS = 4.0  # the estimated work in a unit of series fitted one by one
MOST_IN_BATCH = 1024
INSTANT = 0.003  # a model that costs less is worth running even when the search ran out of time
BENCHMARK_SERIES = 8


@dataclass(frozen=True)
class Work:
    """A unit whose payload is made only if it has yet to run."""

    key: str
    models: tuple[str, ...]
    cost: float
    task: SearchTask | ForecastTask
    series: Sequence[Series]
    reach: int  # how many of each series' latest values it needs
    places: Sequence[int] = ()  # of those series in their group
    candidates: Sequence[int] = ()  # the shortlist's entries that it forecasts
    timeout: float | None = None

    def unit(self) -> Unit:
        series = [one.before(0, self.reach) if len(one.y) > self.reach else one for one in self.series]
        payload = Envelope(task=self.task).pack(series_to_arrays(series))
        return Unit(self.key, self.models[0], payload, self.timeout or 600 + 30 * self.cost)


def _until(setting: Setting, deadline: float) -> Setting:
    return setting.model_copy(update={"context": replace(setting.context, deadline=deadline)})


def _starts(plan: Plan, group: Group, name: str) -> list[Recipe]:
    context = group.setting.context
    covariates = bool(context.known_names or context.past_names)
    return default_recipes(name, group.shape, covariates=covariates, budget=plan.preset.budget)


def _trials(plan: Plan, group: Group, name: str) -> int:
    """Fewer for a dear model, and for little data, whose backtests cannot tell many trials apart."""
    model = MODELS[name].load()
    if not model.space(group.shape):
        return 0
    cost = seconds_each(model, group.shape) * len(group.sample) ** (0.5 if model.scope == "pooled" else 1)
    data = np.clip(np.sqrt(group.shape.length * len(group.sample) / 400), 0.3, 1)
    share = min(1, 0.01 / cost) ** (1.2 - 0.6 * data)
    # Whoever names a model wants it searched, unless each trial takes many seconds.
    return round(plan.preset.trials * (max(2 * share, 0.5 * (cost < 1)) if plan.options.models else share * data))


def _studies(plan: Plan, group: Group) -> list[tuple[str, ...]]:
    """A study for each model keeps the pool varied. The paper has one for all."""
    yardsticks: list[tuple[str, ...]] = [(name,) for name in BASELINES if name not in group.models]
    if plan.options.preset == "paper":
        together = tuple(name for name in group.models if MODELS[name].family == "regressor")
        return yardsticks + [together] * bool(together) + [(name,) for name in group.models if name not in together]
    return yardsticks + [(name,) for name in group.models]


def search_work(plan: Plan, group: Group, clock: Clock) -> list[Work]:
    if not group.validation:
        return []
    studies = _studies(plan, group)

    def work(models: tuple[str, ...]) -> Work:
        paper = plan.options.preset == "paper" and MODELS[models[0]].family == "regressor"
        starts = [] if paper else _starts(plan, group, models[0])
        trials = plan.preset.trials if paper else _trials(plan, group, models[0])
        task = SearchTask(
            setting=_until(group.setting, clock.search_soft),
            models=models,
            starts=tuple(starts),
            folds=group.validation,
            shape=group.shape,
            trials=trials,
            keep=plan.preset.keep,
            tuner=plan.options.tuner,
            paper_lags=max(1, int(np.median([len(one.y) for one in group.series])) // 20) if paper else None,
            seconds=clock.search_share(1 if paper else len(studies)),
        )
        each = max(seconds_each(MODELS[name].load(), group.shape) for name in models)
        cost = each * (len(starts) + trials) * len(group.validation) * len(group.sample)
        reach = group.validation[0].offsets[0] + LONGEST_HISTORY
        return Work(f"search/{group.name}/{models[0]}", models, cost, task, group.searched, reach)

    return [work(models) for models in studies]


def searched(plan: Plan, group: Group, works: list[Work], outcomes: Mapping[str, Outcome], log: Log) -> list[Candidate]:
    candidates = [candidate for work in works for candidate in log.searched(work.models, outcomes[work.key])]
    validated = {candidate.model for candidate in candidates}
    for name in dict.fromkeys((*BASELINES, *group.models)):
        hurried = log.errors.get(name) == OUT_OF_TIME and MODELS[name].load().cost < INSTANT
        # A history too short to validate a model on may still be long enough to fit it.
        unproven = not works or (plan.options.models and name in log.trials)
        if name not in validated and (hurried or unproven or name in BASELINES):
            candidates += [Candidate(Trial(recipe=recipe)) for recipe in _starts(plan, group, name)[: plan.preset.keep]]
    return candidates


def _chunks(count: int, size: int) -> Iterator[range]:
    size = -(-count // -(-count // size))  # even sizes
    return (range(first, min(first + size, count)) for first in range(0, count, size))


def forecast_work(group: Group, candidates: Sequence[Candidate], clock: Clock) -> list[Work]:
    batches: dict[tuple[str, str, int], list[int]] = {}
    for number, candidate in enumerate(candidates):
        scope = candidate.recipe.scope
        # A pooled fit cannot be cut by series, so each of a large set's is a unit of its own.
        apart = scope == "pooled" and len(group.series) > 1
        batches.setdefault((candidate.model, scope, number if apart else -1), []).append(number)
    works, explained = [], set()
    reach = (group.holdout.offsets[0] if group.holdout else 0) + LONGEST_HISTORY
    for (name, scope, _), numbers in batches.items():
        each = 2 * len(numbers) * seconds_each(MODELS[name].load(), group.shape)
        size = len(group.series) if scope == "pooled" else int(np.clip(UNIT_SECONDS / (each + 1e-9), 1, MOST_IN_BATCH))
        for places in _chunks(len(group.series), size):
            task = ForecastTask(
                setting=_until(group.setting, clock.forecast_soft),
                final=replace(group.final, deadline=clock.forecast_soft),
                holdout=group.holdout,
                recipes=tuple(candidates[number].recipe for number in numbers),
                explain=name not in explained,
            )
            explained.add(name)
            key = f"forecast/{group.name}/{name}/{numbers[0]}/{places.start}"
            cost = each * (len(group.series) ** 0.5 if scope == "pooled" else len(group.series))
            series = group.series[places.start : places.stop]
            works.append(Work(key, (name,), cost, task, series, reach, places, numbers))
    return works


def benchmark_work(group: Group, count: int) -> tuple[list[Candidate], list[Work]]:
    """pmdarima and Prophet, on an even sample of the series that have a holdout."""
    candidates = [Candidate(Trial(recipe=Recipe(name, {}))) for name in BENCHMARKS]
    if not group.holdout:
        return [], []
    able = [place for place, one in enumerate(group.before_holdout) if len(one.y) >= 4]
    places = [able[int(spot)] for spot in np.unique(np.linspace(0, len(able) - 1, min(count, len(able))).round())]
    works = []
    for number, candidate in enumerate(candidates):
        task = ForecastTask(
            setting=group.setting, final=None, holdout=group.holdout, recipes=(candidate.recipe,), explain=False
        )
        cost, reach = MODELS[candidate.model].load().cost, group.holdout.offsets[0] + LONGEST_HISTORY
        for place in places:
            key, series = f"benchmark/{group.name}/{candidate.model}/{place}", [group.series[place]]
            works.append(Work(key, (candidate.model,), cost, task, series, reach, [place], [number], BENCHMARK_SECONDS))
    return candidates, works


def forecasted(
    group: Group, candidates: Sequence[Candidate], works: Sequence[Work], outcomes: Mapping[str, Outcome], log: Log
) -> list[Candidate]:
    """The candidates with their holdout and final forecasts filled in."""
    count, holdout = len(group.series), group.holdout
    bands: dict[str, list[Array]] = {"final": [empty_bands(count, 1, group.final.horizon) for _ in candidates]}
    if holdout:
        bands["holdout"] = [empty_bands(count, len(holdout.offsets), holdout.steps) for _ in candidates]
    for work in works:
        trials, arrays = log.read(work.models, outcomes[work.key])
        for position, trial in enumerate(trials):
            for name, filled in bands.items():
                if f"{name}-{position}" in arrays:
                    filled[work.candidates[position]][:, work.places] = arrays[f"{name}-{position}"]
            log.exhibits += [
                exhibit.model_copy(update={"model": trial.recipe.model, "series": group.ids[work.places[0]]})
                if exhibit.series is not None or trial.recipe.scope != "pooled"
                else exhibit.model_copy(update={"model": trial.recipe.model})
                for exhibit in trial.exhibits
            ]
    return [
        replace(candidate, final=bands["final"][n], holdout=bands["holdout"][n] if holdout else None)
        for n, candidate in enumerate(candidates)
    ]
