"""Error measures. Each takes a row for each series, skips what was not observed, and gives NaN if undefined."""

import numpy as np

from nostradamus.models.base import Array

NAMES = ("mae", "rmse", "mape", "smape", "wape", "mase")


def ratio(top: Array, bottom: Array) -> Array:
    return np.asarray(np.divide(top, bottom, out=np.full(np.shape(top), np.nan), where=bottom > 0))


def mean(values: Array, axis: int | tuple[int, ...] | None = None) -> Array:
    """The mean of what is not NaN, without a warning where that is nothing."""
    return ratio(np.asarray(np.nansum(values, axis=axis)), np.asarray(np.sum(~np.isnan(values), axis=axis)))


def errors(actual: Array, forecast: Array, naive_error: Array) -> dict[str, Array]:
    """``naive_error`` is each series' seasonal-naive MAE before the holdout. MAPE skips zeros."""
    miss = np.abs(actual - forecast).reshape(len(actual), actual[0].size)
    size = np.where(np.isnan(miss), np.nan, np.abs(actual).reshape(miss.shape))
    both = size + np.abs(forecast).reshape(miss.shape)
    mae = mean(miss, axis=1)
    return {
        "mae": mae,
        "rmse": np.sqrt(mean(miss**2, axis=1)),
        "mape": 100 * mean(ratio(miss, size), axis=1),
        "smape": 200 * mean(np.where(both == 0, 0, ratio(miss, both)), axis=1),
        "wape": 100 * ratio(mae, mean(size, axis=1)),
        "mase": ratio(mae, naive_error),
    }


def seasonal_naive_error(y: Array, season: int) -> float:
    lag = season if len(y) > season else 1
    misses = np.abs(y[lag:] - y[:-lag])
    misses = misses[~np.isnan(misses)]  # quicker than mean(), and planning calls this for every series
    return float(misses.sum()) / len(misses) if len(misses) else np.nan


def overall(values: Array) -> float | None:
    """The average over series, as JSON can hold it."""
    average = float(mean(values))
    return average if np.isfinite(average) else None
