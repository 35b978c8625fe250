"""The weight of each candidate before any backtest."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from nostradamus.evaluation.configs import ModelConfig
from nostradamus.models.base import Array
from nostradamus.models.registry import MODELS
from nostradamus.selection.candidates import Candidate

FEW_VALUES, MANY_VALUES = 200, 20_000  # a model's weight grows with the data's size between these
INFORMED = 4.0  # times the weight, for reading covariates directly: it can learn what the others cannot


def prior_weights(candidates: Sequence[Candidate], values: int, effort: float) -> Array:
    """A model's share is split among its configs, so that trying more of them earns nothing."""
    values = min(max(values, FEW_VALUES), MANY_VALUES)
    configs = Counter(candidate.model for candidate in candidates)

    def share(config: ModelConfig) -> float:
        entry = MODELS[config.model]
        informed = config.uses_covariates and entry.load().reads_known(config.params)
        usual = entry.prior / configs[entry.name] * min(1.0, values / (entry.ample_values or 1))
        growth = max(1.0, effort) * (values / FEW_VALUES) ** entry.growth if entry.growth else 1
        return usual * growth * (INFORMED if informed else 1)

    shares = np.array([share(candidate.config) for candidate in candidates])
    return np.asarray(shares / shares.sum())
