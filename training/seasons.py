"""Synthetic seasonal effects, each of about unit variance."""

import numpy as np

from nostradamus.models.base import Array
from training.draws import Draws, recur


def shapes(draw: Draws, period: int, count: int, smoothness: Array) -> Array:
    """By cycle, phase and series. Harmonics fall off as their number to the power of ``smoothness``."""
    strength = np.arange(1, period // 2 + 1)[:, None] ** -smoothness
    strength *= period / 2 / np.sqrt((strength**2).sum(axis=0))
    harmonics = np.zeros((count, period // 2 + 1, draw.count), complex)
    harmonics[:, 1:] = draw.rng.standard_normal((count, period // 2, 2 * draw.count)).view(complex) * strength
    return np.fft.irfft(harmonics, period, axis=1)


def _outline(draw: Draws, period: int, smoothness: Array) -> Array:
    """One cycle, often with sharp peaks or troughs."""
    shape = shapes(draw, period, 1, smoothness)[0]
    skew = draw.normal(0.1, 0.4)
    shape = np.expm1(skew * shape) / skew
    shape += (draw.rng.random(shape.shape) < 1.2 / period) * draw.normal(1, 3) * draw.chance(0.3)
    return (shape - shape.mean(axis=0)) / (shape.std(axis=0) + 1e-9)


def evolving(draw: Draws, period: int, change: Array, smoothness: Array) -> Array:
    """A shape that moves by ``change`` of its size from one cycle to the next."""
    count = draw.length // period + 2
    moves = shapes(draw, period, count, smoothness * draw.between(0.3, 1)) * change
    memory = np.minimum(np.where(draw.chance(0.6), 1, draw.between(0.5, 1)), 1 - change**2 / 2)
    cycles = _outline(draw, period, smoothness) + recur(moves, memory)
    first = draw.rng.integers(period)
    return cycles.reshape(-1, draw.count)[first : first + draw.length]


def working_week(draw: Draws, day: int, days: int) -> Array:
    """Days of ``day`` steps, with another shape and level at weekends and on the odd holiday."""
    count = draw.length // day + 2
    smoothness = draw.between(1, 2.5)
    weekly = draw.chance(0.7)
    usual = _outline(draw, day, smoothness)
    other = shapes(draw, day, 1, smoothness)[0] * draw.between(0, 0.6) - usual * draw.between(0, 0.6)
    other = (other + draw.normal(-0.4, 0.6)) * draw.around(0.7, 0.7) * weekly
    weekday = (np.arange(count)[:, None] + draw.rng.integers(days, size=draw.count)) % days
    off = (weekday == 0) * draw.between(0.5, 1) + (weekday == 1)
    off = np.maximum(off, draw.rng.random(off.shape) < 0.025 * draw.chance(0.5))
    habits = shapes(draw, day, days, smoothness)[np.arange(count) % days] * draw.around(0.07, 0.8) * weekly
    moves = shapes(draw, day, count, smoothness * draw.between(0.5, 1)) * draw.around(0.04, 1.2).clip(0, 0.4)
    cycles = usual + off[:, None] * other + habits + recur(moves, 1 - draw.log_between(0.02, 1))
    first = draw.rng.integers(day)
    return cycles.reshape(-1, draw.count)[first : first + draw.length]


def trading_days(draw: Draws) -> Array:
    """For months: how many more weekdays than usual each one has."""
    months = np.datetime64("1980-01") + np.arange(draw.length + 337)
    firsts = months.astype("datetime64[D]")
    excess = np.busday_count(firsts[:-1], firsts[1:]) - np.diff(firsts).astype(int) * 5 / 7
    return excess[draw.time + draw.rng.integers(336, size=draw.count)] / excess.std()


def moving_feast(draw: Draws, period: int) -> Array:
    """A yearly peak that falls a step early in some years, as Easter does."""
    years = draw.length // period + 1
    effect = np.zeros((years * period + period, draw.count))
    early = draw.rng.random((years, draw.count)) < 0.27
    places = np.arange(years)[:, None] * period + draw.rng.integers(1, period + 1, size=draw.count) - early
    effect[places, np.arange(draw.count)] = 2
    return effect[: draw.length]
