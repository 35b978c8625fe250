"""Intervals: the members' own spread, corrected by how the ensemble really missed in backtests."""

from collections.abc import Sequence

import numpy as np
from scipy.special import stdtrit

from nostradamus.ensemble.weights import Backtests, average, combine
from nostradamus.models.base import Z80, Array

TAILS = 5  # degrees of freedom: forecast errors have heavier tails than a normal curve
HALF_WEIGHT_SAMPLES = 25.0  # the evidence at which backtests count as much as the models' own spread
STEP_GROUPS = 4


def spread(bands: Array, weights: Array, point: Array) -> Array:
    """The 80% band's width below and above the point. Members with no weight serve where none has a band."""
    own = np.stack((bands[:, 0] - bands[:, 1], bands[:, 2] - bands[:, 0]), axis=1).clip(min=0)
    own[~np.isfinite(own)] = np.nan
    width = average(own, weights)
    width = np.where(np.isnan(width), np.fmin.reduce(own, axis=0), width)
    disagreement = Z80 * np.sqrt(average((bands[:, 0] - point) ** 2, weights))
    return np.asarray(np.hypot(np.nan_to_num(width), 0.5 * np.nan_to_num(disagreement)))


def _quantile_ratio(level: float) -> float:
    return float(stdtrit(TAILS, 0.5 + level / 200) / stdtrit(TAILS, 0.9))


def multipliers(backtests: Sequence[Backtests], weights: Array, levels: Sequence[float], steps: int) -> Array:
    """By level and step: how many times its spread the band must reach."""
    misses, places, evidence = [np.empty(0)], [np.empty(0)], 0.0
    for part in backtests:
        point = combine(part.bands[:, 0], weights)
        below, above = spread(part.bands, weights, point)
        miss = np.abs(part.actual - point) / (np.where(part.actual < point, below, above) + 1e-9)
        misses.append(miss[~np.isnan(miss)].clip(max=50))
        places.append(part.step[~np.isnan(miss)])
        evidence += part.evidence
    miss, place = np.concatenate(misses), np.concatenate(places)
    usual = np.array([_quantile_ratio(level) for level in levels])
    if not len(miss) or not levels:
        return np.repeat(usual[:, None], steps, axis=1)

    def blend(prior: Array | float, seen: Array | float, share: Array | float) -> Array:
        return np.asarray(prior ** (1 - share) * np.maximum(seen, 0.05 * prior) ** share)

    size = blend(1.0, np.quantile(miss, 0.8), evidence / (evidence + HALF_WEIGHT_SAMPLES))
    # A far tail takes more evidence to judge, and so does a change along the horizon.
    beyond = evidence * (1 - np.array(levels) / 100)
    by_level = blend(size * usual, np.quantile(miss, np.array(levels) / 100), beyond / (beyond + HALF_WEIGHT_SAMPLES))
    groups = np.array_split(np.unique(place), min(STEP_GROUPS, len(np.unique(place))))
    sizes = np.array([np.quantile(miss[(place >= g[0]) & (place <= g[-1])], 0.8) for g in groups])
    by_group = blend(1.0, sizes / (np.quantile(miss, 0.8) + 1e-9), evidence / (evidence + 10 * HALF_WEIGHT_SAMPLES))
    by_step = np.interp(np.arange(steps), [group.mean() for group in groups], by_group)
    return np.outer(np.maximum.accumulate(by_level), by_step)
