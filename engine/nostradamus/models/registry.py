"""Every model, as data. Importing this loads no model and no heavy library."""

from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from nostradamus.models.base import Model

Family = Literal["baseline", "statistical", "regressor", "fuzzy", "deep", "pretrained", "benchmark"]

# The module that each optional extra brings.
_EXTRAS = {"deep": "torch"}


@dataclass(frozen=True)
class Entry:
    name: str
    family: Family
    home: str  # "module:attribute", under nostradamus.models
    description: str
    extra: str | None = None

    @property
    def installed(self) -> bool:
        return self.extra is None or find_spec(_EXTRAS[self.extra]) is not None

    @property
    def install_hint(self) -> str:
        return f"{self.name} needs the {self.extra} extra: in the project's folder, run pip install '.[{self.extra}]'"

    def load(self) -> "Model":
        module, attribute = self.home.split(":")
        model: Model = getattr(import_module(f"nostradamus.models.{module}"), attribute)()
        return model


_ENTRIES = [
    Entry("naive", "baseline", "baselines:Naive", "Repeats the last value"),
    Entry("seasonal_naive", "baseline", "baselines:SeasonalNaive", "Repeats the last season"),
    Entry("ets", "statistical", "statistical.classical:Ets", "Exponential smoothing, its form chosen by AICc"),
    Entry("theta", "statistical", "statistical.classical:Theta", "The dynamic optimised Theta method"),
    Entry("arima", "statistical", "statistical.classical:Arima", "Seasonal ARIMA, its orders chosen by AICc"),
    Entry("ces", "statistical", "statistical.classical:Ces", "Complex exponential smoothing"),
    Entry("mstl", "statistical", "statistical.classical:Mstl", "Several drifting seasons, split off by Loess"),
    Entry(
        "smoothing",
        "statistical",
        "statistical.smoothing:Smoothing",
        "A quick bank of smoothers, averaged by their fit",
    ),
    Entry(
        "fourier",
        "statistical",
        "statistical.fourier:Fourier",
        "Smoothing, with Fourier terms for the year and the month",
    ),
    Entry(
        "croston",
        "statistical",
        "statistical.intermittent:Croston",
        "Croston's method and its relatives, for sparse demand",
    ),
    Entry("linear", "regressor", "regression.regressors:Linear", "Linear regression on lags"),
    Entry("elastic_net", "regressor", "regression.regressors:ElasticNet", "Sparse linear regression on lags"),
    Entry("random_forest", "regressor", "regression.regressors:RandomForest", "A random forest on lags"),
    Entry("knn", "regressor", "regression.regressors:Knn", "What followed the most similar stretches of the past"),
    Entry("mlp", "regressor", "regression.regressors:Mlp", "A small neural network on lags"),
    Entry("xgboost", "regressor", "regression.regressors:XGBoost", "Gradient-boosted trees on lags"),
    Entry("decision_tree", "regressor", "regression.regressors:DecisionTree", "One regression tree on lags"),
    Entry(
        "whofts", "fuzzy", "fuzzy.whofts.model:Whofts", "Weighted high-order fuzzy time series: if-then rules on lags"
    ),
    Entry("chen", "fuzzy", "fuzzy.whofts.chen:Chen", "Chen's classic fuzzy time series, from pyFTS"),
    Entry("afsm", "fuzzy", "fuzzy.takagi_sugeno.online:Afsm", "Adaptive Takagi-Sugeno rules that learn point by point"),
    Entry("evolving_ts", "fuzzy", "fuzzy.takagi_sugeno.online:EvolvingTs", "Evolving Takagi-Sugeno rules (eTS)"),
    Entry(
        "fuzzy_tree", "fuzzy", "fuzzy.tree.model:FuzzyTree", "Fuzzy decision trees on lags, the calendar and covariates"
    ),
    Entry("pretrained", "pretrained", "pretrained:Pretrained", "A network trained in advance on synthetic series"),
    Entry(
        "fine_tuned",
        "pretrained",
        "pretrained.fine_tuned:FineTuned",
        "The pretrained network, trained further on your series",
        extra="deep",
    ),
    Entry("deep_mlp", "deep", "deep.models:DeepMlp", "A deep multilayer perceptron", extra="deep"),
    Entry("elman", "deep", "deep.models:Elman", "Elman's simple recurrent network", extra="deep"),
    Entry("lstm", "deep", "deep.models:Lstm", "A long short-term memory network", extra="deep"),
    Entry("gru", "deep", "deep.models:Gru", "A network of gated recurrent units", extra="deep"),
    Entry(
        "esn", "deep", "deep.models:Esn", "An echo state network: a fixed reservoir, a trained readout", extra="deep"
    ),
    Entry("cnn", "deep", "deep.models:Cnn", "A convolutional network", extra="deep"),
    Entry("tcn", "deep", "deep.models:Tcn", "A temporal convolutional network, causal and dilated", extra="deep"),
    Entry("pmdarima", "benchmark", "external:Pmdarima", "pmdarima's auto_arima"),
    Entry("prophet", "benchmark", "external:Prophet", "Prophet with its defaults"),
]

MODELS = {entry.name: entry for entry in _ENTRIES}
