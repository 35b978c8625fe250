"""The weight of each candidate before any backtest."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from nostradamus.evaluation.configs import ModelConfig
from nostradamus.models.base import Array
from nostradamus.models.registry import MODELS
from nostradamus.selection.candidates import Candidate

# Weights before any evidence, by model or else by family.
TRUST = {
    "pretrained": 12.0,
    "fine_tuned": 32.0,
    "smoothing": 5.0,
    "fourier": 8.0,
    "croston": 8.0,
    "statistical": 0.2,
    "xgboost": 0.4,
    "linear": 0.3,
    "regressor": 0.15,
    "deep": 0.06,  # seven alike, which together must not drown the rest
    "fuzzy": 0.05,
    "baseline": 0.05,
    "benchmark": 0.2,
}
LEARNERS = ("regressor", "deep")  # their trust grows with the effort, and with the values between these bounds
FEW_VALUES, MANY_VALUES = 200, 20_000
ENOUGH_TO_TUNE = 5_000  # values; on fewer, fine-tuning learns a random walk's past drift by heart
INFORMED = 4.0  # times the trust, for reading covariates directly: it can learn what the others cannot


def prior_weights(candidates: Sequence[Candidate], values: int, effort: float) -> Array:
    """A model's share is split among its configs, so that trying more of them earns nothing."""
    values = min(max(values, FEW_VALUES), MANY_VALUES)
    growth = max(1.0, effort) * (values / FEW_VALUES) ** 0.7
    configs = Counter(candidate.model for candidate in candidates)

    def share(config: ModelConfig) -> float:
        entry = MODELS[config.model]
        informed = config.uses_covariates and entry.load().reads_known(config.params)
        usual = TRUST.get(entry.name, TRUST[entry.family]) / configs[entry.name]
        if entry.name == "fine_tuned":
            usual *= min(1.0, values / ENOUGH_TO_TUNE)
        return usual * (growth if entry.family in LEARNERS else 1) * (INFORMED if informed else 1)

    shares = np.array([share(candidate.config) for candidate in candidates])
    return np.asarray(shares / shares.sum())
