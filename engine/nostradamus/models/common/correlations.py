"""How much each value of a series resembles those before it."""

import numpy as np

from nostradamus.models.base import Array


def autocorrelation(values: Array, depth: int) -> Array:
    """Return the correlations at lags 1 to ``depth``. A gap counts for nothing, and a constant gives zeros."""
    centred = values - np.nanmean(values)
    scaled = np.nan_to_num(centred / (np.nanmax(np.abs(centred)) or 1))
    spectrum = np.fft.rfft(scaled, 1 << (len(values) + depth).bit_length())
    covariances = np.fft.irfft(np.abs(spectrum) ** 2)
    return np.asarray(covariances[1 : depth + 1] / (covariances[0] or 1))


def partial_autocorrelation(correlations: Array) -> Array:
    """From the autocorrelations, by the Durbin-Levinson recursion."""
    partial, slopes, unexplained = np.zeros(len(correlations)), np.zeros(len(correlations)), 1.0
    for lag, correlation in enumerate(correlations):
        partial[lag] = (correlation - slopes[:lag] @ correlations[:lag][::-1]) / unexplained
        slopes[:lag] -= partial[lag] * slopes[:lag][::-1]
        slopes[lag] = partial[lag]
        unexplained = max(unexplained * (1 - partial[lag] ** 2), 1e-12)
    return partial
