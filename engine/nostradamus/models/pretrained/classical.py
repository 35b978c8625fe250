"""Quick classical forecasts of seasonally adjusted series, for the network to weigh."""

from functools import lru_cache
from itertools import pairwise

import numpy as np

from nostradamus.models.pretrained.rows import TINY, Block, Steps, dot, fading, latest, median

ORDER = 14
POOLS = 24

# Cycles a step, by season, at which months and weeks beat against each other:
# pay days in daily and weekly data, and the count of working days in monthly data.
BEATS = {
    5: np.arange(1, 5) * 12 / 260.89,
    7: np.arange(1, 5) * 12 / 365.25,
    12: np.array([0.34821, 0.43155, 0.30357]),
    52: np.arange(1, 4) * 12 / 52.179,
}


def autoregression(values: Block, horizon: int) -> tuple[Block, Block]:
    """Burg's method on centred rows, which is always stable: the partial autocorrelations, and a forecast."""
    count, length = values.shape
    partial, weights = np.zeros((2, count, ORDER), np.float32)
    forward = backward = values
    for order in range(min(ORDER, length // 3)):
        forward, backward = forward[:, 1:], backward[:, :-1]
        found = 2 * dot(forward, backward) / (dot(forward, forward) + dot(backward, backward) + TINY)
        partial[:, order] = found
        # A coefficient near its standard error is mostly noise.
        kept = (found**3 / (found**2 + (1 - found**2) / (length - order) + TINY))[:, None]
        forward, backward = forward - kept * backward, backward - kept * forward
        weights[:, :order] -= kept * weights[:, :order][:, ::-1]
        weights[:, order] = kept[:, 0]
    path = np.zeros((ORDER + horizon, count), np.float32)
    path[:ORDER] = latest(values, ORDER).T
    oldest_first = weights.T[::-1].copy()
    for step in range(horizon):
        path[ORDER + step] = np.einsum("ji,ji->i", oldest_first, path[step : ORDER + step]) + 1e-20  # no denormals
    return partial, path[ORDER:].T


def analogues(values: Block, steps: Steps) -> tuple[Block, Block]:
    """What followed the stretches most like the latest, in centred rows; and how close the best came."""
    count, length = values.shape
    width = min(10, length // 4)
    if width < 2:
        return np.zeros((count, len(steps)), np.float32), np.zeros(count, np.float32)
    places = length - width
    distance = np.zeros((count, places), np.float32)
    for back, weight in enumerate(fading(width, 5.0)[::-1]):
        first = width - 1 - back
        distance += weight * (values[:, first : first + places] - values[:, -1 - back, None]) ** 2
    best = distance.min(axis=1, keepdims=True) + TINY
    weights = (best / (distance + TINY)) ** 2
    forecast = np.zeros((count, len(steps)), np.float32)
    for column in np.flatnonzero(steps <= places):
        followed = values[:, width - 1 + steps[column] :]
        usable = weights[:, : followed.shape[1]]
        forecast[:, column] = dot(usable, followed) / (usable.sum(axis=1) + 0.05)
    return forecast, np.log(best[:, 0] / (distance.mean(axis=1) + TINY) + 1e-3) / 2


def beats(values: Block, season: int, steps: Steps) -> tuple[Block, Block]:
    """The waves of BEATS continued, each shrunk by the noise at nearby frequencies; and how clear they are."""
    count, length = values.shape
    if season not in BEATS or length < 24:
        return np.zeros((count, len(steps)), np.float32), np.zeros(count, np.float32)
    exact = BEATS[season]
    frequencies = 2 * np.pi * (exact + np.array([0, -2, -1, 1, 2])[:, None] / length).ravel()
    angles = (np.arange(2 - length, 1)[:, None] * frequencies).astype(np.float32)
    moves = np.diff(values)  # so that the trend does not leak into the waves
    found = (moves @ np.cos(angles) - 1j * (moves @ np.sin(angles))).reshape(count, 5, -1) * (2 / length)
    power = np.abs(found) ** 2 + TINY**2
    signal, noise = power[:, 0], power[:, 1:].mean(axis=1)
    waves = found[:, 0] * signal / (signal + 2 * noise) / (1 - np.exp(-2j * np.pi * exact))
    forecast = (waves @ np.exp(2j * np.pi * exact[:, None] * steps)).real
    return forecast.astype(np.float32), np.log(signal / noise + 0.5).mean(axis=1) * 2


@lru_cache(maxsize=512)
def _filters(length: int) -> Block:
    """Columns that give fading means, fading least-squares slopes, and means of ever longer and older stretches."""
    time = np.arange(length)
    columns = [fading(length, memory) for memory in (1.5, 4, 9, 20, 50, 1e6)]
    for memory in (2, 6, 18, 1e6):
        weights = fading(length, memory).astype(np.float64)
        offset = time - weights @ time
        columns.append(weights * offset / (weights @ offset**2 + TINY))
    edges = np.cumsum([12, *np.ceil(2 * 1.19 ** np.arange(POOLS))])
    for near, far in pairwise(edges):
        inside = (time[::-1] >= near) & (time[::-1] < far)
        columns.append(inside / np.float32(max(inside.sum(), 1)))
    return np.stack(columns, axis=1).astype(np.float32)


def summaries(values: Block) -> tuple[Block, Block, Block]:
    """Estimates of the level, the most recent first; estimates of the slope; and a coarse view of the past."""
    length = values.shape[1]
    filters = _filters(length)
    found = values @ filters
    robust = [values[:, -1], *(median(values[:, -count:]) for count in (5, 13, 60))]
    levels = np.column_stack((found[:, :6], *robust))
    drift = (values[:, -1] - values[:, 0]) / max(length - 1, 1)
    pools = (found[:, 10:] - found[:, :1]) * filters[:, 10:].any(axis=0)
    return levels, np.column_stack((found[:, 6:10], drift)), pools
