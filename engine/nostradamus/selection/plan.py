"""Everything about a job that is settled before any model runs."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nostradamus.dataset import Dataset
from nostradamus.errors import InputError
from nostradamus.evaluation import splits
from nostradamus.evaluation.backtest import BacktestConfig
from nostradamus.evaluation.configs import seconds_each
from nostradamus.evaluation.scoring import scales
from nostradamus.evaluation.splits import Fold
from nostradamus.models.base import Array, DataProfile, FitContext
from nostradamus.models.common.calendar_features import steps_in_a_day
from nostradamus.models.entry import Entry
from nostradamus.models.registry import MODELS, unavailable
from nostradamus.models.statistical.growth import grows_smoothly
from nostradamus.options import ForecastOptions
from nostradamus.preprocessing.covariates import Covariates, encode_covariates
from nostradamus.preprocessing.seasons import find_seasons
from nostradamus.preprocessing.series import LONGEST_HISTORY, Series
from nostradamus.selection.presets import PRESETS, Preset
from nostradamus.selection.priors import prior_of
from nostradamus.selection.protocols import Protocol, protocol_of
from nostradamus.utils import timestamps

SPARSE_SHARE = 0.5  # of zeros, from which demand counts as intermittent
POOLED_COHORTS = 8
SHARE_BUDGET = 20  # further budgets for a model that holds all the prior weight
POINTS_IN_SAMPLE = 500  # for each series that the preset allows: long series make a smaller sample


@dataclass(frozen=True)
class Group:
    """Series of one kind, which share a search, weights and intervals."""

    name: str
    rows: NDArray[np.int64]  # their places in the job
    ids: NDArray[np.object_]
    series: list[Series]
    holdout: Fold | None
    validation: tuple[Fold, ...]
    sample: NDArray[np.int64]  # the places in this group of those that the search sees
    backtest: BacktestConfig  # found before the holdout
    final: FitContext  # found on everything
    seasons: tuple[int, ...]  # those that the whole history shows
    shape: DataProfile
    models: tuple[str, ...]
    too_slow: tuple[str, ...]

    @cached_property
    def before_holdout(self) -> list[Series]:
        return [one.before(self.holdout.offsets[0] if self.holdout else 0) for one in self.series]

    @cached_property
    def searched(self) -> list[Series]:
        return [self.before_holdout[place] for place in self.sample]

    @cached_property
    def scale(self) -> Array:
        return scales(self.before_holdout, self.backtest.context.season)


@dataclass(frozen=True)
class Plan:
    dataset: Dataset
    options: ForecastOptions  # with the horizon filled in
    horizon: int
    preset: Preset
    protocol: Protocol
    ids: NDArray[np.object_]
    ends: NDArray[np.int64]  # one past each series' last row in the frame
    future: pd.Index  # the forecast's dates, series after series
    covariates: Covariates
    holdout: Fold | None
    groups: list[Group]
    skipped: dict[str, str]  # plug-ins that cannot run here, and why


def make_plan(dataset: Dataset, options: ForecastOptions, *, backtests: bool = True) -> Plan:
    """Without ``backtests``, as in a refresh, the seasons are not sought a second time before the holdout."""
    horizon = options.horizon or dataset.understood.suggested_horizon
    options = options.model_copy(update={"horizon": horizon})
    ids = dataset.frame["unique_id"].to_numpy()
    ends = np.append(np.flatnonzero(ids[1:] != ids[:-1]) + 1, len(ids))
    lengths = np.diff(ends, prepend=0)
    length, count = int(np.median(lengths)), len(ends)
    protocol = protocol_of(options.preset)
    holdout = protocol.holdout(length, horizon, count)
    ds = pd.Index(dataset.frame["ds"])
    future = dataset._calendar.future(ds[ends - 1], horizon)
    covariates = encode_covariates(
        dataset, options, ends, future, holdout.offsets[0] if holdout else 0, protocol.covariates_refused
    )
    series = _as_series(dataset, ends, future, covariates)
    preset = PRESETS[options.preset]
    skipped = {name: reason for name in options.models or preset.models if (reason := unavailable(name))}
    if options.models and len(skipped) == len(options.models):
        raise InputError(f"{' '.join(skipped.values())} Install it on every worker, or name another model.")
    plan = Plan(
        dataset, options, horizon, preset, protocol, ids[ends - 1], ends, future, covariates, holdout, [], skipped
    )
    sparse = np.array([_is_sparse(one, holdout) for one in series])
    kinds = {"regular": np.flatnonzero(~sparse), "sparse": np.flatnonzero(sparse)}
    groups = [
        _group(plan, name, rows, [series[row] for row in rows], backtests) for name, rows in kinds.items() if len(rows)
    ]
    return replace(plan, groups=groups)


def _as_series(dataset: Dataset, ends: NDArray[np.int64], future: pd.Index, covariates: Covariates) -> list[Series]:
    ds, y = pd.Index(dataset.frame["ds"]), dataset.frame["y"].to_numpy(dtype=float)
    if dataset._calendar.step_seconds is None:
        seen, ahead, cohorts = ds.to_numpy(float), future.to_numpy(float), np.zeros(len(ends), dtype=int)
    else:
        # By where each period starts, so that it does not matter which of its days a file names it after.
        starts = (dataset._calendar.period_bounds(dates)[0] for dates in (ds, future))
        seen, ahead = (timestamps.local(dates) / timestamps.SECOND for dates in starts)
        _, cohorts, sizes = np.unique(-seen[ends - 1], return_inverse=True, return_counts=True)
        cohorts = np.argsort(np.argsort(-sizes, kind="stable"))[cohorts]
    horizon = len(future) // len(ends)
    series = []
    for row, (first, end) in enumerate(zip((0, *ends[:-1]), ends, strict=True)):
        later = slice(row * horizon, (row + 1) * horizon)
        known = np.concatenate((covariates.known[first:end], covariates.ahead[later]))
        times = np.concatenate((seen[first:end], ahead[later]))
        series.append(Series(y[first:end], known, covariates.past[first:end], times, cohort=int(cohorts[row])))
    return series


def _is_sparse(series: Series, holdout: Fold | None) -> bool:
    """Mostly zeros, at no fixed time of day: solar power is half zeros, but each follows another."""
    y = series.y[: -holdout.offsets[0]] if holdout and len(series.y) > holdout.offsets[0] else series.y
    zero = y[-LONGEST_HISTORY:] == 0
    if zero.mean() < SPARSE_SHARE or (y < 0).any():
        return False
    return bool(zero.mean() > 0.7 or np.mean(zero[1:] != zero[:-1]) > 0.2) if len(y) > 1 else True


def seasons_for(plan: Plan, series: list[Series], *, sparse: bool) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """Those found, and those for models: a weak season is worth offering, except among scattered zeros."""
    if plan.options.season:
        given = tuple(sorted(set(plan.options.season) - {1}))
        return given, given
    suggested = plan.dataset._calendar.seasons
    found = find_seasons([one.y[-LONGEST_HISTORY:] for one in series], suggested)
    length = np.median([len(one.y) for one in series])
    return found, found or tuple(season for season in suggested[:1] if season < length and not sparse)


def _group(plan: Plan, name: str, rows: NDArray[np.int64], series: list[Series], backtests: bool) -> Group:
    options, preset, holdout, sparse = plan.options, plan.preset, plan.holdout, name == "sparse"
    before = [one.before(holdout.offsets[0] if holdout else 0) for one in series]
    # The holdout's length follows the whole job, so it may leave this group nothing to validate on.
    length = int(np.median([len(one.y) for one in before]))
    day = steps_in_a_day(plan.dataset._calendar.step_seconds) or 1
    validation = plan.protocol.validation(length, plan.horizon, len(series), preset, holdout, day)
    span = validation[0].offsets[0] if validation else 0
    able = [place for place, one in enumerate(before) if one.observed_before(span) >= splits.SHORTEST_TRAINING]
    size = min(
        len(able), max(4, preset.sample * POINTS_IN_SAMPLE // np.clip(length, POINTS_IN_SAMPLE, LONGEST_HISTORY))
    )
    sample = np.sort(np.random.default_rng(options.seed).choice(np.array(able, dtype=int), size, replace=False))
    found, offered = seasons_for(plan, series, sparse=sparse)
    context = FitContext(
        plan.horizon,
        seasons_for(plan, before, sparse=sparse)[1] if backtests else offered,
        plan.dataset._calendar.step_seconds,
        plan.covariates.known_names,
        plan.covariates.past_names,
        options.holidays if not plan.protocol.covariates_refused else None,
        options.seed,
        preset.effort,
    )
    backtest = BacktestConfig(
        context=context,
        fill=plan.dataset.understood.fill,
        repair=plan.protocol.repairs and not sparse,
        effects=plan.protocol.repairs,
        seasonal=options.season != (1,),
        cohorts=np.inf if options.models else POOLED_COHORTS,
    )
    some = before[:: max(1, len(before) // 24)]
    shape = DataProfile(
        len(series),
        min(length, LONGEST_HISTORY),
        plan.horizon,
        context.seasons,
        sparse,
        context.step_seconds,
        covariates=bool(context.known_names or context.past_names),
        growing=2 * sum(grows_smoothly(one.y) for one in some) > len(some),
    )
    models, too_slow = _models(plan, shape)
    final = replace(context, seasons=offered)
    return Group(
        name,
        rows,
        plan.ids[rows],
        series,
        holdout,
        validation if size else (),
        sample,
        backtest,
        final,
        found,
        shape,
        models,
        too_slow,
    )


def _models(plan: Plan, shape: DataProfile) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Return the models to try, and those left out as too slow."""
    names = [name for name in plan.options.models or plan.preset.models if name not in plan.skipped]
    if plan.options.models:
        return tuple(names), ()
    suited = [name for name in names if MODELS[name].load().suits(shape)]
    priors = {name: prior_of(MODELS[name], shape.series * shape.length, plan.preset.effort) for name in suited}
    too_slow = tuple(
        name
        for name in suited
        if not _earns_its_time(MODELS[name], priors[name] / sum(priors.values()), shape, plan.preset)
    )
    return tuple(name for name in suited if name not in too_slow), too_slow


def _earns_its_time(model: Entry, share: float, shape: DataProfile, preset: Preset) -> bool:
    """Whether its estimated seconds fit the budget, which grows with its ``share`` of the prior weight."""
    # A global model's training rows are capped, so its cost stops growing with the set.
    fits = shape.series if model.scope == "series" else np.sqrt(min(shape.series, preset.sample))
    budget = max(preset.budget, PRESETS["fast"].budget * (model.preset == "fast"))
    return model.scope == "batch" or 2 * fits * seconds_each(model, shape) <= budget * (1 + SHARE_BUDGET * share)
