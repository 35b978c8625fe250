"""The six regressors of the Nostradamus paper, and a regression tree."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from nostradamus.models.base import Array, DataProfile, FitContext, Params, Range, Space
from nostradamus.models.regression.lagged import LagRegressor, usual_depth


def _config(shape: DataProfile, seasons: float, strategy: str, centre: str, **rest: Any) -> Params:
    return {"lags": usual_depth(shape, seasons), "strategy": strategy, "centre": centre, **rest}


@dataclass(frozen=True)
class _Coefficients:
    """A linear model without scikit-learn's checks, which cost many times the product at each recursive step."""

    coef_: Array
    intercept_: Array

    @classmethod
    def of(cls, estimator: Any) -> Self:
        return cls(estimator.coef_, estimator.intercept_)

    def predict(self, inputs: Array) -> Array:
        return np.asarray(inputs @ self.coef_.T + self.intercept_)


def _ridge(inputs: Array, targets: Array, weights: Array, penalty: float) -> _Coefficients:
    """In NumPy, which spares the fast preset the seconds that importing scikit-learn takes."""
    centre, level = (np.average(values, axis=0, weights=weights) for values in (inputs, targets))
    roots = np.sqrt(weights)
    scaled = (inputs - centre) * roots[:, None]
    moments = scaled.T @ scaled + penalty * np.eye(inputs.shape[1])
    slopes = np.linalg.solve(moments, (scaled.T * roots) @ (targets - level))
    return _Coefficients(np.asarray(slopes.T, dtype=float), level - centre @ slopes)


class Linear(LagRegressor):
    def defaults(self, shape: DataProfile) -> list[Params]:
        configs = [
            _config(shape, 2, "direct", "season", log=True, adjust=True, ridge=3.0),
            _config(shape, 1, "recursive", "none", log=True, adjust=True, difference="first", ridge=10.0),
            _config(shape, 2, "recursive", "season", log=True, ridge=1.0),
            _config(shape, 1, "recursive", "none", ridge=0.3),
        ]
        # Hundreds of lags make each fit expensive, and recursion over them gains nothing.
        return configs[:1] if usual_depth(shape) > 150 else configs

    def hyperparameters(self, shape: DataProfile) -> Space:
        return {"ridge": Range(0.01, 100.0, log=True)}

    def train(self, inputs: Array, targets: Array, params: Params, context: FitContext) -> Any:
        if not params.get("ridge"):
            from sklearn.linear_model import LinearRegression

            return _Coefficients.of(LinearRegression().fit(inputs, targets))
        first = _ridge(inputs, targets, np.ones(len(inputs)), params["ridge"])
        # A second fit with Huber's weights, since forecasts are judged by absolute error.
        misses = np.abs(targets - first.predict(inputs)).reshape(len(inputs), -1).mean(axis=1)
        usual = np.median(misses) + 1e-9
        return _ridge(inputs, targets, usual / np.maximum(misses, usual), params["ridge"])


class ElasticNet(LagRegressor):
    strategies = ("recursive",)
    max_rows = 10_000

    def defaults(self, shape: DataProfile) -> list[Params]:
        return [
            _config(shape, 2, "recursive", "last", log=True, adjust=True, alpha=0.01, l1_ratio=0.5),
            _config(shape, 2, "recursive", "none", log=True, difference="seasonal", alpha=0.03, l1_ratio=0.5),
        ]

    def hyperparameters(self, shape: DataProfile) -> Space:
        return {"alpha": Range(1e-4, 1.0, log=True), "l1_ratio": Range(0.05, 1.0)}

    def train(self, inputs: Array, targets: Array, params: Params, context: FitContext) -> Any:
        from sklearn.linear_model import ElasticNet as Estimator

        estimator = Estimator(params["alpha"], l1_ratio=params["l1_ratio"], precompute=True, max_iter=300, tol=1e-3)
        return _Coefficients.of(estimator.fit(inputs, targets))


class Knn(LagRegressor):
    strategies = ("direct",)

    def defaults(self, shape: DataProfile) -> list[Params]:
        neighbours = 5 if shape.series == 1 else 20
        return [
            _config(shape, 1, "direct", "season", log=True, adjust=True, neighbours=neighbours, weights="distance"),
            _config(shape, 1, "direct", "none", neighbours=neighbours, weights="distance"),
        ]

    def hyperparameters(self, shape: DataProfile) -> Space:
        return {"neighbours": Range(2, 30, log=True), "weights": ("uniform", "distance")}

    def train(self, inputs: Array, targets: Array, params: Params, context: FitContext) -> Any:
        from sklearn.neighbors import KNeighborsRegressor

        neighbours = min(params["neighbours"], len(inputs))
        return KNeighborsRegressor(neighbours, weights=params["weights"], algorithm="brute").fit(inputs, targets)


