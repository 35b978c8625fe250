"""The weight of each candidate before any backtest."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from nostradamus.evaluation.configs import ModelConfig
from nostradamus.models.base import Array
from nostradamus.models.registry import MODELS
from nostradamus.selection.candidates import Candidate

FEW_VALUES, MANY_VALUES = 200, 20_000  # a model's weight grows with the data's size between these
# Of its weight, for a config that ignores the covariates on offer. Backtests cannot see a promotion that began lately.
UNINFORMED = 0.03


def prior_weights(candidates: Sequence[Candidate], values: int, effort: float) -> Array:
    """Return weights that sum to 1. A model's is split among its configs, so that trying more of them earns nothing."""
    values = min(max(values, FEW_VALUES), MANY_VALUES)
    offered = any(one.config.uses_covariates for one in candidates)
    configs = Counter((one.model, one.config.uses_covariates) for one in candidates)

    def share(config: ModelConfig) -> float:
        entry = MODELS[config.model]
        usual = entry.prior / configs[entry.name, config.uses_covariates] * min(1.0, values / (entry.ample_values or 1))
        growth = max(1.0, effort) * (values / FEW_VALUES) ** entry.growth if entry.growth else 1
        return usual * growth * (UNINFORMED if offered and not config.uses_covariates else 1)

    shares = np.array([share(candidate.config) for candidate in candidates])
    return np.asarray(shares / shares.sum())
