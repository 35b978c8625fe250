"""What each value of a series would be expected to be, judged from the other values alone.

The expectation is a local level, seasonal effects, covariates' effects and what recurs on the same date in other years.
The parts are fitted in turn by medians, and each leaves out the value that it is for.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nostradamus.evaluation.metrics import mean
from nostradamus.models.base import Array
from nostradamus.preprocessing.effects.filters import Mask

Keys = NDArray[np.int64]
REACHES = (1, 2, 4, 8, 16)  # values on each side, that a level may be taken from
CYCLES = 8  # on each side, that a seasonal effect is taken from
ODD = 3.0  # deviations, beyond which a value is kept from the level and the covariates
ROUNDS = 3


@dataclass(frozen=True)
class Expectation:
    value: Array
    deviation: Array  # of a value from it
    alternatives: Array  # on a first axis: the same with the level before, and the level after


def median(values: Array) -> Array:
    """Over the last axis, of what is not NaN; far faster than nanmedian."""
    ordered, count = np.sort(values, axis=-1), np.sum(~np.isnan(values), axis=-1, keepdims=True)
    middle = np.take_along_axis(ordered, np.concatenate(((count - 1).clip(min=0) // 2, count // 2), axis=-1), axis=-1)
    return np.asarray(middle.mean(axis=-1))


def typical(errors: Array) -> float:
    """A standard deviation that a few wild errors do not sway, nor many that are exactly zero."""
    sizes = np.sort(np.abs(errors[~np.isnan(errors)]))
    if not len(sizes):
        return 0.0
    return float(np.sqrt(np.mean(np.minimum(sizes, 2 * sizes[int(0.85 * (len(sizes) - 1))]) ** 2)))


def neighbours(values: Array, reach: int, lag: int = 1) -> Array:
    """A row for each value: the ``reach`` before it and the ``reach`` after it, ``lag`` steps apart."""
    edge, steps = np.full(reach * lag, np.nan), np.arange(2 * reach)
    return np.concatenate((edge, values, edge))[np.arange(len(values))[:, None] + lag * (steps + (steps >= reach))]


def _level(values: Array, seen: Mask, reach: int, sides: slice = slice(None)) -> Array:
    """The median of the nearest values seen, along the usual slope, so that a trend does not bend the ends."""
    gap = max(1, min(4 * reach, len(values) // 4))
    drift = np.nan_to_num(median(values[gap:] - values[:-gap])) / gap * np.arange(len(values))
    level = np.full(len(values), np.nan)
    level[seen] = median(neighbours((values - drift)[seen], reach)[:, sides])
    return level + drift


def _best_reach(values: Array, calm: Array, *, one_sided: bool) -> int:
    def error(reach: int) -> float:
        level = _level(calm, ~np.isnan(values), reach, slice(reach if one_sided else None))
        # A short reach is swayed by an odd neighbour, so it must be clearly better to be chosen.
        return typical(values - level) * (1 + 0.25 / reach)

    return min((reach for reach in REACHES if reach < max(len(values) / 2, 2)), key=error)


def _filled(values: Array) -> Array:
    seen = np.flatnonzero(~np.isnan(values))
    return np.interp(np.arange(len(values)), seen, values[seen]) if len(seen) else np.zeros(len(values))


def _design(inputs: Array) -> Array:
    inputs = inputs - np.median(inputs, axis=0)
    return np.column_stack((np.ones(len(inputs)), inputs / (np.abs(inputs).max(axis=0) + 1e-300)))


def _effects(values: Array, inputs: Array) -> Array:
    """The covariates' effect on each value, by a robust ridge regression that leaves that value out."""
    seen, inputs = ~np.isnan(values), _design(inputs)
    target, weights = np.nan_to_num(values), seen.astype(float)
    for _ in range(4):
        inverse = np.linalg.inv(inputs.T * weights @ inputs + 0.05 * np.eye(inputs.shape[1]))
        miss = target - inputs @ (inverse @ (inputs.T @ (weights * target)))
        leverage = weights * (inputs @ inverse * inputs).sum(axis=1)
        usual = 2 * typical(miss[seen]) + 1e-300
        weights = seen * usual / np.maximum(np.abs(miss), usual)
    # What is seen only once, such as a first promotion, has no other value to be judged by, and is taken as it is.
    return np.asarray(target - np.where(leverage > 0.8, miss, miss / (1 - leverage.clip(max=0.8))))