class RandomForest(LagRegressor):
    strategies = ("direct", "stacked")
    max_rows = 10_000

    def defaults(self, shape: DataProfile) -> list[Params]:
        return [
            _config(shape, 2, "stacked", "season", log=True, adjust=True, leaf=5, features=0.3),
            _config(shape, 1, "direct", "none", leaf=3, features=0.3),
        ]

    def hyperparameters(self, shape: DataProfile) -> Space:
        return {"leaf": Range(1, 20, log=True), "features": Range(0.15, 0.8)}

    def train(self, inputs: Array, targets: Array, params: Params, context: FitContext) -> Any:
        from sklearn.ensemble import RandomForestRegressor

        return RandomForestRegressor(
            24,
            min_samples_leaf=params["leaf"],
            max_features=int(np.clip(params["features"] * inputs.shape[1], 1, 12)),
            max_samples=min(len(inputs), 2500),
            random_state=context.seed,
        ).fit(inputs, targets)


class DecisionTree(LagRegressor):
    strategies = ("direct", "stacked")
    max_rows = 8000

    def defaults(self, shape: DataProfile) -> list[Params]:
        return [_config(shape, 1, "stacked", "season", log=True, depth=8, leaf=10)]

    def hyperparameters(self, shape: DataProfile) -> Space:
        return {"depth": Range(2, 12), "leaf": Range(2, 40, log=True)}

    def train(self, inputs: Array, targets: Array, params: Params, context: FitContext) -> Any:
        from sklearn.tree import DecisionTreeRegressor

        return DecisionTreeRegressor(
            max_depth=params["depth"],
            min_samples_leaf=params["leaf"],
            max_features=min(inputs.shape[1], 40),
            random_state=context.seed,
        ).fit(inputs, targets)


class Mlp(LagRegressor):
    strategies = ("direct",)
    max_rows = 12_000

    def defaults(self, shape: DataProfile) -> list[Params]:
        return [_config(shape, 2, "direct", "season", log=True, adjust=True, units=64, layers=1, alpha=0.1)]

    def hyperparameters(self, shape: DataProfile) -> Space:
        return {"units": Range(8, 128, log=True), "layers": Range(1, 2), "alpha": Range(1e-3, 3.0, log=True)}

    def train(self, inputs: Array, targets: Array, params: Params, context: FitContext) -> Any:
        from sklearn.neural_network import MLPRegressor

        few, batch = len(inputs) < 400, 128
        updates = np.clip(len(inputs) / 3, 150, 2500) * context.effort
        return MLPRegressor(
            hidden_layer_sizes=(params["units"],) * params["layers"],
            alpha=params["alpha"] * (30 if few else 1),
            batch_size=batch,
            learning_rate_init=0.003,
            # On a few rows, whole-batch steps get as far in a fraction of the time.
            solver="lbfgs" if few else "adam",
            max_iter=25 if few else int(np.ceil(updates * batch / len(inputs))),
            random_state=context.seed,
        ).fit(inputs.astype(np.float32), targets.astype(np.float32))


class XGBoost(LagRegressor):
    strategies = ("stacked",)
    max_rows = 14_000

    def defaults(self, shape: DataProfile) -> list[Params]:
        trees = {"depth": 6 if shape.series * shape.length > 1000 else 3, "rate": 0.1, "leaf": 10}
        configs = [_config(shape, 2, "stacked", centre, **trees) for centre in ("season", "none")]
        # Long histories teach the trees their own seasons, and make each fit expensive.
        short = [_config(shape, 2, "stacked", "last", log=True, adjust=True, **trees)] * (shape.length < 500)
        return [*short, *configs]

    def hyperparameters(self, shape: DataProfile) -> Space:
        return {"depth": Range(2, 8), "rate": Range(0.03, 0.3, log=True), "leaf": Range(1, 50, log=True)}

    def train(self, inputs: Array, targets: Array, params: Params, context: FitContext) -> Any:
        from xgboost import XGBRegressor

        return XGBRegressor(
            n_estimators=int(np.clip(np.sqrt(len(inputs)), 40, 140)),
            objective="reg:absoluteerror",
            max_depth=params["depth"],
            learning_rate=params["rate"],
            min_child_weight=params["leaf"],
            colsample_bytree=0.7,
            max_bin=64,
            importance_type="total_gain",
            n_jobs=1,
            random_state=context.seed,
        ).fit(inputs, targets)
