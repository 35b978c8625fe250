"""A view of a series is a power of it, centred and scaled, so that the network never sees its units."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from nostradamus.models.base import Array

POWERS = (1.0, 0.5, 0.0)  # 0 stands for the log; a series with negative values has only the first
NO_FLOOR = -1e4


def _bend(values: Array, power: Array, shift: Array) -> Array:
    bent = values.copy()
    root, log = power[:, 0] == 0.5, power[:, 0] == 0
    bent[root] = 2 * np.sqrt(np.maximum(values[root], 0))
    bent[log] = np.log(np.maximum(values[log] + shift[log], 1e-4))
    return bent


@dataclass(frozen=True)
class View:
    """Every field is a column, with a row for each series."""

    power: Array
    unit: Array
    shift: Array
    centre: Array
    scale: Array
    signed: Array

    @classmethod
    def of(cls, y: Array, power: Array, season: int) -> Self:
        power = power[:, None]
        unit = np.abs(y).mean(axis=1, keepdims=True)
        unit[unit == 0] = 1
        lowest = y.min(axis=1, keepdims=True) / unit
        shift = np.maximum(0.1 - lowest, 0)
        bent = _bend(y / unit, power, shift)
        lag = season if y.shape[1] > 1.5 * season else 1
        changes = np.abs(bent[:, lag:] - bent[:, :-lag])
        scale = changes.sum(axis=1, keepdims=True) / max(changes.shape[1], 1)
        scale = np.maximum(scale, 0.01 * np.ptp(bent, axis=1, keepdims=True))
        scale[scale < 1e-13] = 0.1  # a constant has no scale but its own size
        return cls(power, unit, shift, bent[:, -season:].mean(axis=1, keepdims=True), scale, lowest < 0)

    def apply(self, y: Array) -> Array:
        return (_bend(y / self.unit, self.power, self.shift) - self.centre) / self.scale

    def invert(self, seen: Array) -> Array:
        bent = seen * self.scale + self.centre
        values = np.where(self.power == 0, np.exp(np.minimum(bent, 30)) - self.shift, np.maximum(bent, 0) ** 2 / 4)
        values = np.where(self.power == 1, bent, values)
        return np.where(self.signed, values, np.maximum(values, 0)) * self.unit

    @property
    def zero(self) -> Array:
        return self.apply(np.zeros_like(self.unit))

    @property
    def floor(self) -> Array:
        """Zero as the network sees it, for a series that has never been below it."""
        return np.where(self.signed, NO_FLOOR, np.maximum(self.zero, NO_FLOOR))
