"""Fewer points for a chart, with the same outline."""

import numpy as np

CHART_POINTS = 2000


def thin(values: np.ndarray, limit: int = CHART_POINTS) -> np.ndarray:
    """At most ``limit`` indices: both ends, and the lowest and highest value of each stretch.

    A stretch with nothing observed keeps one index, so that a long gap stays a gap.
    """
    size = len(values)
    if size <= limit:
        return np.arange(size)
    width = -(-size // (limit // 2 - 1))
    stretches = np.pad(values.astype(float), (0, -size % width), constant_values=np.nan).reshape(-1, width)
    missing = np.isnan(stretches)
    starts = np.arange(0, size, width)
    lowest = starts + np.where(missing, np.inf, stretches).argmin(axis=1)
    highest = starts + np.where(missing, -np.inf, stretches).argmax(axis=1)
    return np.unique(np.concatenate([[0, size - 1], lowest, highest]))
