"""Fuzzy decision trees (FDT-FTS) as a direct multi-step forecaster."""

from collections.abc import Sequence
from dataclasses import fields, replace

import numpy as np

from nostradamus.exhibit import Exhibit
from nostradamus.models.base import (
    Z80,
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
from nostradamus.models.fuzzy.family import ADJUSTED_CHANGES, ADJUSTED_LEVELS, FuzzyModel, ending, in_own_units
from nostradamus.models.fuzzy.sets import PARTITIONERS, Indices, Partition
from nostradamus.models.fuzzy.tree.explanations import TreeWording
from nostradamus.models.fuzzy.tree.inputs import Input, Source, choose_inputs, reach
from nostradamus.models.fuzzy.tree.set_tree import Growth, SetTree
from nostradamus.models.fuzzy.wording import Wording

TREES = 3  # at an effort of 1
MOST_ROWS = 1500  # for each tree, before expansion
MOST_EXPANDED_ROWS = 16_000
FOREST = 8
LONG = 250
SMOOTHING_MEMORY = 10  # periods, after which a value's weight is under 1e-8


def step_groups(horizon: int, trees: int) -> list[Indices]:
    """A tree for each step if there are enough. Otherwise later steps, which differ less, share."""
    if trees >= horizon:
        return [np.array([step]) for step in range(1, horizon + 1)]
    starts = np.maximum(np.geomspace(1, horizon + 1, trees + 1)[:-1].round().astype(int), np.arange(1, trees + 1))
    return np.split(np.arange(1, horizon + 1), starts[1:] - 1)


class _FittedTrees(Fitted):
    def __init__(self, history: History, params: Params, context: FitContext) -> None:
        self._params, self._context, self._latest = params, context, history
        self._transform = Transform.fit(history, params, context)
        self._smoothing = params.get("smoothing", 1)
        self._source = Source.of(history, self._transform, self._smoothing, context)
        length, asked = len(self._source.values), params.get("lags", 1)
        lags = list(range(1, max(1, min(asked, length // 4)) + 1)) if isinstance(asked, int) else sorted(set(asked))
        self._inputs = choose_inputs(history, lags, context)
        self._reach = reach(self._inputs)
        if length < self._reach + 4:
            raise ModelError(f"A lag of {self._reach} needs more than {length} values. Use shorter lags.")
        self._growth = replace(
            Growth(**{field.name: params[field.name] for field in fields(Growth) if field.name in params}),
            forest=round(FOREST * max(1, context.effort)),
            most_rows=int(MOST_EXPANDED_ROWS * context.effort),
            seed=context.seed,
        )
        # Steps too far ahead to have examples are left to the last tree.
        farthest = min(context.horizon, (length - self._reach) // 2)
        self._groups = step_groups(farthest, params.get("trees", round(TREES * max(1, context.effort))))
        self._trees = [self._grow(*self._examples(steps)) for steps in self._groups]
        self._groups[-1] = np.arange(self._groups[-1][0], context.horizon + 1)

    def _examples(self, steps: Indices) -> tuple[Array, Array]:
        """Inputs and targets, oldest first. Where steps share a tree, each target is seen from up to three of them."""
        most, values = int(MOST_ROWS * self._context.effort), self._source.values
        targets = np.arange(self._reach + steps[0] - 1, len(values))[-most:]
        each = int(np.clip(most // len(targets), 1, min(3, len(steps))))
        targets = np.repeat(targets, each)
        ahead = np.random.default_rng(self._context.seed).choice(steps, len(targets))
        ahead = np.minimum(ahead, targets + 1 - self._reach)
        origins = targets + 1 - ahead
        return self._source.table(self._inputs, origins, ahead), self._source.outcomes(origins, ahead)

    def _partition(self, values: Array, count: int) -> Partition:
        centres = PARTITIONERS[self._params.get("partitioner", "grid")](values, count)
        return Partition(centres, alpha=self._params.get("alpha", 0.0))

    def _input_sets(self, one: Input, values: Array) -> Partition | None:
        """Categories, which come as flags, and the calendar stay as they are."""
        if one.kind in ("calendar", "step") or ((values == 0) | (values == 1)).all():
            return None
        own = one.kind in ("lag", "season")
        return self._partition(values, self._params["sets"] if own else self._params.get("covariate_sets", 10))

    def _grow(self, table: Array, targets: Array) -> SetTree:
        partitions = [self._input_sets(one, values) for one, values in zip(self._inputs, table.T, strict=True)]
        outcome = self._partition(targets, max(2, min(self._params["sets"], len(targets) // 2)))
        return SetTree(table, targets, partitions, outcome, self._growth)

    def _ahead(self, history: History) -> Array:
        """The inputs for each step after the history."""
        recent = ending(history, self._reach + self._transform.lag + SMOOTHING_MEMORY * self._smoothing)
        source, steps = Source.of(recent, self._transform, self._smoothing, self._context), self._context.horizon
        return source.table(self._inputs, np.full(steps, len(source.values)), np.arange(1, steps + 1))

    def _estimates(self, histories: Sequence[History]) -> Array:
        """Mean, spread and doubt, by history and step."""
        tables = np.array([self._ahead(history) for history in histories])
        parts = [
            np.reshape(tree.estimate(np.concatenate(tables[:, steps - 1])), (3, len(histories), -1))
            for tree, steps in zip(self._trees, self._groups, strict=True)
        ]
        return np.concatenate(parts, axis=2)

    def _band(self, histories: Sequence[History], mean: Array, deviation: Array) -> list[Array]:
        ends, lag = np.array([mean, mean - deviation, mean + deviation]), self._transform.lag
        if lag:
            ends[..., lag:] = ends[..., lag:] - ends[..., :-lag]
        return [in_own_units(self._transform, histories, end) for end in ends]

    def predict(self, histories: Sequence[History]) -> Prediction:
        self._latest = histories[-1]
        mean, _, doubt = self._estimates(histories)
        return Prediction(*self._band(histories, mean, Z80 * doubt))

    def explain(self) -> list[Exhibit]:
        words = TreeWording(self._inputs, Wording(self._transform, self._latest.y[-1]), self._smoothing)
        mean, spread, _ = self._estimates([self._latest])
        trees = [tree for tree, steps in zip(self._trees, self._groups, strict=True) for _ in steps]
        band = np.concatenate(self._band([self._latest], mean, spread))
        table, targets = self._examples(self._groups[0])
        cut = 3 * len(table) // 4
        earlier = self._grow(table[:cut], targets[:cut])
        return [
            words.behind_forecast(trees, self._ahead(self._latest), band),
            words.by_level(self._trees[0]),
            *words.importances(trees),
            words.confusion(earlier.outcome, targets[cut:], earlier.estimate(table[cut:]).mean),
        ]


class FuzzyTree(FuzzyModel):
    def defaults(self, shape: DataProfile) -> list[Params]:
        sets = int(np.clip(np.sqrt(shape.length), 6, 30))
        tree = {"method": "compound", "learner": "gini", "weighted": True, "depth": 8, "leaf": 12, "inputs": 3}
        # Short series mostly trend, which a tree can follow only as changes.
        transforms = [ADJUSTED_CHANGES] if shape.length < LONG else [ADJUSTED_LEVELS, ADJUSTED_CHANGES]
        return [{"lags": 1, "sets": sets, **tree, **transform} for transform in transforms]

    def space(self, shape: DataProfile) -> Space:
        return {
            "lags": Range(1, 6),
            "sets": Range(5, int(np.clip(shape.length // 4, 6, 100)), log=True),
            "method": ("compound", "simple"),
            "learner": ("gini", "entropy", "forest"),
            "partitioner": ("grid", "entropy"),
            "weighted": (True, False),
            "alpha": Range(0.0, 0.4),
            "depth": Range(3, 10),
            "leaf": Range(1, 20, log=True),
            "inputs": Range(2, 4),
            "smoothing": (1, 4),
            **transform_space(shape),
        }

    def reads_known(self, params: Params) -> bool:
        return True

    def fit(self, histories: Sequence[History], params: Params, context: FitContext) -> Fitted:
        (history,) = histories
        return _FittedTrees(history, params, context)
