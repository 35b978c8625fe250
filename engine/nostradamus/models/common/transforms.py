"""The searched transforms: log, seasonal adjustment, differencing, then scaling."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from nostradamus.models.base import Array, DataProfile, FitContext, History, Params, Space
from nostradamus.models.common import seasonal


def transform_space(shape: DataProfile) -> Space:
    if shape.season == 1:
        return {"log": (False, True), "difference": ("none", "first")}
    return {"log": (False, True), "adjust": (False, True), "difference": ("none", "first", "seasonal")}


def log_shift(y: Array) -> float | None:
    """What to add before a log, in the series' own units; None if it has negatives or only zeros."""
    low, mean = y.min(), y.mean()
    if low < 0 or mean <= 0:
        return None
    # Small values need no shift if the series grew smoothly out of them.
    if 0 < low < 0.1 * mean and np.abs(np.diff(np.log(y))).max() < 0.4:
        return 0.0
    return float(max(0.0, 0.1 * mean - low))


def typical_change(values: Array, season: int) -> float:
    """The mean absolute change over a season, or over a step if the history is short."""
    lag = season if len(values) > 1.5 * season else 1
    change = float(np.abs(values[lag:] - values[:-lag]).mean()) if len(values) > lag else 0.0
    return max(change, 0.02 * float(values.std())) or abs(float(values[-1])) or 1.0


@dataclass(frozen=True)
class Asinh:
    """The area hyperbolic sine around the median, which tames spikes and bears negative prices."""

    centre: float
    spread: float

    @classmethod
    def of(cls, y: Array, softness: float = 1.5) -> Self:
        spread = 1.48 * float(np.median(np.abs(y - np.median(y))))
        return cls(float(np.median(y)), softness * max(spread, 0.3 * y.std(), 1e-300))

    def apply(self, y: Array) -> Array:
        return np.asarray(np.arcsinh((y - self.centre) / self.spread))

    def invert(self, values: Array) -> Array:
        return np.asarray(np.sinh(values.clip(-20, 20)) * self.spread + self.centre)


@dataclass(frozen=True)
class Transform:
    """Fitted on one history, and valid for the same series at any later cutoff."""

    shift: float | None = None  # None for no log
    profiles: tuple[Array, ...] = ()
    origin: int = 0  # the position at which every profile begins
    lag: int = 0  # of the difference; 0 for none
    centre: float = 0.0
    scale: float = 1.0

    @classmethod
    def fit(cls, history: History, params: Params, context: FitContext) -> Self:
        """Reads ``log``, ``adjust`` and ``difference``. One that the history cannot bear is left out."""
        shift = log_shift(history.y) if params.get("log") else None
        values = history.y if shift is None else np.log(history.y + shift)
        scale = typical_change(values, context.season)
        profiles = tuple(seasonal.profiles(values, context.seasons)) if params.get("adjust") else ()
        lag = {"none": 0, "first": 1, "seasonal": context.season}[params.get("difference", "none")]
        if len(values) < 2 * lag + 2:
            lag = min(lag, 1, len(values) - 1)
        centre = 0.0 if lag else float(values.mean())
        return cls(shift, profiles, history.start + len(values), lag, centre, scale)

    def apply(self, history: History) -> Array:
        """The series as models see it: ``lag`` values shorter than the history."""
        level = self._level(history)
        if self.lag:
            level = level[self.lag :] - level[: -self.lag]
        return (level - self.centre) / self.scale

    def invert(self, history: History, ahead: Array) -> Array:
        """Turn transformed values for the steps after the history back into the series' units."""
        level = ahead * self.scale + self.centre
        if self.lag:
            padded = np.concatenate((self._level(history)[-self.lag :], level, np.zeros(-len(level) % self.lag)))
            level = padded.reshape(-1, self.lag).cumsum(axis=0).ravel()[self.lag : self.lag + len(ahead)]
        level = level + self._season(history.start + len(history.y), len(level))
        return level if self.shift is None else np.exp(np.minimum(level, 700)) - self.shift

    def _level(self, history: History) -> Array:
        values = history.y
        if self.shift is not None:
            # Values that came after the fit may be zero or negative.
            shifted = values + self.shift
            values = np.log(np.where(shifted > 0, shifted, np.abs(shifted).mean() * 0.01 + 1e-300))
        return values - self._season(history.start, len(values))

    def _season(self, first: int, count: int) -> Array | float:
        return sum((seasonal.repeat(effect, first - self.origin, count) for effect in self.profiles), 0.0)
