"""What a series has shown that it cannot do: go negative, pass a ceiling, run backwards, or sell while shut."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from nostradamus.ensemble.combination import Combined
from nostradamus.evaluation.splits import Fold
from nostradamus.models.base import Array
from nostradamus.preprocessing.series import LONGEST_HISTORY, Series
from nostradamus.utils.timestamps import DAY_SECONDS

FEWEST_HITS = 5  # of a ceiling, on separate occasions
FEWEST_RISES = 40  # steps without a fall, from which a series is a counter
FEWEST_CYCLES = 10  # in all of which an hour or a day was zero


def ceiling(y: Array) -> float:
    """Return the highest value if the series keeps running into it, and otherwise infinity."""
    top = y == y.max()
    if top.sum() < FEWEST_HITS or top.all() or np.count_nonzero(top[1:] & ~top[:-1]) < FEWEST_HITS - 1:
        return np.inf
    # Counts tie at every value. At a real limit, what would have gone past it piles up.
    counts = np.unique(y, return_counts=True)[1]
    return float(y.max()) if len(counts) > 5 and counts[-1] >= 3 * counts[-4:-1].max() else np.inf


def is_counter(y: Array) -> bool:
    """Whether it has never fallen, and stands still or jerks in a way that smooth growth does not."""
    if len(y) <= FEWEST_RISES or (changes := np.diff(y)).min() < 0 or np.count_nonzero(changes) < FEWEST_HITS:
        return False
    return bool((changes == 0).any() or len(y) > 2 * FEWEST_RISES)


def _idle(y: Array, stamps: Array) -> NDArray[np.bool_]:
    """Mark the coming steps whose time of day, or of the week, has always been zero while the series was alive."""
    idle, zero = np.zeros(len(stamps) - len(y), dtype=bool), y == 0
    if not zero.any() or not 0 < stamps[1] - stamps[0] <= 3 * DAY_SECONDS:
        return idle
    for cycle in (DAY_SECONDS, 7 * DAY_SECONDS):
        cells = np.unique(stamps % cycle, return_inverse=True)[1]
        zeros, sizes = (np.bincount(cells[: len(y)], part, cells.max() + 1) for part in (zero, ~np.isnan(y)))
        always = (zeros == sizes) & (sizes >= FEWEST_CYCLES)
        others = (zeros[~always].sum() + 1) / (sizes[~always].sum() + 2)
        idle |= (always & (others**sizes < 1e-4))[cells[len(y) :]]
    return idle


def limits_at(series: Series, offset: int, steps: int) -> Array:
    """Return the least and the most for each step after a cutoff, shape (2, steps), from the values before it."""
    end = max(len(series.y) - offset, 0)
    first = max(end - LONGEST_HISTORY, 0)
    limits, y = np.array([[-np.inf], [np.inf]]).repeat(steps, axis=1), series.y[first:end]
    if not (series.y[:end] < 0).any():
        limits[0] = 0
    if len(seen := y[~np.isnan(y)]) >= FEWEST_CYCLES:
        limits[0] = np.maximum(limits[0], seen[-1] if is_counter(seen) else -ceiling(-seen))
        limits[1] = ceiling(seen)
        limits[:, _idle(y, series.stamps[first : end + steps])] = 0
    return limits


def within_limits(series: Sequence[Series], fold: Fold, forecast: Combined) -> Combined:
    """Clip the forecast and its bounds in place."""
    limits = np.array([[limits_at(one, offset, fold.steps) for offset in fold.offsets] for one in series])
    low, high = limits[:, :, 0], limits[:, :, 1]
    forecast.bounds.clip(low, high, out=forecast.bounds)
    forecast.point.clip(low, high, out=forecast.point)
    return forecast
