"""What each value of a series would be expected to be, judged from the other values alone.

The expectation is a local level, seasonal effects, covariates' effects and what recurs on the same date in other years.
The parts are fitted in turn by medians, and each leaves out the value that it is for.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from nostradamus.models.base import Array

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
    sizes = np.abs(errors[~np.isnan(errors)])
    if not len(sizes):
        return 0.0
    return float(np.sqrt(np.mean(np.minimum(sizes, 2 * np.quantile(sizes, 0.85)) ** 2)))


def neighbours(values: Array, reach: int, lag: int = 1) -> Array:
    """A row for each value: the ``reach`` before it and the ``reach`` after it, ``lag`` steps apart."""
    padded = np.pad(values, reach * lag, constant_values=np.nan)
    return np.delete(sliding_window_view(padded, 2 * reach * lag + 1)[:, ::lag], reach, axis=1)


def _level(values: Array, reach: int, sides: slice = slice(None)) -> Array:
    """The neighbours' median, along the usual slope, so that a trend does not bend it at the ends."""
    gap = max(1, min(4 * reach, len(values) // 4))
    drift = np.nan_to_num(median(values[gap:] - values[:-gap])) / gap * np.arange(len(values))
    return np.asarray(median(neighbours(values - drift, reach)[:, sides]) + drift)


def _filled(values: Array) -> Array:
    seen = np.flatnonzero(~np.isnan(values))
    return np.interp(np.arange(len(values)), seen, values[seen]) if len(seen) else np.zeros(len(values))


def _effects(values: Array, inputs: Array) -> Array:
    """The covariates' effect on each value, by a robust ridge regression that leaves that value out."""
    seen = ~np.isnan(values)
    target, weights = np.nan_to_num(values), seen.astype(float)
    for _ in range(4):
        inverse = np.linalg.inv(inputs.T * weights @ inputs + 0.05 * np.eye(inputs.shape[1]))
        miss = target - inputs @ (inverse @ (inputs.T @ (weights * target)))
        leverage = weights * (inputs @ inverse * inputs).sum(axis=1)
        usual = 2 * typical(miss[seen]) + 1e-300
        weights = seen * usual / np.maximum(np.abs(miss), usual)
    # What is seen only once, such as a first promotion, has no other value to be judged by, and is taken as it is.
    return np.asarray(target - np.where(leverage > 0.8, miss, miss / (1 - leverage.clip(max=0.8))))


def _recurring(miss: Array, keys: Keys, usual: float) -> Array:
    """For each value, the median miss of the others with its key, where most of them are out of the ordinary."""
    odd = np.abs(miss) > 2 * usual
    effect = np.zeros(len(miss))
    order = np.flatnonzero(np.isin(keys, keys[odd]) & ~np.isnan(miss))
    order = order[np.argsort(keys[order], kind="stable")]
    for rows in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1):
        if len(rows) > 1 and odd[rows].sum() >= max(2, len(rows) / 2):
            others = median(neighbours(miss[rows], min(len(rows) - 1, CYCLES)))
            effect[rows] = np.where(np.abs(others) > 2 * usual, others, 0)
    return effect


def expect(values: Array, seasons: Sequence[int], inputs: Array, calendars: Sequence[Keys]) -> Expectation:
    """``values`` is NaN in gaps. ``inputs`` has a column for each covariate; a calendar gives a key to each date."""
    size = len(values)
    seasons = [period for period in seasons if size >= 3 * period]
    cycles, driven, yearly = np.zeros((len(seasons), size)), np.zeros(size), np.zeros(size)
    odd, reach = np.zeros(size, dtype=bool), max(seasons[0] if seasons else 0, 8)
    # The first level spans whole seasons, and so holds none of them.
    level = _filled(_level(values, min(reach, 100)))
    inputs = inputs - np.median(inputs, axis=0)
    inputs = inputs / (np.abs(inputs).max(axis=0) + 1e-300)
    inputs = np.column_stack((np.ones(size), inputs)) if inputs.size else inputs
    for _ in range(ROUNDS):
        for place, period in enumerate(seasons):
            rest = values - level - driven - yearly - cycles.sum(axis=0) + cycles[place]
            cycles[place] = np.nan_to_num(median(neighbours(rest, min(CYCLES, size // period), period)))
        if inputs.size:
            driven = _effects(values - level - yearly - cycles.sum(axis=0), inputs)
        plain = values - cycles.sum(axis=0) - driven
        calm = np.where(odd, np.nan, plain - yearly)
        levels = {reach: _filled(_level(calm, reach)) for reach in REACHES if reach < max(size / 2, 2)}
        # The shortest reach is swayed by an odd neighbour, so it must be clearly better to be chosen.
        reach = min(levels, key=lambda each: typical(plain - yearly - levels[each]) * (1 + 0.25 / each))
        level = levels[reach]
        miss = plain - level
        usual = typical(miss)
        found = np.array([np.zeros(size), *(_recurring(miss, keys, usual) for keys in calendars)])
        yearly = found[np.abs(np.nan_to_num(miss) - found + (found == 0) * 1e9 * usual).argmin(axis=0), np.arange(size)]
        sizes = np.nan_to_num(np.abs(miss - yearly))
        odd = (sizes > ODD * usual) & (sizes >= np.nan_to_num(neighbours(sizes, 1)).max(axis=1) / 1.5)

    value, errors = values - miss + yearly, miss - yearly
    reach = max(reach, 2)
    sides = np.array([_level(calm, reach, side) for side in (slice(reach), slice(reach, None))])
    deviation = _deviation(errors, seasons)
    # At an end, or beside a gap, the level is known from one side only.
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
        around = neighbours(np.abs(errors), min(20, len(errors) // lag), lag)
        local = np.nan_to_num(1.4826 * median(around))
        deviation = np.maximum(deviation, np.where(local > 1.3 * usual, local, 0))
    return deviation
