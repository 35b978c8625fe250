"""Seasonal profiles by classical decomposition, shrunk where the cycles disagree."""

import numpy as np

from nostradamus.models.base import Array


def trend(values: Array, period: int) -> Array:
    """A centred moving average of one period, continued in a straight line at both ends."""
    sums = np.concatenate(([0.0], np.cumsum(values - values[0])))
    middle = (sums[period:] - sums[:-period]) / period + values[0]
    if period % 2 == 0:
        middle = (middle[1:] + middle[:-1]) / 2
    edge = np.arange(1, period // 2 + 1)
    reach = min(period, len(middle) - 1)
    before = middle[0] - edge[::-1] * (middle[reach] - middle[0]) / max(reach, 1)
    after = middle[-1] + edge * (middle[-1] - middle[-1 - reach]) / max(reach, 1)
    return np.concatenate((before, middle, after))


def cycles(values: Array, period: int) -> Array:
    """The detrended values, a row for each whole cycle, the last ending where the series does."""
    whole = len(values) // period * period
    return (values - trend(values, period))[-whole:].reshape(-1, period)


def _neighbourhood(power: Array) -> Array:
    return np.convolve(power, (1.0, 2.0, 3.0, 2.0, 1.0))[2:-2]


def profile(values: Array, period: int, memory: float = 6.0) -> Array:
    """The additive seasonal effect of the next ``period`` steps; zeros without two whole cycles.

    Cycles count less with age, by a factor of e every ``memory`` cycles. Each harmonic is shrunk by
    its share of noise, so a series with no season gets almost none and a long season comes out smooth.
    """
    if period < 2 or len(values) < 2 * period:
        return np.zeros(period)
    harmonics = np.fft.rfft(cycles(values, period))[:, 1:]
    weights = np.exp(np.arange(1 - len(harmonics), 1) / memory)
    weights /= weights.sum()
    mean = weights @ harmonics
    share = weights @ weights
    noise = weights @ np.abs(harmonics - mean) ** 2 * share / (1 - share)
    gain = np.clip(1 - _neighbourhood(noise) / (_neighbourhood(np.abs(mean) ** 2) + 1e-300), 0, 1)
    return np.fft.irfft(np.concatenate(([0], gain * mean)), period)


def repeat(effect: Array, first: int, count: int) -> Array:
    """A profile's values from step ``first`` on, where step 0 is the profile's first."""
    return effect[np.arange(first, first + count) % len(effect)]


def profiles(values: Array, periods: tuple[int, ...]) -> list[Array]:
    """A profile for each period that the history can support, each from what the shorter ones leave."""
    found: list[Array] = []
    for period in periods:
        # Two cycles of hundreds of steps add more noise than shape to a shorter season.
        if len(values) >= (3 if found and period > 200 else 2) * period:
            # Days and weeks are many and noisy; years are few and drift.
            found.append(profile(values, period, memory=6.0 if period in (4, 12, 52) else 16.0))
            values = values - repeat(found[-1], -len(values), len(values))
    return found
