"""What the fuzzy models share: when a preset tries them, their usual transforms, and forecasting step by step."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from nostradamus.models.base import Array, DataProfile, History, Model, Params
from nostradamus.models.common.transforms import Transform

SHORTEST = 24
MOST_SERIES = 20  # beyond this, models that learn across series are both better and cheaper

ADJUSTED_LEVELS: Params = {"log": True, "adjust": True, "difference": "none"}
ADJUSTED_CHANGES: Params = {"log": True, "adjust": True, "difference": "first"}


class FuzzyModel(Model):
    def suits(self, shape: DataProfile) -> bool:
        return shape.series <= MOST_SERIES and shape.length >= SHORTEST and not shape.sparse


def transformed(transform: Transform, history: History, latest: int | None = None) -> Array:
    """The series as the rules see it, rounded so that ties fall the same way whatever the units."""
    return transform.apply(history if latest is None else ending(history, latest + transform.lag)).round(9)


def ending(history: History, count: int) -> History:
    cut = max(0, len(history.y) - count)
    return replace(
        history,
        y=history.y[cut:],
        start=history.start + cut,
        known=history.known[cut:],
        past=history.past[cut:],
        stamps=history.stamps[cut:],
    )


def in_own_units(transform: Transform, histories: Sequence[History], ahead: Array) -> Array:
    """Undo the transform on a row of forecasts for each history."""
    pairs = zip(histories, ahead, strict=True)
    return np.array([transform.invert(ending(history, transform.lag + 1), row) for history, row in pairs])


def recurse(next_value: Callable[[Array], Array], recent: Array, steps: int) -> Array:
    """Feed forecasts back in. ``recent`` has time on its first axis, as has the result."""
    path = np.concatenate((recent, np.empty((steps, *recent.shape[1:]))))
    for end in range(len(recent), len(path)):
        path[end] = next_value(path[:end])
    return path[len(recent) :]
