"""A job as a sequence of stages. See stages.py for how runners drive it."""

import math
import time
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial

from nostradamus.basis import Basis
from nostradamus.dataset import Dataset
from nostradamus.errors import InputError
from nostradamus.options import ForecastOptions
from nostradamus.pipeline import refreshing
from nostradamus.pipeline.clock import Clock
from nostradamus.pipeline.forecast_tasks import BENCHMARK_SERIES, benchmark_tasks, forecast_tasks, forecasted
from nostradamus.pipeline.log import Log
from nostradamus.pipeline.outputs.assembly import assemble
from nostradamus.pipeline.outputs.provisional import provisional_forecast
from nostradamus.pipeline.search_tasks import search_tasks, searched, studied, study_tasks
from nostradamus.pipeline.seasonal_test import seasonal_tasks, seasonal_test, untested_season
from nostradamus.pipeline.stages import Stage, TaskResult
from nostradamus.pipeline.task import TaskSpec
from nostradamus.planning.inputs import Inputs, check_bounds, prepare
from nostradamus.preprocessing.covariates import check_future
from nostradamus.selection.candidates import Candidate
from nostradamus.selection.choice import shortlist
from nostradamus.selection.group_forecast import forecast_group
from nostradamus.selection.plan import Plan, make_plan
from nostradamus.utils.holidays import holidays_of

MOST_FORECAST_POINTS = 20_000_000


def check(dataset: Dataset, options: ForecastOptions, basis: Basis | None = None) -> Inputs:
    """Refuse what can be refused without fitting anything, and return the data as the models will get it."""
    if basis:
        refreshing.check_basis(basis, options)
    inputs = prepare(dataset, options)
    check_bounds(dataset, options)
    dataset = inputs.dataset
    horizon, series = options.horizon or dataset.understood.suggested_horizon, dataset.understood.series
    if horizon * series > MOST_FORECAST_POINTS:
        raise InputError(
            f"{series:,} series by {horizon:,} steps is more than the limit of {MOST_FORECAST_POINTS:,} forecast "
            "points. Shorten the horizon, or split the file."
        )
    check_future(dataset, horizon)
    last = dataset.frame["ds"].iloc[-1:]
    following = dataset._calendar.future(last, horizon)
    if options.holidays:
        holidays_of(options.holidays)
        dataset._calendar.period_bounds(following[:1])
    return inputs


def _pending(
    label: str,
    specs: list[list[TaskSpec]],
    share: tuple[float, float],
    deadline: float,
    outcomes: Mapping[str, TaskResult],
) -> Stage:
    left = sorted((one for part in specs for one in part if one.key not in outcomes), key=lambda one: one.cost)
    if math.isinf(deadline):  # every task will run, and starting with the costliest keeps all cores busy to the end
        return Stage(label, tuple(one.task() for one in reversed(left)), share)
    return Stage(label, tuple(one.task() for one in left), share, deadline)


def _refresh(
    plan: Plan, inputs: Inputs, basis: Basis, outcomes: Mapping[str, TaskResult], started: float
) -> Iterator[Stage]:
    plan, log = refreshing.without_backtests(plan, basis), Log()
    clock = Clock(started, plan.options.time_limit, len(plan.future))
    ensembles = [refreshing.ensemble_for(basis, group) for group in plan.groups]
    members = [refreshing.members(plan, ensemble) for ensemble in ensembles]
    tasks = [forecast_tasks(group, chosen, clock) for group, chosen in zip(plan.groups, members, strict=True)]
    if (stage := _pending("Forecasting", tasks, (0.0, 1.0), clock.forecast_hard, outcomes)).tasks:
        yield stage
    group_forecasts = [
        refreshing.refreshed_group(plan, group, ensemble, forecasted(group, chosen, specs, outcomes, log))
        for group, ensemble, chosen, specs in zip(plan.groups, ensembles, members, tasks, strict=True)
    ]
    calibrations = [ensemble.calibration for ensemble in ensembles]
    record = assemble(plan, inputs, group_forecasts, [], log, time.time() - started, calibrations)
    yield Stage("Done", (), (1.0, 1.0), result=refreshing.with_search(record, plan, basis, log.errors))


