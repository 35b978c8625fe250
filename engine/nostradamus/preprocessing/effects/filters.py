"""Moving averages and scales for blocks of series. Time is the last axis, and a weight of 0 marks a gap."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Array = NDArray[Any]  # large tables are in single precision, and a mask serves as weights
Mask = NDArray[np.bool_]

TINY = 1e-12


def moving_sum(values: Array, width: int) -> Array:
    """Return the sums over a centred window of odd ``width``, which is cut short at both ends."""
    half, length = width // 2, values.shape[-1]
    if not half:
        return values
    sums = np.zeros((*values.shape[:-1], length + 2 * half + 1))
    np.cumsum(values, axis=-1, out=sums[..., half + 1 : half + 1 + length])
    sums[..., half + 1 + length :] = sums[..., half + length, None]
    return sums[..., 2 * half + 1 :] - sums[..., :length]


def moving_mean(values: Array, weights: Array, width: int) -> Array:
    """Return the weighted mean over a centred window; 0 where the window holds nothing."""
    total = moving_sum(weights, width)
    return np.asarray(moving_sum(values * weights, width) * ((total > 1e-6) / np.maximum(total, 1e-6)))


def moving_median(values: Array, width: int) -> Array:
    """Return the centred running median of rows without gaps, mirrored at both ends. It follows a step, not a peak."""
    half = min(width // 2, values.shape[-1] - 1)
    padded = np.pad(values, [(0, 0)] * (values.ndim - 1) + [(half, half)], mode="reflect")
    return np.partition(sliding_window_view(padded, 2 * half + 1, axis=-1), half, axis=-1)[..., half]


def bridged(values: Array, weights: Array) -> Array:
    """Return rows (series, time) with straight lines across their gaps, and level beyond their ends."""
    filled, steps = values.copy(), np.arange(values.shape[1])
    for row in np.flatnonzero(~weights.all(axis=1) & weights.any(axis=1)):
        seen = weights[row] > 0
        filled[row] = np.interp(steps, steps[seen], values[row, seen])
    return filled


def mean(values: Array, weights: Array, axis: int | tuple[int, ...] = -1) -> Array:
    """Return the weighted mean along ``axis``, which is kept with length 1."""
    return np.asarray((values * weights).sum(axis, keepdims=True) / (weights.sum(axis, keepdims=True) + TINY))


def robust_scale(residuals: Array, weights: Array) -> Array:
    """Return each row's standard deviation, shape (series, 1), as if the far outliers were not there."""
    sizes = np.abs(residuals)
    scale = 1.25 * mean(sizes, weights)
    for _ in range(3):
        scale = 1.28 * mean(np.minimum(sizes, 2 * scale), weights)
    return scale + 1e-6
