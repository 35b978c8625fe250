"""Overlapping fuzzy sets over a range of values. A value belongs to one set, or to two neighbours."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from nostradamus.models.base import Array

Indices = NDArray[np.int64]

MARGIN = 0.2
SKETCH_POINTS = 512
C_MEANS_ROUNDS = 15
_STEEPNESS = 4.5  # puts a Gaussian's neighbours three standard deviations away

# Each shape's membership at a distance from its centre, where the next centre is 1 away, and the inverse of that.
MEMBERSHIPS: dict[str, tuple[Callable[[Array], Array], Callable[[float], float]]] = {
    "triangular": (lambda distance: 1 - distance, lambda grade: 1 - grade),
    "trapezoidal": (lambda distance: np.minimum(1, 2 - 2 * distance), lambda grade: 1 - grade / 2),
    "gaussian": (
        lambda distance: np.exp(-_STEEPNESS * distance**2),
        lambda grade: math.sqrt(-math.log(max(grade, 1e-9)) / _STEEPNESS),
    ),
}


def sketch(values: Array) -> Array:
    """Evenly ranked values, lowest to highest: all that a partitioner needs of a long series."""
    ranks = np.linspace(0, len(values) - 1, min(len(values), SKETCH_POINTS))
    return np.sort(values)[ranks.round().astype(int)]


def _universe(values: Array) -> tuple[float, float]:
    low, high = float(values.min()), float(values.max())
    if high - low <= 1e-9 * abs(high):
        return low - 1 - abs(low), low + 1 + abs(low)
    return low - MARGIN * abs(low), high + MARGIN * abs(high)


def _distinct(centres: Array, count: int, values: Array) -> Array:
    """Ties in the data merge centres; halving the widest gaps brings them back to ``count``."""
    low, high = _universe(values)
    centres = np.sort(centres)
    kept = list(centres[np.diff(centres, prepend=-np.inf) > 1e-6 * (high - low)])
    while len(kept) < count:
        edges = [low, *kept, high]
        widest = int(np.diff(edges).argmax())
        kept.insert(widest, (edges[widest] + edges[widest + 1]) / 2)
    return np.array(kept)


def _grid(values: Array, count: int) -> Array:
    return np.linspace(*_universe(values), count)


def _entropy(values: Array, count: int) -> Array:
    """Entropy is greatest when every set holds as many values as the next."""
    ranked = sketch(values)
    centres = np.interp((np.arange(count) + 0.5) / count, np.linspace(0, 1, len(ranked)), ranked)
    return _distinct(centres, count, values)


def _c_means(values: Array, count: int) -> Array:
    """Fuzzy c-means with the usual exponent of 2, from an even start so that it needs no seed."""
    low, high = _universe(values)
    points = (sketch(values) - low) / (high - low)
    centres = np.linspace(points[0], points[-1], count)
    for _ in range(C_MEANS_ROUNDS):
        nearness = 1 / ((points - centres[:, None]) ** 2 + 1e-12)
        weights = (nearness / nearness.sum(axis=0)) ** 2
        centres = weights @ points / weights.sum(axis=1)
    return _distinct(low + centres * (high - low), count, values)


PARTITIONERS: dict[str, Callable[[Array, int], Array]] = {"grid": _grid, "entropy": _entropy, "cmeans": _c_means}


@dataclass(frozen=True)
class Partition:
    """Each set reaches to its neighbours' centres, and the outer two take in everything beyond them."""

    centres: Array
    membership: str = "triangular"
    alpha: float = 0.0  # a value leaves a set where its membership falls under this, unless it has no other

    def __len__(self) -> int:
        return len(self.centres)

    @cached_property
    def _reach(self) -> float:
        return min(1.0, max(0.5, MEMBERSHIPS[self.membership][1](self.alpha)))

    def _positions(self, values: Array) -> Array:
        return np.asarray(np.interp(values, self.centres, np.arange(len(self), dtype=float)))

    def _states(self, positions: Array) -> Indices:
        return (np.floor(positions - self._reach) + np.ceil(positions + self._reach)).astype(np.int64)

    def strongest(self, values: Array) -> Indices:
        return np.rint(self._positions(values)).astype(np.int64)

    def states(self, values: Array) -> Indices:
        """2i for a value in set i alone, and 2i + 1 for one in sets i and i + 1."""
        return self._states(self._positions(values))

    def fuzzify(self, values: Array) -> tuple[Indices, Array]:
        """Each value's two sets and its grades in them, on a new first axis. A lone set recurs with grade 0."""
        positions = self._positions(values)
        sets, present = sets_of(self._states(positions))
        return sets, MEMBERSHIPS[self.membership][0](np.abs(positions - sets)) * present


def sets_of(states: Indices) -> tuple[Indices, NDArray[np.bool_]]:
    """The two sets of each state, on a new first axis, and which of them count."""
    sets = np.array((states >> 1, (states + 1) >> 1))
    present = sets != sets[0]
    present[0] = True
    return sets, present
