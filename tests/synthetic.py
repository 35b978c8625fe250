"""Series with a known truth, for the engine's tests."""

import numpy as np
import pandas as pd

from nostradamus.preprocessing.series import Series

BOUNDS = ["lo-95", "lo-80", "forecast", "hi-80", "hi-95"]


def wave(length, period=12, level=200.0, slope=0.4, swing=30.0):
    steps = np.arange(length)
    return level + slope * steps + swing * np.cos(2 * np.pi * steps / period)


def noise(length, seed=0, size=1.5):
    return np.random.default_rng(seed).normal(0, size, length)


def table(values, freq="MS", name="a", end=None):
    dates = pd.date_range(None if end else "2010-01-01", end, periods=len(values), freq=freq)
    return pd.DataFrame({"unique_id": name, "ds": dates, "y": values})


def panel(count, length=72):
    return pd.concat(
        table(wave(length, level=100.0 * (n + 1)) + noise(length, n), name=f"s{n}", end="2024-12-01")
        for n in range(count)
    )


def as_series(values, horizon):
    """Monthly, with no covariates."""
    values = np.asarray(values, dtype=float)
    months = np.datetime64("2000-01") + np.arange(len(values) + horizon)
    stamps = months.astype("datetime64[s]").astype(float)
    return Series(values, np.empty((len(stamps), 0)), np.empty((len(values), 0)), stamps)
