"""Weighted high-order fuzzy time series.

A forecast averages the rules that fire, each by the least of its memberships. Later steps are recursive.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from nostradamus.exhibit import Exhibit
from nostradamus.models.base import Array, DataProfile, FitContext, Fitted, History, Params, Prediction, Range, Space
from nostradamus.models.common.transforms import Transform, transform_space
from nostradamus.models.fuzzy.family import (
    ADJUSTED_CHANGES,
    ADJUSTED_LEVELS,
    FuzzyModel,
    in_own_units,
    recurse,
    transformed,
)
from nostradamus.models.fuzzy.lags import telling_lags
from nostradamus.models.fuzzy.sets import MEMBERSHIPS, PARTITIONERS
from nostradamus.models.fuzzy.whofts.objectives import HIGHEST_ALPHA, HIGHEST_ORDER, Genome, Limits
from nostradamus.models.fuzzy.whofts.rule_base import RuleBase
from nostradamus.models.fuzzy.whofts.tuning import tune
from nostradamus.models.fuzzy.wording import RULES_SHOWN, Wording, sentence

FOLLOWERS_SHOWN = 3


@dataclass
class _FittedWhofts(Fitted):
    rules: RuleBase
    transform: Transform
    horizon: int
    latest: History  # the last that it saw, whose forecast it explains

    def _recent(self, history: History) -> Array:
        return transformed(self.transform, history, self.rules.depth)

    def predict(self, histories: Sequence[History]) -> Prediction:
        self.latest = histories[-1]
        recent = np.column_stack([self._recent(history) for history in histories])
        ahead = recurse(partial(self.rules.next_value, changes=self.transform.lag > 0), recent, self.horizon)
        return Prediction(in_own_units(self.transform, histories, ahead.T))

    def explain(self) -> list[Exhibit]:
        rules, words = self.rules, Wording(self.transform, self.latest.y[-1])
        centres, left, (owners, followers, weights) = rules.partition.centres, rules.left_sides(), rules.right_sides()
        shares = rules.shares(self._recent(self.latest))
        rows = []
        for rule in np.lexsort((-rules.support, -shares))[:RULES_SHOWN]:
            pairs = zip(rules.lags, centres[left[rule]], strict=True)
            conditions = [f"{words.lag(lag)} is about {words.say(centre)}" for lag, centre in pairs]
            own = np.flatnonzero(owners == rule)
            likeliest = own[np.argsort(-weights[own], kind="stable")[:FOLLOWERS_SHOWN]]
            rows.append(
                (
                    sentence(conditions, f"the next {words.noun} is about {words.say(rules.outcomes[rule])}"),
                    words.figure(rules.outcomes[rule]),
                    "; ".join(f"{words.say(centres[followers[n]])} ({weights[n]:.0%})" for n in likeliest),
                    int(rules.support[rule]),
                    round(100 * float(shares[rule]), 1),
                )
            )
        caption = (
            f"{len(rows)} of {len(rules):,} rules over {len(centres)} sets: those behind the first forecast step, "
            f"then the best supported. A step of history supports every pairing of the sets that it belongs to."
        )
        columns = ("rule", f"next {words.noun}", "most often followed by", "support", "share of first step, %")
        return [Exhibit(kind="rules", title="Rules", caption=caption + words.note(), columns=columns, rows=tuple(rows))]


def _lags(values: Array, params: Params) -> tuple[int, ...]:
    """``lags`` is the list itself, or the depth within which the ``order`` most telling are taken."""
    asked = params.get("lags", 1)
    if not isinstance(asked, int):
        return tuple(sorted(set(asked)))
    return tuple(sorted(telling_lags(values, max(1, min(asked, len(values) // 3)))[: params.get("order", 1)]))


class Whofts(FuzzyModel):
    def defaults(self, shape: DataProfile) -> list[Params]:
        sets, depth = int(np.clip(np.sqrt(shape.length), 6, 30)), max(2, min(shape.season, 50))
        plain = {"partitioner": "entropy", "membership": "triangular", "alpha": 0.0}
        return [
            {**plain, "sets": 3, "lags": 1, "order": 1, **ADJUSTED_CHANGES},
            {**plain, "sets": sets, "lags": depth, "order": 2, **ADJUSTED_LEVELS},
            {**plain, "sets": 5, "lags": depth, "order": 1, "log": True, "difference": "seasonal"},
        ]

    def space(self, shape: DataProfile) -> Space:
        limits = Limits.of(shape.length)
        return {
            "sets": Range(3, limits.most_sets, log=True),
            "partitioner": tuple(PARTITIONERS),
            "membership": tuple(MEMBERSHIPS),
            "alpha": Range(0.0, HIGHEST_ALPHA),
            "order": Range(1, HIGHEST_ORDER),
            "lags": Range(1, max(2, limits.deepest), log=True),
            **transform_space(shape),
        }

    def tune(self, tuner: str, histories: Sequence[History], context: FitContext) -> tuple[list[Params], list[Exhibit]]:
        return tune(tuner, histories, context)

    def fit(self, histories: Sequence[History], params: Params, context: FitContext) -> Fitted:
        (history,) = histories
        transform = Transform.fit(history, params, context)
        values = transformed(transform, history)
        genome = Genome(
            params["sets"], params["partitioner"], params["membership"], params["alpha"], _lags(values, params)
        )
        return _FittedWhofts(genome.fit(values), transform, context.horizon, history)
