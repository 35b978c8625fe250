"""Descriptive statistics of one series, in NumPy so that the web process stays light.

They describe the whole history for a reader. Nothing here feeds a forecast.
"""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from nostradamus.models.common.correlations import autocorrelation, partial_autocorrelation

# MacKinnon (1994): polynomials from the Dickey-Fuller statistic, with a constant, to a normal quantile.
_ADF_LOW, _ADF_HIGH = (0.038269, 1.4412, 2.1659), (-0.010368, -0.12745, 0.93202, 1.7339)
_ADF_SWITCH, _ADF_RANGE = -1.61, (-18.83, 2.74)
# Kwiatkowski, Phillips, Schmidt and Shin (1992), table 1: level stationarity.
_KPSS_CRITICAL, _KPSS_P = (0.347, 0.463, 0.574, 0.739), (0.10, 0.05, 0.025, 0.01)


@dataclass(frozen=True)
class TestResult:
    statistic: float
    p_value: float


def bridged(values: np.ndarray) -> np.ndarray:
    """The values with straight lines across their gaps."""
    seen = np.flatnonzero(np.isfinite(values))
    if len(seen) in (0, len(values)):
        return values
    return np.interp(np.arange(len(values)), seen, values[seen])


def varies(values: np.ndarray) -> bool:
    seen = values[np.isfinite(values)]
    return len(seen) > 1 and bool(np.ptp(seen) > 1e-12 * np.abs(seen).max())


def _standardised(values: np.ndarray) -> np.ndarray:
    centred = values - np.nanmean(values)
    return np.nan_to_num(centred / np.nanmax(np.abs(centred)))


def acf(values: np.ndarray, lags: int) -> np.ndarray:
    """Autocorrelations at lags 0 to ``lags``. A gap counts for nothing."""
    return np.append(1.0, autocorrelation(values, lags))


def pacf(correlations: np.ndarray) -> np.ndarray:
    """Partial autocorrelations from autocorrelations. Both begin at lag 0."""
    return np.append(1.0, partial_autocorrelation(correlations[1:]))


def _dickey_fuller_rows(values: np.ndarray, lags: int) -> tuple[np.ndarray, np.ndarray]:
    changes = np.lib.stride_tricks.sliding_window_view(np.diff(values), lags + 1)[:, ::-1]
    return np.column_stack([np.ones(len(changes)), values[lags:-1], changes[:, 1:]]), changes[:, 0]


def adf(values: np.ndarray) -> TestResult | None:
    """The augmented Dickey-Fuller test with a constant, its lags chosen by AIC. None for a series without noise."""
    values = _standardised(values)
    most = min(int(np.ceil(12 * (len(values) / 100) ** 0.25)), len(values) // 2 - 2)
    inputs, changes = _dickey_fuller_rows(values, most)
    # The candidates are nested, so one QR factorisation gives the residual sum of each.
    explained = np.cumsum((np.linalg.qr(inputs)[0].T @ changes) ** 2)[1:]
    residual = np.maximum(changes @ changes - explained, 1e-300)
    lags = int(np.argmin(len(changes) * np.log(residual) + 2 * np.arange(len(residual))))

    inputs, changes = _dickey_fuller_rows(values, lags)
    inverse = np.linalg.pinv(inputs)
    weights = inverse @ changes
    variance = np.sum((changes - inputs @ weights) ** 2) / max(len(changes) - inputs.shape[1], 1)
    if variance < 1e-20:
        return None
    statistic = float(weights[1] / np.sqrt(variance * inverse[1] @ inverse[1]))
    quantile = np.polyval(_ADF_LOW if statistic <= _ADF_SWITCH else _ADF_HIGH, np.clip(statistic, *_ADF_RANGE))
    return TestResult(statistic, NormalDist().cdf(float(quantile)))


def kpss(values: np.ndarray) -> TestResult:
    """The KPSS test of a steady level, its bandwidth by Hobijn's rule. The p-value stops at 0.01 and 0.1."""
    size, correlations = len(values), acf(values, len(values) - 1)
    near = np.arange(1, int(size ** (2 / 9)) + 1)
    ratio = 2 * near @ correlations[near] / (1 + 2 * correlations[near].sum())
    lags = np.arange(1, int(min(1.1447 * (ratio**2 * size) ** (1 / 3), size - 1)) + 1)
    centred = _standardised(values)
    variance = centred @ centred / size * (1 + 2 * (1 - lags / (len(lags) + 1)) @ correlations[lags])
    statistic = float(np.sum(np.cumsum(centred) ** 2) / size**2 / variance)
    return TestResult(statistic, float(np.interp(statistic, _KPSS_CRITICAL, _KPSS_P)))


def moving_average(values: np.ndarray, period: int) -> np.ndarray:
    """The centred average over one period; NaN for the half period at each end."""
    sums = np.concatenate([[0], np.cumsum(values - values[0])])
    means = (sums[period:] - sums[:-period]) / period + values[0]
    if period % 2 == 0:
        means = (means[1:] + means[:-1]) / 2
    return np.pad(means, period // 2, constant_values=np.nan)


def seasonal_profile(values: np.ndarray, period: int, *, relative: bool) -> np.ndarray:
    """Classical decomposition: each phase's usual ratio to the trend, or its usual distance from it."""
    trend = moving_average(values, period)
    detrended = values / trend if relative else values - trend
    cycles = np.pad(detrended, (0, -len(values) % period), constant_values=np.nan).reshape(-1, period)
    profile = np.nanmean(cycles, axis=0)
    return profile / profile.mean() if relative else profile - profile.mean()
