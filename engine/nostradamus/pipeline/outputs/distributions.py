"""From the groups' bands to the job's distributions: with means, within the user's bounds, and reconciled."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from nostradamus.basis import Calibration
from nostradamus.ensemble.combination import Combined
from nostradamus.evaluation.metrics import ratio
from nostradamus.evaluation.scoring import actuals
from nostradamus.evaluation.splits import Fold
from nostradamus.hierarchy.reconciliation import reconcile
from nostradamus.hierarchy.structure import Hierarchy
from nostradamus.models.base import Array
from nostradamus.options import PATH_LEVELS
from nostradamus.planning import dependence, distribution
from nostradamus.planning.inputs import limits_of, so_far
from nostradamus.planning.means import Means, fit_weights
from nostradamus.planning.paths import COPULA
from nostradamus.preprocessing.series import Series
from nostradamus.selection.group_forecast import GroupForecast, joined
from nostradamus.selection.plan import Group, Plan


@dataclass(frozen=True)
class GroupBands:
    """A group's ensemble at some cutoffs, before any calibration of its means and paths."""

    series: Sequence[Series]
    fold: Fold
    scale: Array
    combined: Combined
    means: Means
    deviation: Array
    shares: Array  # of persistence, as each history suggests

    @classmethod
    def of(
        cls, plan: Plan, group: Group, series: Sequence[Series], fold: Fold, combined: Combined, scale: Array
    ) -> Self:
        if group.backtest.fill == "zero":
            series = [replace(one, y=np.nan_to_num(one.y)) for one in series]
        quantiles = distribution.quantiles_of(combined.point, combined.bounds[plan.options._places(PATH_LEVELS)])
        if not plan.options.hierarchy:  # whose sums have wider bounds
            quantiles = quantiles.clip(*limits_of(plan.options))
        seasons = (group.backtest.context if fold.offsets[0] else group.final).seasons
        means = Means.of(series, fold, quantiles)
        shares = dependence.suggested_shares(series, fold.offsets[0], fold.steps, seasons)
        return cls(series, fold, scale, combined, means, distribution.deviation_of(quantiles), shares)


def _calibrate(group: Group, backtests: Sequence[GroupBands]) -> Calibration:
    pairs = [(one, actuals(one.series, one.fold)) for one in backtests]
    weights = fit_weights([(one.means, actual, one.scale) for one, actual in pairs], sparse=group.shape.sparse)
    errors = [(ratio(actual - one.means.blend(weights), one.deviation), one.shares) for one, actual in pairs]
    return Calibration(mean_weights=weights, dependence=dependence.fit_dependence(errors))


