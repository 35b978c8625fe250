"""Each step's distribution: straight lines, against the normal score, between the ensemble's quantiles."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from nostradamus.models.base import Array
from nostradamus.options import PATH_LEVELS

_TAILS = 0.5 - np.array(PATH_LEVELS) / 200
PROBABILITIES = np.concatenate((_TAILS[::-1], [0.5], 1 - _TAILS))
NAMES = [f"q{100 * probability:g}" for probability in PROBABILITIES]
MEDIAN = len(PATH_LEVELS)
_SCORES = ndtri(PROBABILITIES)
_MASS = np.diff([0, *PROBABILITIES[1:-1], 1])  # of each segment; the outer ones take the far tails, at their ends


def locate(scores: Array) -> tuple[NDArray[np.intp], Array]:
    """The segment that each normal score falls in, and how far along it, from 0 to 1."""
    position = np.interp(scores, _SCORES, np.arange(len(_SCORES)))
    segment = position.astype(np.intp).clip(max=len(_MASS) - 1)
    return segment, position - segment


def _mean_positions() -> Array:
    density = np.exp(-(_SCORES**2) / 2) / np.sqrt(2 * np.pi)
    inside = (-np.diff(density) - _SCORES[:-1] * np.diff(ndtr(_SCORES))) / np.diff(_SCORES)
    inside[-1] += 1 - PROBABILITIES[-1]
    return np.asarray(inside / _MASS)


_ALONG = _mean_positions()


def quantiles_of(median: Array, bounds: Array) -> Array:
    """Ascending on a new first axis. ``bounds`` is by PATH_LEVELS, then (low, high), then as the median."""
    below = np.minimum.accumulate(np.minimum(bounds[:, 0], median))
    above = np.maximum.accumulate(np.maximum(bounds[:, 1], median))
    return np.concatenate((below[::-1], median[None], above))


def mean_of(quantiles: Array) -> Array:
    # As offsets from the median, so that a constant gives back exactly its value.
    weights = np.append(_MASS * (1 - _ALONG), 0) + np.append(0, _MASS * _ALONG)
    return np.asarray(quantiles[MEDIAN] + np.tensordot(weights, quantiles - quantiles[MEDIAN], 1))


def deviation_of(quantiles: Array) -> Array:
    """About the standard deviation, judged from the 95% band."""
    return np.asarray((quantiles[-2] - quantiles[1]) / (_SCORES[-2] - _SCORES[1]))


def segments(quantiles: Array, mean: Array) -> tuple[Array, Array]:
    """The start and the length of each segment, on the first axis, of a distribution with this mean.

    The mass between two quantiles moves toward one of them, which leaves the bands as they are. Only
    where that is not enough, as with very sparse demand, is the rest scaled away or put in the top segment.
    """
    start, length = quantiles[:-1], np.diff(quantiles, axis=0)
    lacking = mean - mean_of(quantiles)
    room = np.where(lacking > 0, np.tensordot(_MASS * (1 - _ALONG), length, 1), np.tensordot(_MASS * _ALONG, length, 1))
    lean = np.divide(lacking, room, out=np.zeros_like(room), where=room > 0).clip(-1, 1)
    start, length = start + lean.clip(min=0) * length, length * (1 - np.abs(lean))
    lacking -= lean * room
    lacking[np.abs(lacking) <= 1e-12 * np.abs(mean)] = 0
    start[-1] += lacking.clip(min=0) / _MASS[-1]
    above = mean - lacking - quantiles[0]
    shrink = np.divide(lacking, above, out=np.zeros_like(above), where=above > 0).clip(-1, 0)
    return start + shrink * (start - quantiles[0]), length * (1 + shrink)
