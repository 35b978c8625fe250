"""Random parameters and processes for a block of series. Paths are by time and series."""

import numpy as np
from numpy.typing import NDArray

from nostradamus.models.base import Array


def recur(shocks: NDArray, memory: NDArray) -> NDArray:
    """Each value keeps ``memory`` of the one before: a first-order autoregression, in place."""
    for time in range(1, len(shocks)):
        shocks[time] += memory * shocks[time - 1]
    return shocks


class Draws:
    """A parameter has one value for each series."""

    def __init__(self, rng: np.random.Generator, length: int, count: int) -> None:
        self.rng, self.length, self.count = rng, length, count
        self.time = np.arange(length)[:, None]

    def chance(self, probability: float | Array) -> NDArray[np.bool_]:
        return self.rng.random(self.count) < probability

    def between(self, low: float, high: float) -> Array:
        return self.rng.uniform(low, high, self.count)

    def log_between(self, low: float, high: float) -> Array:
        return np.exp(self.between(np.log(low), np.log(high)))

    def normal(self, mean: float = 0.0, spread: float = 1.0) -> Array:
        return self.rng.normal(mean, spread, self.count)

    def around(self, middle: float | Array, spread: float) -> Array:
        """Log-normal."""
        return middle * np.exp(self.normal(0, spread))

    def white(self) -> Array:
        return self.rng.standard_normal((self.length, self.count))

    def events(self, rate: float | Array) -> Array:
        """Zero but for rare normal values, at ``rate`` a step."""
        found = np.zeros((self.length, self.count))
        series = np.repeat(np.arange(self.count), self.rng.poisson(np.minimum(rate, 1) * self.length, self.count))
        found[self.rng.integers(self.length, size=len(series)), series] = self.rng.standard_normal(len(series))
        return found

    def wander(self, span: float | Array, shocks: Array | None = None) -> Array:
        """Stationary with unit variance, and forgetting by a factor of e every ``span`` steps."""
        memory = np.exp(-1 / np.asarray(span))
        shocks = (self.white() if shocks is None else shocks) * np.sqrt(1 - memory**2)
        shocks[0] = self.normal()
        return recur(shocks, memory)

    def swell(self, span: float | Array) -> Array:
        """A cheap smooth path of about unit variance that changes over ``span`` steps."""
        stride = max(1, int(np.min(span) / 2))
        knots = Draws(self.rng, self.length // stride + 3, self.count).wander(span / stride)
        place, part = np.divmod(np.arange(self.length) + self.rng.integers(stride), stride)
        return knots[place] + (part / stride)[:, None] * np.diff(knots, axis=0)[place]

    def cycle(self, period: Array, span: Array) -> Array:
        """A stochastic cycle of unit variance that loses its phase over ``span`` steps."""
        memory = np.exp(-1 / span)
        shocks = (self.white() * np.sqrt(2 * (1 - memory**2))).astype(complex)
        shocks[0] = self.normal() + 1j * self.normal()
        return recur(shocks, memory * np.exp(2j * np.pi / period)).real
