"""Applies weights and interval multipliers to the candidates' forecasts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nostradamus.ensemble import intervals
from nostradamus.ensemble.weights import combine
from nostradamus.models.base import Array

POINTS_AT_ONCE = 50_000


@dataclass(frozen=True)
class Combined:
    point: Array  # by series, cutoff and step
    bounds: Array  # by level, then (low, high), then as the point
    members: NDArray[np.bool_]  # by candidate and series: whether it took part


def combined(bands: Sequence[Array], weights: Array, reserve: Sequence[int], multipliers: Array) -> Combined:
    """``reserve`` orders the candidates that stand in where no weighted member has a forecast."""
    _, series, cutoffs, steps = bands[0].shape
    size = max(1, POINTS_AT_ONCE // (cutoffs * steps))
    points, bounds, members = [], [], []
    for first in range(0, series, size):
        stack = np.array([one[:, first : first + size] for one in bands])
        present = ~np.isnan(stack[:, 0])
        point = combine(stack[:, 0], weights) if weights.any() else np.full(present.shape[1:], np.nan)
        took_part = present.any(axis=(2, 3)) & (weights > 0)[:, None]
        for place in reserve:
            lacking = np.isnan(point) & present[place]
            point[lacking] = stack[place, 0][lacking]
            took_part[place] |= lacking.any(axis=(1, 2))
        width = intervals.spread(stack, weights, point) * np.array([-1, 1])[:, None, None, None]
        points.append(point)
        bounds.append(point + multipliers[:, None, None, None, :] * width)
        members.append(took_part)
    return Combined(np.concatenate(points), np.concatenate(bounds, axis=2), np.hstack(members))
