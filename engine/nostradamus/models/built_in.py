"""The models that come with Nostradamus, as data. benchmarks/priors.py fits the priors."""

from functools import partial
from typing import Any

from nostradamus.models.entry import Entry, Family


def _built_in(family: Family, name: str, home: str, description: str, **abilities: Any) -> Entry:
    return Entry(name, family, f"nostradamus.models.{home}", description, **abilities)


_baseline = partial(
    _built_in, "baseline", scope="batch", min_points=1, as_recorded=True, preset="fast", prior=0.05, cost=0.0
)
_statistical = partial(_built_in, "statistical", prior=0.2)
_regressor = partial(_built_in, "regressor", scope="pooled", prior=0.18, growth=0.7)
_fuzzy = partial(_built_in, "fuzzy", min_points=12, prior=0.05)
_pretrained = partial(_built_in, "pretrained")
_deep = partial(
    _built_in, "deep", scope="pooled", prior=0.06, growth=0.7, cost=0.7, extra="deep", preset="best", fits_alone=False
)
_benchmark = partial(_built_in, "benchmark", as_recorded=True, prior=0.2, preset=None)

ENTRIES = [
    _baseline("naive", "baselines:Naive", "Repeats the last value"),
    _baseline("seasonal_naive", "baselines:SeasonalNaive", "Repeats the last season"),
    _statistical("ets", "statistical.classical:Ets", "Exponential smoothing, its form chosen by AICc", cost=0.1),
    _statistical(
        "theta", "statistical.classical:Theta", "The dynamic optimised Theta method", min_points=5, cost=0.015
    ),
    _statistical("arima", "statistical.classical:Arima", "Seasonal ARIMA, its orders chosen by AICc", cost=0.2),
    _statistical("ces", "statistical.classical:Ces", "Complex exponential smoothing", cost=0.015),
    _statistical(
        "mstl", "statistical.classical:Mstl", "Several drifting seasons, split off by Loess", max_points=1100, cost=0.25
    ),
    _statistical(
        "smoothing",
        "statistical.smoothing:Smoothing",
        "A quick bank of smoothers, averaged by their fit",
        scope="batch",
        min_points=4,
        cost=0.001,
        prior=3.4,
        preset="fast",
    ),
    _statistical(
        "fourier",
        "statistical.smoothing:Smoothing",
        "Another name for smoothing",
        scope="batch",
        min_points=4,
        cost=0.001,
        preset=None,
    ),
    _statistical(
        "growth_curve",
        "statistical.growth:GrowthCurve",
        "Growth that compounds, or that slows toward a ceiling",
        scope="batch",
        cost=0.002,
        prior=0.68,
        preset="fast",
    ),
    _statistical(
        "croston",
        "statistical.intermittent:Croston",
        "Croston's method and its relatives, for sparse demand",
        min_points=3,
        max_points=500,
        cost=0.001,
        prior=5.2,
        preset="fast",
    ),
    _regressor(
        "linear",
        "regression.regressors:Linear",
        "Linear regression on lags",
        cost=0.003,
        prior=0.77,
        growth=0.78,
        preset="fast",
    ),
    _regressor(
        "elastic_net",
        "regression.regressors:ElasticNet",
        "Sparse linear regression on lags",
        cost=0.004,
        prior=0.28,
        growth=0.84,
    ),
    _regressor("random_forest", "regression.regressors:RandomForest", "A random forest on lags", cost=0.15),
    _regressor(
        "knn",
        "regression.regressors:Knn",
        "What followed the most similar stretches of the past",
        cost=0.005,
        prior=0.14,
        growth=0.66,
    ),
    _regressor("mlp", "regression.regressors:Mlp", "A small neural network on lags", cost=0.12),
    _regressor(
        "xgboost", "regression.regressors:XGBoost", "Gradient-boosted trees on lags", cost=0.05, prior=1.04, growth=0.9
    ),
    _regressor("decision_tree", "regression.regressors:DecisionTree", "One regression tree on lags", cost=0.02),
    _fuzzy(
        "whofts", "fuzzy.whofts.model:Whofts", "Weighted high-order fuzzy time series: if-then rules on lags", cost=0.03
    ),
    _regressor(
        "arx",
        "regression.day_ahead:Arx",
        "Ridge regression of a whole day on the days before and the covariates",
        scope="series",
        repaired=False,
        prior=50.0,
        growth=0.0,
        cost=0.004,
        preset="fast",
    ),
    _regressor(
        "arx_trees",
        "regression.day_ahead:ArxTrees",
        "Small boosted trees on the days before and the covariates",
        scope="series",
        repaired=False,
        prior=80.0,
        growth=0.0,
        cost=0.015,
        preset="fast",
    ),
    _regressor(
        "gaussian_process",
        "regression.gaussian_process:GaussianProcess",
        "A Gaussian process on the last weeks' hours and covariates",
        scope="series",
        repaired=False,
        prior=100.0,
        growth=0.0,
        cost=0.03,
    ),
    _fuzzy("chen", "fuzzy.whofts.chen:Chen", "Chen's classic fuzzy time series, from pyFTS", max_points=500, cost=0.05),
    _fuzzy(
        "afsm", "fuzzy.takagi_sugeno.online:Afsm", "Adaptive Takagi-Sugeno rules that learn point by point", cost=0.3
    ),
    _fuzzy("evolving_ts", "fuzzy.takagi_sugeno.online:EvolvingTs", "Evolving Takagi-Sugeno rules (eTS)", cost=0.3),
    _fuzzy(
        "fuzzy_tree",
        "fuzzy.tree.model:FuzzyTree",
        "Fuzzy decision trees on lags, the calendar and covariates",
        cost=0.3,
    ),
    _pretrained(
        "pretrained",
        "pretrained:Pretrained",
        "A network trained in advance on synthetic series",
        scope="batch",
        min_points=1,
        cost=0.002,
        prior=12.0,
        preset="fast",
    ),
    _pretrained(
        "fine_tuned",
        "pretrained.fine_tuned:FineTuned",
        "The pretrained network, trained further on your series",
        scope="pooled",
        cost=0.7,
        prior=80.0,
        extra="deep",
        preset="best",
        fits_alone=False,
        ample_values=5000,
    ),
    _deep("deep_mlp", "deep.models:DeepMlp", "A deep multilayer perceptron"),
    _deep("elman", "deep.models:Elman", "Elman's simple recurrent network"),
    _deep("lstm", "deep.models:Lstm", "A long short-term memory network"),
    _deep("gru", "deep.models:Gru", "A network of gated recurrent units"),
    _deep("esn", "deep.models:Esn", "An echo state network: a fixed reservoir, a trained readout"),
    _deep("cnn", "deep.models:Cnn", "A convolutional network"),
    _deep("tcn", "deep.models:Tcn", "A temporal convolutional network, causal and dilated"),
    _benchmark("pmdarima", "external:Pmdarima", "pmdarima's auto_arima", max_points=1000, cost=5.0),
    _benchmark("prophet", "external:Prophet", "Prophet with its defaults", min_points=4, cost=0.5),
]