def stages(
    dataset: Dataset,
    options: ForecastOptions,
    outcomes: Mapping[str, TaskResult],
    started: float,
    *,
    basis: Basis | None = None,
    provisional: bool = False,
) -> Iterator[Stage]:
    """Yields each stage that has work left, and expects its outcomes in ``outcomes`` before going on.

    With the ``basis`` of an earlier result it is a refresh, which makes no search.
    """
    inputs = check(dataset, options, basis)
    if options.hierarchy:
        options = options.model_copy(update={"point": "mean"})
    plan, log = make_plan(inputs.dataset, options, backtests=not basis), Log()
    if basis:
        yield from _refresh(plan, inputs, basis, outcomes, started)
        return
    windows = len(plan.holdout.offsets) if plan.holdout else 0
    clock = Clock(started, options.time_limit, len(plan.future) * (1 + windows))

    pending = partial(_pending, outcomes=outcomes)
    searches = [search_tasks(plan, group, clock) for group in plan.groups]
    if (stage := pending("Trying models", searches, (0.0, 0.45), clock.search_hard)).tasks:
        first_look = provisional and not outcomes and plan.protocol.blends
        yield replace(stage, provisional=provisional_forecast(plan)) if first_look else stage
    found = [searched(plan, group, specs, outcomes, log) for group, specs in zip(plan.groups, searches, strict=True)]
    studies = [study_tasks(plan, group, clock, tried, log) for group, tried in zip(plan.groups, found, strict=True)]
    if (stage := pending("Tuning the best models", studies, (0.45, 0.65), clock.search_hard)).tasks:
        yield stage
    shortlists = [
        shortlist(plan, group, studied(tried, specs, outcomes, log))
        for group, tried, specs in zip(plan.groups, found, studies, strict=True)
    ]

    forecasts = [forecast_tasks(group, chosen, clock) for group, chosen in zip(plan.groups, shortlists, strict=True)]
    season = untested_season(plan)
    last_year = seasonal_tasks(plan, season) if season else []
    if (stage := pending("Testing and forecasting", [*forecasts, last_year], (0.65, 1.0), clock.forecast_hard)).tasks:
        yield stage
    group_forecasts = [
        forecast_group(plan, group, forecasted(group, chosen, specs, outcomes, log), log.errors, log.aside(group))
        for group, chosen, specs in zip(plan.groups, shortlists, forecasts, strict=True)
    ]

    log.seasonal_test = seasonal_test(season, last_year, outcomes) if season else None

    references: list[list[Candidate]] = [[] for _ in plan.groups]
    if options.benchmark:
        shares = [math.ceil(BENCHMARK_SERIES * len(group.series) / len(plan.ids)) for group in plan.groups]
        entrants, benchmarks = zip(*map(benchmark_tasks, plan.groups, shares), strict=True)
        if (stage := pending("Comparing with ARIMA and Prophet", list(benchmarks), (1, 1), clock.benchmark_hard)).tasks:
            result = assemble(plan, inputs, group_forecasts, None, log, time.time() - started)
            yield replace(stage, result=result)
        references = [
            forecasted(group, candidates, specs, outcomes, log)
            for group, candidates, specs in zip(plan.groups, entrants, benchmarks, strict=True)
        ]
    result = assemble(plan, inputs, group_forecasts, references, log, time.time() - started)
    yield Stage("Done", (), (1.0, 1.0), result=result)


def next_stage(
    dataset: Dataset,
    options: ForecastOptions,
    outcomes: Mapping[str, TaskResult],
    started: float,
    basis: Basis | None = None,
) -> Stage:
    return next(stages(dataset, options, outcomes, started, basis=basis, provisional=True))