def _recurring(miss: Array, calendars: Sequence[Keys], usual: float) -> Array:
    """For each value, what others with the same key in some calendar have in common, if that is out of the ordinary."""
    effect, odd = np.zeros(len(miss)), np.abs(miss) > 2 * usual
    for place, keys in enumerate(calendars):
        group = np.unique(keys, return_inverse=True)[1]
        peaks, sizes = np.bincount(group, odd), np.bincount(group, ~np.isnan(miss))
        order = np.flatnonzero(((peaks >= 2) & (2 * peaks >= sizes))[group] & ~np.isnan(miss))
        order = order[np.argsort(group[order], kind="stable")]
        for rows in np.split(order, np.flatnonzero(np.diff(group[order])) + 1) if len(order) else ():
            others = neighbours(miss[rows], min(len(rows) - 1, CYCLES))
            common = median(others)
            # A calendar serves where it explains the value. By the first, a peak that never failed is due regardless.
            due = (place == 0) & (len(rows) > 2) & ~(others * np.sign(common)[:, None] < ODD * usual).any(axis=1)
            better = np.abs(miss[rows] - common) < np.abs(miss[rows] - effect[rows])
            # Most others must agree. A lone one counts only where the history is too short for more.
            agreeing = (others * np.sign(common)[:, None] > (2.5 if len(rows) > 2 else ODD) * usual).sum(axis=1)
            clear = (agreeing > np.sum(~np.isnan(others), axis=1) / 2) & (len(rows) > 2 or np.median(sizes) < 3)
            effect[rows] = np.where(due | (better & clear), common, effect[rows])
    return effect


def roughly(values: Array, seasons: Sequence[int], inputs: Array) -> Array:
    """A quick expectation, from the level, the first season and the covariates."""
    value = _filled(_level(values, ~np.isnan(values), min(max(seasons[0] if seasons else 0, 4), 100)))
    value += _cycle(values - value, seasons[0]) if seasons else 0
    return value + (_effects(values - value, inputs) if inputs.size else 0)


def _cycle(values: Array, period: int) -> Array:
    return np.nan_to_num(median(neighbours(values, max(1, min(CYCLES, len(values) // period)), period)))


def expect(values: Array, seasons: Sequence[int], inputs: Array, calendars: Sequence[Keys]) -> Expectation:
    """``values`` is NaN in gaps. ``inputs`` has a column for each covariate; a calendar gives a key to each date."""
    size, seen = len(values), ~np.isnan(values)
    seasons = [period for period in seasons if size >= 3 * period]
    cycles, driven, yearly = np.zeros((len(seasons), size)), np.zeros(size), np.zeros(size)
    odd, near = np.zeros(size, dtype=bool), max(seasons[0] if seasons else 0, 8)
    # The first level spans whole seasons, and so holds none of them.
    level = _filled(_level(values, seen, min(near, 100)))
    for _ in range(ROUNDS):
        for place, period in enumerate(seasons):
            rest = values - level - driven - yearly - cycles.sum(axis=0) + cycles[place]
            cycles[place] = _cycle(rest, period)
        if inputs.size:
            driven = _effects(values - level - yearly - cycles.sum(axis=0), inputs)
        plain = values - cycles.sum(axis=0) - driven
        calm = np.where(odd, np.nan, plain - yearly)
        reach = _best_reach(plain - yearly, calm, one_sided=False)
        near = min(reach, _best_reach(plain - yearly, calm, one_sided=True))
        # Near an end the level is known from one side, where a long reach would lag behind it.
        ends = np.minimum(seen.cumsum(), seen[::-1].cumsum()[::-1]) <= reach
        level = _filled(np.where(ends, _level(calm, seen, near), _level(calm, seen, reach)))
        miss = plain - level
        usual = typical(miss)
        yearly = _recurring(miss, calendars, usual)
        sizes = np.nan_to_num(np.abs(miss - yearly))
        odd = (sizes > ODD * usual) & (sizes >= np.nan_to_num(neighbours(sizes, 1)).max(axis=1) / 1.5)

    value, errors = values - miss + yearly, miss - yearly
    reach = max(near, 2)
    sides = np.array([_level(calm, seen, reach, side) for side in (slice(reach), slice(reach, None))])
    deviation = _deviation(errors, seasons)
    # At an end, the level is known from one side only.
    one_sided = np.isnan(sides).any(axis=0)
    deviation[one_sided] *= max(1, typical(plain - yearly - sides[0]) / (typical(errors) + 1e-300))
    # A peak is less sure than an ordinary day, being known from a few others.
    deviation = np.hypot(deviation * np.where(yearly == 0, 1, 1.5), 0.15 * yearly)
    return Expectation(value, deviation, np.where(np.isnan(sides), value, value - level + sides))


def _deviation(errors: Array, seasons: Sequence[int]) -> Array:
    """The usual error, raised in noisy stretches and at noisy times of the season."""
    usual = typical(errors)
    deviation = np.full(len(errors), usual)
    for lag in (1, *seasons[:1]):
        around = neighbours(np.abs(errors), min(25, len(errors) // lag), lag)
        local = np.nan_to_num(1.25 * mean(np.minimum(around, 4 * median(around)[:, None]), axis=1))
        deviation = np.maximum(deviation, np.where(local > 1.3 * usual, local, 0))
    return deviation
