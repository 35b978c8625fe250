"""Gaps and outliers, repaired from the values given and from nothing later."""

import numpy as np
from numpy.typing import NDArray

from nostradamus.models.base import Array
from nostradamus.models.common import seasonal
from nostradamus.preprocessing.effects.filters import moving_median

# In typical deviations. High, because a wrongly removed peak costs more than a mild outlier left in.
OUTLIER = 12.0


def fill_gaps(y: Array, fill: str, seasons: tuple[int, ...]) -> Array:
    """At least one value must be observed. Interpolation follows the seasons."""
    missing = np.isnan(y)
    if not missing.any():
        return y
    if fill == "zero":
        return np.where(missing, 0.0, y)
    steps, seen = np.arange(len(y)), np.flatnonzero(~missing)
    if fill == "previous":
        return y[np.maximum.accumulate(np.where(missing, seen[0], steps))]
    filled = np.interp(steps, seen, y[seen])
    effect = np.zeros(len(y))
    for period in seasons:
        if len(seen) >= 2 * period:
            detrended = (filled - effect - seasonal.trend(filled, period))[seen]
            means = np.bincount(seen % period, detrended, period) / np.bincount(seen % period, None, period).clip(1)
            effect += means[steps % period]
            filled = np.interp(steps, seen, (y - effect)[seen]) + effect
    if missing[-1]:  # with nothing after it to aim at, the last value's noise would pass for a new level
        filled[seen[-1] + 1 :] = _latest_level((y - effect)[seen]) + effect[seen[-1] + 1 :]
    return np.where(missing, filled.clip(y[seen].min(), y[seen].max()), y)


def _latest_level(values: Array) -> float:
    """The mean of as many of the latest values as would best have predicted each next one."""
    values = values[-400:]
    sums, ends = np.append(0, np.cumsum(values - values[0])), np.arange(1, len(values) + 1)
    means = [(sums[ends] - sums[(ends - size).clip(0)]) / ends.clip(max=size) + values[0] for size in 2 ** np.arange(7)]
    return float(min(means, key=lambda mean: np.abs(values[1:] - mean[:-1]).sum())[-1])


def find_outliers(y: Array, seasons: tuple[int, ...], known: Array) -> NDArray[np.bool_]:
    """Lone spikes that neither a season nor a covariate explains."""
    nothing = np.zeros(len(y), dtype=bool)
    if len(y) < 12:
        return nothing
    jumps = np.sort(np.abs(np.diff(y)))
    # Zeros between sales, or steps between plateaus, are the pattern and not a fault.
    usual = jumps[len(jumps) // 2]
    if usual == 0 or jumps[-1] < OUTLIER * usual / 2:
        return nothing
    deviation = y - moving_median(y, 5)
    # A noisy stretch, or a high level with noise in proportion, raises the bar where it is.
    local = moving_median(np.abs(np.diff(y, prepend=y[1])), min(25, len(y) - 1) | 1)
    bar = OUTLIER * np.maximum(local, max(usual, jumps[len(jumps) * 3 // 4] / 2)) / 2
    bar[-1] *= 2  # the last value may be the first of a new level
    odd = np.abs(deviation) > bar
    for period in seasons:
        if period < len(y):
            echo = np.zeros(len(y))
            for lag in (period - 1, period, period + 1, 2 * period) if period > 12 else (period, 2 * period):
                echo[lag:] = np.maximum(echo[lag:], np.sign(deviation[lag:]) * deviation[:-lag])
                echo[:-lag] = np.maximum(echo[:-lag], np.sign(deviation[:-lag]) * deviation[lag:])
            odd &= echo < 0.3 * np.abs(deviation)
    if known.size:
        odd &= (np.abs(known - known.mean(axis=0)) <= 2 * known.std(axis=0)).all(axis=1)
    return odd if odd.sum() <= max(2, 0.03 * len(y)) else nothing


def repair_outliers(y: Array, seasons: tuple[int, ...], known: Array) -> Array:
    odd = find_outliers(y, seasons, known)
    return fill_gaps(np.where(odd, np.nan, y), "interpolate", seasons) if odd.any() else y
