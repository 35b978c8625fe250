"""The weight of each candidate before any backtest."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from nostradamus.models.base import Array
from nostradamus.models.entry import Entry
from nostradamus.models.registry import MODELS
from nostradamus.selection.candidates import Candidate

FEW_VALUES, MANY_VALUES = 200, 20_000  # a model's weight grows with the data's size between these
# Of its weight, for a config that ignores the covariates on offer. Backtests cannot see a promotion that began lately.
UNINFORMED = 0.03


def prior_of(entry: Entry, values: int, effort: float) -> float:
    """Return a model's weight on so many values, relative to the others'. benchmarks/priors.py fits its settings."""
    values = min(max(values, FEW_VALUES), MANY_VALUES)
    growth = max(1.0, effort) * (values / FEW_VALUES) ** entry.growth if entry.growth else 1
    return float(entry.prior * growth * min(1.0, values / (entry.ample_values or 1)))


def prior_weights(candidates: Sequence[Candidate], values: int, effort: float) -> Array:
    """Return weights that sum to 1. A model's is split among its configs, so that trying more of them earns nothing."""
    kinds = [(one.model, one.config.uses_covariates) for one in candidates]
    offered, configs = any(informed for _, informed in kinds), Counter(kinds)
    shares = np.array(
        [
            prior_of(MODELS[name], values, effort)
            / configs[name, informed]
            * (UNINFORMED if offered and not informed else 1)
            for name, informed in kinds
        ]
    )
    return np.asarray(shares / shares.sum())
