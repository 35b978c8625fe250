"""A group's forecast and holdout, from its candidates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from nostradamus.ensemble import intervals
from nostradamus.ensemble.combination import Combined, combined
from nostradamus.ensemble.limits import within_limits
from nostradamus.ensemble.weights import Backtests
from nostradamus.errors import OUT_OF_TIME, InputError
from nostradamus.evaluation.backtest import Backtester
from nostradamus.evaluation.splits import Fold
from nostradamus.models.base import Array
from nostradamus.models.registry import MODELS
from nostradamus.preprocessing.effects.filters import Mask
from nostradamus.preprocessing.series import Series
from nostradamus.selection import choice
from nostradamus.selection.candidates import Candidate, empty_bands
from nostradamus.selection.plan import Group, Plan
from nostradamus.selection.presets import BASELINES

LIGHT, SLOW = 0.06, 0.05  # a weight, and a model's cost


@dataclass(frozen=True)
class GroupForecast:
    group: Group
    candidates: Sequence[Candidate]
    weights: Array  # of the forecast
    forecast: Combined
    holdout: Combined | None
    without_covariates: Array | None  # the holdout's forecast by the configs that use none
    multipliers: Array  # of the forecast's intervals, with the steps on the last axis
    reserve: list[int]  # the order in which candidates stand in for the weighted ones
    validation: Combined | None  # of the group's sample, at the cutoffs of all validation folds in turn


def blend(
    series: Sequence[Series],
    fold: Fold,
    bands: Sequence[Array],
    weights: Array,
    reserve: Sequence[int],
    multipliers: Array,
) -> Combined:
    """The members' forecasts as one, within the limits of each series. Every forecast and refresh passes here."""
    return within_limits(series, fold, combined(bands, weights, reserve, multipliers))


def with_baseline(group: Group, candidate: Candidate) -> Candidate:
    """The baselines cost nothing, so a forecast exists even when every task was lost to the time limit."""
    if candidate.model not in BASELINES or candidate.final is None or not np.isnan(candidate.final[0]).any():
        return candidate
    backtester = Backtester(group.series, group.backtest)
    final = backtester.run(candidate.config, Fold((0,), group.final.horizon), group.final).bands
    holdout = backtester.run(candidate.config, group.holdout).bands if group.holdout else None
    return replace(candidate, final=final, holdout=holdout)


def _merged(candidates: Sequence[Candidate], weights: Array) -> Array:
    """A slow model's light configs give their weight to its heaviest. They add little, and a refresh would fit each."""
    merged, heaviest = weights.copy(), dict[tuple[str, str, bool], int]()
    for place in np.argsort(-weights, kind="stable").tolist():
        config = candidates[place].config
        first = heaviest.setdefault((config.model, config.scope, config.uses_covariates), place)
        if first != place and weights[place] < LIGHT and MODELS[config.model].cost >= SLOW:
            merged[first], merged[place] = merged[first] + weights[place], 0
    return merged


def forecast_group(
    plan: Plan,
    group: Group,
    candidates: Sequence[Candidate],
    errors: Mapping[str, str],
    aside: Mapping[int, Mask],
) -> GroupForecast:
    """``aside`` marks the shocks and stock-outs of the series that had any, by their place in the group."""
    candidates = [with_baseline(group, candidate) for candidate in candidates]
    finals = [candidate.final for candidate in candidates if candidate.final is not None]
    allowed = choice.eligible(group, candidates) & [not np.isnan(final[0]).all() for final in finals]
    reasons = {name: errors[name] for name in group.models if name in errors}
    if plan.options.models and not allowed.any() and len(plan.groups) == 1 and OUT_OF_TIME not in reasons.values():
        listed = " ".join(f"{name}: {reason}" for name, reason in reasons.items())
        raise InputError(f"None of the chosen models could forecast this data. {listed} Leave out `models` to try all.")

    def fitted(able: Mask, backtests: list[Backtests], steps: int) -> tuple[Array, list[int], Array]:
        """The weights, the reserve and the multipliers."""
        weights = _merged(candidates, choice.weights_of(plan, group, able, candidates, backtests))
        reserve = sorted(range(len(candidates)), key=lambda n: (not able[n], candidates[n].trial.rank))
        width = intervals.multipliers(backtests if weights.any() else [], weights, plan.options._all_levels, steps)
        return weights, reserve, width

    validation = choice.validation_backtests(group, candidates)
    backtests = validation + choice.holdout_backtests(group, candidates, aside)
    weights, reserve, width = fitted(allowed, backtests, plan.horizon)
    final = blend(group.series, Fold((0,), plan.horizon), finals, weights, reserve, width)
    if not group.holdout:
        return GroupForecast(group, candidates, weights, final, None, None, width, reserve, None)

    # The holdout is forecast as if it had not happened yet: by validation alone.
    held = [candidate.holdout for candidate in candidates if candidate.holdout is not None]
    able = choice.eligible(group, candidates) & [not np.isnan(bands[0, :, 0]).all() for bands in held]
    plain = able & [not candidate.config.uses_covariates for candidate in candidates]
    without, validated, steps = None, None, group.holdout.steps
    if (plain != able).any():
        without = blend(group.series, group.holdout, held, *fitted(plain, validation, steps)).point
    early_weights, early_reserve, early_width = fitted(able, validation, steps)
    holdout = blend(group.series, group.holdout, held, early_weights, early_reserve, early_width)
    if fold := joined(group.validation):
        empty = empty_bands(len(group.sample), len(fold.offsets), fold.steps)
        bands = [empty if candidate.validation is None else candidate.validation for candidate in candidates]
        reach = early_width[..., np.arange(fold.steps).clip(max=steps - 1)]
        validated = blend(group.searched, fold, bands, early_weights, early_reserve, reach)
    return GroupForecast(group, candidates, weights, final, holdout, without, width, reserve, validated)


def joined(folds: Sequence[Fold]) -> Fold | None:
    """The cutoffs of folds of one length, in turn, as a single fold."""
    return Fold(tuple(offset for fold in folds for offset in fold.offsets), folds[0].steps) if folds else None
