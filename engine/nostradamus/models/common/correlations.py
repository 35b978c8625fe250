"""How much each value of a series resembles those before it."""

import numpy as np

from nostradamus.models.base import Array


def autocorrelation(values: Array, depth: int) -> Array:
    """At lags 1 to ``depth``."""
    centred = values - values.mean()
    return np.array([centred[lag:] @ centred[:-lag] for lag in range(1, depth + 1)]) / (centred @ centred or 1)


def partial_autocorrelation(correlations: Array) -> Array:
    """From the autocorrelations, by the Durbin-Levinson recursion."""
    partial, slopes, unexplained = np.zeros(len(correlations)), np.zeros(len(correlations)), 1.0
    for lag, correlation in enumerate(correlations):
        partial[lag] = (correlation - slopes[:lag] @ correlations[:lag][::-1]) / unexplained
        slopes[:lag] -= partial[lag] * slopes[:lag][::-1]
        slopes[lag] = partial[lag]
        unexplained = max(unexplained * (1 - partial[lag] ** 2), 1e-12)
    return partial
