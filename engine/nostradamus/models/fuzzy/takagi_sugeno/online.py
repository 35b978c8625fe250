"""The two Takagi-Sugeno models as forecasters that keep learning after the fit."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nostradamus.exhibit import Exhibit
from nostradamus.models.base import (
    Array,
    DataProfile,
    FitContext,
    Fitted,
    History,
    ModelError,
    Params,
    Prediction,
    Range,
    Space,
)
from nostradamus.models.common.transforms import Transform, transform_space
from nostradamus.models.fuzzy.family import (
    ADJUSTED_LEVELS,
    FuzzyModel,
    in_own_units,
    recurse,
    transformed,
)
from nostradamus.models.fuzzy.lags import informative_lags
from nostradamus.models.fuzzy.takagi_sugeno import explanations
from nostradamus.models.fuzzy.takagi_sugeno.adaptive import AdaptiveRules
from nostradamus.models.fuzzy.takagi_sugeno.evolving import EvolvingRules
from nostradamus.models.fuzzy.takagi_sugeno.rules import Learner, Panel, Rules, View

CANDIDATE_LAGS = 15
MOST_INPUTS = 4
INFORMATION_ROWS = 150
FITTED_ROWS = 700  # the latest, at an effort of 1
MOST_NEW_ROWS = 2500  # after a longer absence, it catches up on the latest FITTED_ROWS alone
START_ROWS = 260
SNAPSHOT_EVERY = 100
ROOM = 0.25  # how far a recursive forecast may stray from the range seen, as a share of it


@dataclass
class Trail:
    """Rows learnt since the fit, with the learner at stops along them.

    A history resumes only from a stop whose rows it shares, so its forecast is what it would get alone.
    """

    stops: dict[int, Learner]
    rows: Array

    def follow(self, rows: Array) -> Learner:
        common = min(len(rows), len(self.rows))
        differing = np.flatnonzero((rows[:common] != self.rows[:common]).any(axis=1))
        shared = differing[0] if len(differing) else common
        self.stops, self.rows = {at: learner for at, learner in self.stops.items() if at <= shared}, rows
        while (at := max(self.stops)) < len(rows):
            block = rows[at : at + SNAPSHOT_EVERY]
            self.stops[at + len(block)] = self.stops[at].after(block)
        return self.stops[at]


class _FittedOnline(Fitted):
    def __init__(self, learner: Learner, view: View, history: History, horizon: int) -> None:
        self._view, self._horizon = view, horizon
        self._end = history.start + len(history.y)
        self._trail = Trail({0: learner}, np.empty((0, len(view.lags) + 2)))
        self._latest = learner, history

    def predict(self, histories: Sequence[History]) -> Prediction:
        view = self._view
        series = [self._since_fit(history) for history in histories]
        learners = [self._trail.follow(view.rows(values)) for values in series]
        self._latest = learners[-1], histories[-1]
        panel, back = Panel([learner.rules for learner in learners]), -np.array(view.lags)
        low, high = np.array([(min(0, values.min()), max(1, values.max())) for values in series]).T
        low, high = low - ROOM * (high - low), high + ROOM * (high - low)
        recent = np.column_stack([values[-max(view.lags) :] for values in series])
        ahead = recurse(lambda path: panel.forecast(path[back].T).clip(low, high), recent, self._horizon)
        return Prediction(in_own_units(view.transform, histories, view.unscaled(ahead.T)))

    def _since_fit(self, history: History) -> Array:
        """The values that are new, after those that their lags need."""
        view, new = self._view, max(0, history.start + len(history.y) - self._end)
        count = (new if new <= MOST_NEW_ROWS else FITTED_ROWS) + max(view.lags)
        return view.scaled(transformed(view.transform, history, count))

    def explain(self) -> list[Exhibit]:
        return explanations.describe(*self._latest, self._view)


def _lags(values: Array, params: Params, context: FitContext) -> list[int]:
    """``lags`` is the list itself, or the depth within which partial mutual information picks."""
    asked = params.get("lags", CANDIDATE_LAGS)
    if not isinstance(asked, int):
        if max(asked) + 2 > len(values):
            raise ModelError(f"A lag of {max(asked)} needs more than {len(values)} values. Use shorter lags.")
        return sorted(set(asked))
    candidates = [lag for lag in sorted({*range(1, asked + 1), *context.seasons}) if lag <= max(1, len(values) // 4)]
    recent = values[-max(candidates) - int(INFORMATION_ROWS * max(1, context.effort) ** 0.5) :]
    return informative_lags(recent, candidates, params.get("inputs", MOST_INPUTS), context.seed)


class _Online(FuzzyModel):
    @abstractmethod
    def start(self, rows: Array, params: Params) -> tuple[Rules, int]:
        """The first rules, and how many rows went into them."""

    def defaults(self, shape: DataProfile) -> list[Params]:
        return [{"lags": CANDIDATE_LAGS, **ADJUSTED_LEVELS}]

    def space(self, shape: DataProfile) -> Space:
        return {"lags": Range(1, CANDIDATE_LAGS), "inputs": Range(1, 5), **transform_space(shape)}

    def fit(self, histories: Sequence[History], params: Params, context: FitContext) -> Fitted:
        (history,) = histories
        transform = Transform.fit(history, params, context)
        values = transformed(transform, history)
        lags = _lags(values, params, context)
        values = values[-int(FITTED_ROWS * max(1, context.effort)) - max(lags) :]
        view = View(transform, lags, float(values.min()), float(np.ptp(values)) or 1.0)
        rows = view.rows(view.scaled(values))
        rules, used = self.start(rows, params)
        return _FittedOnline(Learner(rules).after(rows[used:]), view, history, context.horizon)


class Afsm(_Online):
    def space(self, shape: DataProfile) -> Space:
        return {**super().space(shape), "window": Range(26, 400, log=True)}

    def start(self, rows: Array, params: Params) -> tuple[Rules, int]:
        used = min(START_ROWS, max(2, 2 * len(rows) // 3))
        return AdaptiveRules(rows[:used], params.get("window", 104)), used


class EvolvingTs(_Online):
    def space(self, shape: DataProfile) -> Space:
        return {**super().space(shape), "radius": Range(0.2, 1.0)}

    def start(self, rows: Array, params: Params) -> tuple[Rules, int]:
        return EvolvingRules(rows[0], params.get("radius", 0.4)), 1