@dataclass(frozen=True)
class Distributions:
    """Arrays by series, cutoff and step; NaN where there is no forecast."""

    median: Array
    mean: Array
    bounds: Array  # by all levels, then (low, high), then as the median
    traits: pd.DataFrame  # as in Paths

    @classmethod
    def of(
        cls, plan: Plan, hierarchy: Hierarchy | None, parts: Sequence[tuple[Group, GroupBands, Calibration]]
    ) -> Self:
        fold, count = parts[0][1].fold, len(plan.ids)
        median, mean = np.full((2, count, len(fold.offsets), fold.steps), np.nan)
        bounds = np.full((len(plan.options._all_levels), 2, *median.shape), np.nan)
        copula, whole, positive = np.zeros((count, 3)), np.zeros(count, dtype=bool), np.zeros(count, dtype=bool)
        for group, bands, calibration in parts:
            rows, links = group.rows, calibration.dependence
            median[rows], bounds[:, :, rows] = bands.combined.point, bands.combined.bounds
            mean[rows] = bands.means.blend(calibration.mean_weights)
            copula[rows, 0] = dependence.corrected_shares(bands.shares, links)
            copula[rows, 1:] = links.power, links.damping
            seen = [one.y[: max(len(one.y) - fold.offsets[0], 0)] for one in group.series]
            whole[rows], positive[rows] = [not (y % 1 > 0).any() for y in seen], [not (y < 0).any() for y in seen]
            # The bands of a constant are a rounding error wide, which is no reason to expect more than zero.
            flat = rows[[np.fmin.reduce(y, initial=np.inf) == np.fmax.reduce(y, initial=-np.inf) for y in seen]]
            mean[flat] = median[flat]
        whole &= all(limit is None or limit % 1 == 0 for limit in plan.options.bounds or ())
        traits = pd.DataFrame(copula, columns=COPULA).assign(unique_id=plan.ids, whole=whole)
        made = cls(median, mean.clip(*bounds[plan.options._places(PATH_LEVELS)[-1]]), bounds, traits)
        parts_of = hierarchy.summing.sum(axis=1) if hierarchy else np.ones(count)
        low, high = np.multiply.outer(np.outer(limits_of(plan.options), parts_of), np.ones(fold.steps))
        low[positive] = low[positive].clip(min=0)
        if not fold.offsets[0]:  # a period under way cannot end below what it has reached
            low[positive, 0] = np.maximum(low[:, 0], so_far(plan.dataset, plan.ids))[positive]
        made._clip(np.minimum(low, high), high)
        if hierarchy:
            made._reconcile(plan, hierarchy, np.minimum(low, high), high)
        return made

    def point(self, plan: Plan) -> Array:
        return self.mean if plan.options.point == "mean" else self.median

    def shown(self, plan: Plan) -> Array:
        """The bounds at the user's levels."""
        return self.bounds[plan.options._places(plan.options.levels)]

    def quantiles(self, plan: Plan) -> Array:
        return distribution.quantiles_of(self.median, self.bounds[plan.options._places(PATH_LEVELS)])

    def _clip(self, low: Array, high: Array) -> None:
        for values in (self.median, self.mean, self.bounds):
            values.clip(low[:, None], high[:, None], out=values)

    def _reconcile(self, plan: Plan, hierarchy: Hierarchy, low: Array, high: Array) -> None:
        """The bands move with the means, except where they lie on a limit."""
        deviation = np.nan_to_num(distribution.deviation_of(self.quantiles(plan))).mean(axis=2)
        for cutoff in range(self.mean.shape[1]):
            base = self.mean[:, cutoff]
            shift = reconcile(hierarchy, np.nan_to_num(base), deviation[:, cutoff], low, high) - base
            base += shift
            for values in (self.median[:, cutoff], self.bounds[..., cutoff, :]):
                values += np.where((values <= low) | (values >= high), 0, shift)
        for values in (self.median, self.bounds):
            values.clip(low[:, None], high[:, None], out=values)


def distributions(
    plan: Plan, hierarchy: Hierarchy | None, group_forecasts: Sequence[GroupForecast], given: Sequence[Calibration] = ()
) -> tuple[Distributions, Distributions | None, list[Calibration]]:
    """Those of the forecast and of the holdout, and each group's calibration, which a refresh is ``given``."""
    finals, holdouts = [], []
    for place, each in enumerate(group_forecasts):
        group, backtests = each.group, []
        if each.validation and (fold := joined(group.validation)):
            backtests.append(
                GroupBands.of(plan, group, group.searched, fold, each.validation, group.scale[group.sample])
            )
        if each.holdout and group.holdout:
            # As with the weights, the holdout is calibrated by validation alone.
            held = GroupBands.of(plan, group, group.series, group.holdout, each.holdout, group.scale)
            holdouts.append((group, held, _calibrate(group, backtests)))
            backtests.append(held)
        final = GroupBands.of(plan, group, group.series, Fold((0,), plan.horizon), each.forecast, np.empty(0))
        finals.append((group, final, given[place] if given else _calibrate(group, backtests)))
    holdout = Distributions.of(plan, hierarchy, holdouts) if holdouts else None
    return Distributions.of(plan, hierarchy, finals), holdout, [calibration for *_, calibration in finals]
