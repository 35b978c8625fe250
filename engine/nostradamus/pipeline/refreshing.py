"""A forecast by the members and weights of an earlier search: each is fitted once, with no backtests."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from nostradamus.basis import Basis, Ensemble
from nostradamus.errors import InputError
from nostradamus.evaluation.configs import ModelConfig
from nostradamus.evaluation.splits import Fold
from nostradamus.models.registry import unavailable
from nostradamus.notes import Note
from nostradamus.options import ForecastOptions
from nostradamus.pipeline.outputs.notes import NO_HOLDOUT
from nostradamus.record import Record
from nostradamus.selection.candidates import Candidate
from nostradamus.selection.group_forecast import GroupForecast, blend, with_baseline
from nostradamus.selection.messages import Trial
from nostradamus.selection.plan import Group, Plan
from nostradamus.summary import Refreshed
from nostradamus.utils.formatting import listing

MUCH_MORE = 1.25  # times the values or the series that the search saw


def check_basis(basis: Basis, options: ForecastOptions) -> None:
    if options._all_levels != basis.levels:
        raise InputError("A refresh keeps the interval levels of its search. Forecast again to change them.")


def ensemble_for(basis: Basis, group: Group) -> Ensemble:
    """A kind of series that the search never saw borrows the ensemble of another."""
    return basis.ensembles.get(group.name) or next(iter(basis.ensembles.values()))


def without_backtests(plan: Plan, basis: Basis) -> Plan:
    groups = [
        replace(
            group, holdout=None, validation=(), final=replace(group.final, seasons=ensemble_for(basis, group).seasons)
        )
        for group in plan.groups
    ]
    missing = {
        member.model: reason
        for group in groups
        for member in ensemble_for(basis, group).members
        if (reason := unavailable(member.model))
    }
    for group in groups:
        if all(member.model in missing for member in ensemble_for(basis, group).members if member.weight) and missing:
            raise InputError(f"{' '.join(missing.values())} Install it, or forecast again with other models.")
    return replace(plan, holdout=None, groups=[replace(group, too_slow=()) for group in groups], skipped=missing)


def members(plan: Plan, ensemble: Ensemble) -> list[Candidate]:
    """Those that can run here."""
    configs = [ModelConfig(member.model, dict(member.params)) for member in ensemble.members]
    return [Candidate(Trial(config=config)) for config in configs if config.model not in plan.skipped]


def refreshed_group(plan: Plan, group: Group, ensemble: Ensemble, candidates: Sequence[Candidate]) -> GroupForecast:
    candidates = [with_baseline(group, candidate) for candidate in candidates]
    finals = [candidate.final for candidate in candidates if candidate.final is not None]
    places = [place for place, member in enumerate(ensemble.members) if member.model not in plan.skipped]
    weights = np.array([ensemble.members[place].weight for place in places])
    reserve = [places.index(place) for place in ensemble.reserve if place in places]
    # Beyond the search's horizon, the last multiplier holds.
    steps, stored = np.arange(plan.horizon), np.array(ensemble.multipliers)
    multipliers = np.apply_along_axis(lambda row: np.interp(steps, ensemble.steps, row), -1, stored)
    forecast = blend(group.series, Fold((0,), plan.horizon), finals, weights, reserve, multipliers)
    return GroupForecast(group, candidates, weights, forecast, None, None, multipliers, reserve, None)


def _changes(plan: Plan, record: Record, basis: Basis) -> Iterator[str]:
    assert record._dataset
    series, values = record._dataset.understood.series, len(record._dataset.frame)
    if series >= MUCH_MORE * basis.series:
        yield f"there are now {series:,} series and not {basis.series:,}"
    elif values >= MUCH_MORE * basis.values:
        yield f"the data has grown by {values / basis.values - 1:.0%}"
    if plan.horizon > MUCH_MORE * basis.horizon:
        yield "the horizon is longer than the one tested"
    for group in plan.groups:
        ensemble = ensemble_for(basis, group)
        if group.name not in basis.ensembles:
            yield f"some series are {group.name} now, and none was then"
        elif new := set(group.seasons) - {*ensemble.seasons, *ensemble.found}:
            yield f"a season of {plan.dataset._calendar.span(min(new))} has appeared"
    offered = {one.name for one in plan.covariates.columns if not one.left_out}
    if fresh := offered - {use.name for use in basis.covariates}:
        yield f"the models do not know the covariate {min(fresh)!r}"


def _uses_covariates(ensemble: Ensemble) -> bool:
    return any(
        member.weight and ModelConfig(member.model, member.params).uses_covariates for member in ensemble.members
    )


def with_search(record: Record, plan: Plan, basis: Basis, errors: dict[str, str]) -> Record:
    """The record of a refresh, with what its search found in place of the backtests that it did not make."""
    changes = list(dict.fromkeys(_changes(plan, record, basis)))
    advice = f"A new search would be worth it: {listing(changes)}." if changes else None
    notes = [note for note in record.notes if note != NO_HOLDOUT or not basis.holdout.points]
    notes.append(Note(text=f"The models and the holdout's scores are those of the search up to {basis.searched_to}."))
    failed = record.leaderboard.query("status == 'failed' and weight > 0")["model"]
    notes += [
        Note(text=f"{name} gave no forecast this time. {errors.get(name, '')}".strip(), kind="warning")
        for name in failed
    ]
    if plan.covariates.known_names and not any(map(_uses_covariates, basis.ensembles.values())):
        notes.append(Note(text="The chosen models use no covariate, so other future values change nothing."))
    notes += [Note(text=advice, kind="warning")] if advice else []
    found = {name: getattr(basis, name) for name in ("holdout", "comparisons", "covariates", "covariate_gain")}
    refreshed = Refreshed(searched_to=basis.searched_to, advice=advice)
    summary = record.summary.model_copy(update=found | {"notes": tuple(notes), "refreshed": refreshed})
    board = pd.DataFrame(basis.leaderboard, columns=record.leaderboard.columns).astype(
        record.leaderboard.dtypes.to_dict()
    )
    return replace(record, summary=summary, leaderboard=board, _basis=basis)
