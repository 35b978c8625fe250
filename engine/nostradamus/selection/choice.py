"""Chooses among a group's candidates: who goes on after the search, and with what weight."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from nostradamus.ensemble.weights import Backtests, weigh
from nostradamus.evaluation.scoring import actuals, disturbed_by, validation_actuals
from nostradamus.models.base import Array
from nostradamus.preprocessing.effects.filters import Mask
from nostradamus.selection.candidates import Candidate, empty_bands
from nostradamus.selection.plan import Group, Plan
from nostradamus.selection.presets import BASELINES
from nostradamus.selection.priors import prior_weights
from nostradamus.selection.protocols import FEW_SERIES


def validation_backtests(group: Group, candidates: Sequence[Candidate]) -> list[Backtests]:
    if not group.validation or not candidates:
        return []
    actual = validation_actuals(group.searched, group.validation)
    bands = [empty_bands(*actual.shape) if c.validation is None else c.validation for c in candidates]
    covered = min(group.validation[0].offsets[0], actual[0].size)
    return [Backtests.of(bands, actual, group.scale[group.sample], covered)]


def holdout_backtests(group: Group, candidates: Sequence[Candidate], aside: Mapping[int, Mask]) -> list[Backtests]:
    if not group.holdout:
        return []
    actual = actuals(group.series, group.holdout)
    for place, marks in aside.items():
        actual[place, disturbed_by(marks, group.holdout.offsets, group.holdout.steps)] = np.nan
    bands = [empty_bands(*actual.shape) if c.holdout is None else c.holdout for c in candidates]
    return [Backtests.of(bands, actual, group.scale, actual[0].size)]


def weights_of(
    plan: Plan,
    group: Group,
    allowed: Mask,
    candidates: Sequence[Candidate],
    backtests: Sequence[Backtests],
    *,
    stack: bool = True,
) -> Array:
    """Zero for those not ``allowed``, which are there only as baselines."""
    weights, places = np.zeros(len(candidates)), np.flatnonzero(allowed)
    if not len(places):
        return weights
    members = [candidates[place] for place in places.tolist()]
    if not plan.protocol.blends:
        weights[places[np.argmin([member.trial.rank for member in members])]] = 1
    else:
        parts = [replace(part, bands=part.bands[places]) for part in backtests]
        prior = prior_weights(members, group.shape.series * group.shape.length, plan.preset.effort)
        # In sparse demand the least absolute error comes from members that say zero, and those spoil the bands.
        weights[places] = weigh(prior, parts, stack=stack and not group.shape.sparse)
    return weights


def eligible(group: Group, candidates: Sequence[Candidate]) -> Mask:
    return np.array([candidate.model in group.models for candidate in candidates], dtype=bool)


def search_weights(plan: Plan, group: Group, candidates: Sequence[Candidate]) -> Array:
    """The weights by validation, for choosing who goes on. Stacking would drop good candidates for being alike."""
    backtests = validation_backtests(group, candidates)
    return weights_of(plan, group, eligible(group, candidates), candidates, backtests, stack=False)


def shortlist(plan: Plan, group: Group, candidates: Sequence[Candidate]) -> list[Candidate]:
    """Those worth running on every series. ``candidates`` come best first within each model."""
    weights = search_weights(plan, group, candidates)
    heaviest = np.argsort(-weights, kind="stable")
    chosen = {int(place) for place in heaviest[: plan.preset.finalists] if weights[place] > 0}
    # Baselines and models asked for by name are always scored; with few series, every model is.
    every = len(group.series) <= FEW_SERIES and plan.protocol.blends
    for name in (*BASELINES, *(group.models if every or plan.options.models else ())):
        chosen.update([place for place, candidate in enumerate(candidates) if candidate.model == name][:1])
    # So are the best without covariates, to tell whether those help.
    plain = [place for place, c in enumerate(candidates) if not c.config.uses_covariates and c.trial.score is not None]
    if any(candidates[place].config.uses_covariates for place in chosen):
        chosen.update(sorted(plain, key=lambda place: candidates[place].trial.rank)[:1])
    return [candidates[place] for place in sorted(chosen)]
