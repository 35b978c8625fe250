"""Writes down what a search chose, for a refresh to use."""

import json
from collections.abc import Sequence

import numpy as np
import pandas as pd

from nostradamus.basis import Basis, Calibration, Ensemble, Member
from nostradamus.dataset import Dataset
from nostradamus.selection.group_forecast import GroupForecast
from nostradamus.selection.plan import Plan
from nostradamus.selection.presets import BASELINES
from nostradamus.summary import Summary

MOST_STEPS = 64  # at which the multipliers of a long horizon are kept


def _ensemble(group_forecast: GroupForecast, calibration: Calibration) -> Ensemble:
    candidates, weights, multipliers = group_forecast.candidates, group_forecast.weights, group_forecast.multipliers
    took_part = group_forecast.forecast.members.sum(axis=1)
    kept = [
        place for place, one in enumerate(candidates) if weights[place] or took_part[place] or one.model in BASELINES
    ]
    steps = np.arange(multipliers.shape[-1])
    if len(steps) > MOST_STEPS:  # the ends, and the sharpest bends
        bends = np.abs(np.diff(multipliers, 2)).reshape(-1, len(steps) - 2).max(axis=0)
        steps = np.sort([0, *(1 + np.argsort(-bends)[: MOST_STEPS - 2]), len(steps) - 1])
    return Ensemble(
        members=tuple(
            Member(model=candidates[n].model, params=candidates[n].config.params, weight=weights[n]) for n in kept
        ),
        reserve=tuple(kept.index(place) for place in group_forecast.reserve if place in kept),
        seasons=group_forecast.group.final.seasons,
        found=group_forecast.group.seasons,
        steps=tuple(steps.tolist()),
        multipliers=multipliers[..., steps].tolist(),
        calibration=calibration,
    )


def make_basis(
    plan: Plan,
    given: Dataset,
    group_forecasts: Sequence[GroupForecast],
    calibrations: Sequence[Calibration],
    summary: Summary,
    leaderboard: pd.DataFrame,
) -> Basis:
    pairs = zip(group_forecasts, calibrations, strict=True)
    return Basis(
        ensembles={each.group.name: _ensemble(each, calibration) for each, calibration in pairs},
        levels=plan.options._all_levels,
        horizon=plan.horizon,
        searched_to=given.understood.last,
        values=len(given.frame),
        series=given.understood.series,
        holdout=summary.holdout,
        comparisons=tuple(each for each in summary.comparisons if each.status != "pending"),
        covariates=summary.covariates,
        covariate_gain=summary.covariate_gain,
        leaderboard=json.loads(
            leaderboard[leaderboard["status"] != "pending"].to_json(orient="records", double_precision=15)
        ),
    )
