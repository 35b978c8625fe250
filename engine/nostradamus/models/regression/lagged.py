"""Turns any scikit-learn style regressor into a forecaster on lags."""

from abc import abstractmethod
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from nostradamus.exhibit import Exhibit
from nostradamus.models.base import (
    Array,
    DataProfile,
    FitContext,
    Fitted,
    History,
    Model,
    Params,
    Prediction,
    Range,
    Space,
)
from nostradamus.models.common.transforms import Transform, transform_space
from nostradamus.models.common.windows import PackedSeries
from nostradamus.models.regression.strategies import Strategy, choose_strategy

DEEPEST = 400
INPUTS_SHOWN = 12


def usual_depth(shape: DataProfile, seasons: float = 1.0) -> int:
    """A lag depth that covers the longest season in reach, or about a horizon when there is none."""
    reachable = [season for season in shape.seasons if season <= min(DEEPEST / 2, shape.length / 3)]
    depth = seasons * reachable[-1] + 1 if reachable else seasons * np.clip(shape.horizon, 4, 12)
    if reachable and reachable[-1] < shape.horizon:
        depth = max(depth, min(shape.horizon, 4 * reachable[-1]))
    return int(np.clip(depth, 2, max(2, min(DEEPEST, shape.length // 3))))


@dataclass(frozen=True)
class _Preparation:
    """Each fitted series' own transform and covariate scales."""

    transforms: dict[int, Transform]
    moments: dict[int, list[tuple[Array, Array]]]
    lookback: int
    context: FitContext

    def packed(self, histories: Sequence[History]) -> PackedSeries:
        series = [self.transforms[history.key].apply(history) for history in histories]
        return PackedSeries.lay(
            [self._standardised(history) for history in histories], series, self.lookback, self.context
        )

    def _standardised(self, history: History) -> History:
        if history.key not in self.moments:
            return history
        (known_mean, known_spread), (past_mean, past_spread) = self.moments[history.key]
        return replace(
            history, known=(history.known - known_mean) / known_spread, past=(history.past - past_mean) / past_spread
        )


def _moments(columns: Array) -> tuple[Array, Array]:
    spread = columns.std(axis=0)
    return columns.mean(axis=0), np.where(spread > 0, spread, 1.0)


@dataclass(frozen=True)
class _FittedRegressor(Fitted):
    estimator: Any
    strategy: Strategy
    preparation: _Preparation
    names: list[str]
    spreads: Array

    def predict(self, histories: Sequence[History]) -> Prediction:
        ahead = self.strategy.forecast(self.preparation.packed(histories), self.estimator)
        transforms = self.preparation.transforms
        return Prediction(np.array([transforms[h.key].invert(h, z) for h, z in zip(histories, ahead, strict=True)]))

    def explain(self) -> list[Exhibit]:
        if hasattr(self.estimator, "feature_importances_"):
            importances = self.estimator.feature_importances_
        elif hasattr(self.estimator, "coef_"):
            importances = np.abs(np.atleast_2d(self.estimator.coef_)).mean(axis=0) * self.spreads
        else:
            return []
        if not importances.sum() > 0:
            return []
        shares: Counter[str] = Counter()
        for name, share in zip(self.names, 100 * importances / importances.sum(), strict=True):
            shares[name] += share
        return [
            Exhibit(
                kind="bars",
                title="Which inputs matter",
                caption="Each input's share of the model's attention. Lag 1 is the latest value.",
                columns=("input", "share, %"),
                rows=tuple((name, round(float(share), 2)) for name, share in shares.most_common(INPUTS_SHOWN)),
            )
        ]


class LagRegressor(Model):
    strategies: ClassVar[tuple[str, ...]] = ("recursive", "direct")
    max_rows: ClassVar[int] = 20_000  # for 40,000 values; from a quarter to twice that, by the data's size

    @abstractmethod
    def train(self, inputs: Array, targets: Array, params: Params, context: FitContext) -> Any:
        """A fitted estimator. ``targets`` is one-dimensional when there is one output."""

    def hyperparameters(self, shape: DataProfile) -> Space:
        return {}

    def space(self, shape: DataProfile) -> Space:
        return {
            "lags": Range(2, max(3, usual_depth(shape, seasons=3)), log=True),
            **transform_space(shape),
            "centre": ("none", "last", "season", "mean"),
            "strategy": self.strategies,
            **self.hyperparameters(shape),
        }

    def reads_known(self, params: Params) -> bool:
        return params.get("strategy") == "stacked"

    def fit(self, histories: Sequence[History], params: Params, context: FitContext) -> Fitted:
        transforms = {history.key: Transform.fit(history, params, context) for history in histories}
        moments = {
            history.key: [_moments(history.known[: len(history.y)]), _moments(history.past)]
            for history in histories
            if context.known_names or context.past_names
        }
        longest = max(len(history.y) - transforms[history.key].lag for history in histories)
        strategy, lookback = choose_strategy(
            params.get("strategy", "recursive"), params["lags"], params.get("centre", "none"), longest, context
        )
        preparation = _Preparation(transforms, moments, lookback, context)
        values = sum(len(history.y) for history in histories)
        most = int(self.max_rows * context.effort * np.clip(np.sqrt(values / 40_000), 0.25, 2))
        inputs, targets, names = strategy.rows(preparation.packed(histories), most, np.random.default_rng(context.seed))
        # Rounding makes ties in trees and neighbours fall the same way whatever the units.
        inputs, targets = inputs.round(6), targets.round(6)
        estimator = self.train(inputs, targets[:, 0] if targets.shape[1] == 1 else targets, params, context)
        return _FittedRegressor(estimator, strategy, preparation, names, inputs.std(axis=0))
