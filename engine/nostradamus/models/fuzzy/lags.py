"""Which lags are worth reading: by autocorrelation, or by partial mutual information."""

from collections.abc import Sequence

import numpy as np

from nostradamus.models.base import Array
from nostradamus.models.common.correlations import autocorrelation, partial_autocorrelation

SHUFFLES = 10
SIGNIFICANT = 3.0  # standard deviations above the shuffles; high, because it is the best of many that is tested
SMOOTHINGS = 4  # one pass of a kernel regression flattens peaks, and leaves them to be found again in other lags


def lag_rows(values: Array, lags: Sequence[int]) -> Array:
    """A row for each value that has all its lags: those lags, then the value."""
    return values[np.arange(max(lags), len(values))[:, None] - np.array([*lags, 0])]


def telling_lags(values: Array, depth: int) -> list[int]:
    """Lags 1 to ``depth``, the largest partial autocorrelation first."""
    return _largest_first(partial_autocorrelation(autocorrelation(values, depth)))


def seed_lags(values: Array, depth: int) -> list[int]:
    """Lags 1 to ``depth``, taking the best by partial and by plain autocorrelation in turn."""
    pairs = zip(telling_lags(values, depth), _largest_first(autocorrelation(values, depth)), strict=True)
    return list(dict.fromkeys(lag for pair in pairs for lag in pair))


def _largest_first(correlations: Array) -> list[int]:
    return [int(place) + 1 for place in np.argsort(-np.abs(correlations).round(9), kind="stable")]


def _kernels(columns: Array, dimensions: int) -> np.ndarray:
    """For each column, the Gaussian kernel between every two rows, at Silverman's width."""
    width = (4 / ((dimensions + 2) * len(columns))) ** (1 / (dimensions + 4))
    scaled = np.ascontiguousarray((columns / (columns.std(axis=0) * width * 2**0.5 + 1e-9)).T, dtype=np.float32)
    gaps = scaled[:, :, None] - scaled[:, None, :]
    gaps *= gaps
    # In place, and floored: fresh memory and denormal numbers would each cost more than the sums.
    return np.exp(np.negative(np.minimum(gaps, 20, out=gaps), out=gaps), out=gaps)


def _unexplained(columns: Array, given: Array) -> Array:
    """What is left after a linear and then a kernel regression on ``given``."""
    design = np.column_stack((np.ones(len(given)), given))
    left = columns - design @ np.linalg.lstsq(design, columns)[0]
    if not given.size:
        return left
    nearness = _kernels(given, given.shape[1]).prod(axis=0).astype(float)
    np.fill_diagonal(nearness, 0)
    # The 1 is a neighbour that says "nothing", for rows that have no other.
    nearness /= nearness.sum(axis=1, keepdims=True) + 1
    for _ in range(SMOOTHINGS):
        left -= nearness @ left
    return left


def _information(inputs: np.ndarray, target: np.ndarray) -> Array:
    """The mutual information of each input and the target, from their kernels."""
    joint = np.einsum("cij,ij->ci", inputs, target)
    return np.asarray(np.log(len(target) * joint / (inputs.sum(axis=2) * target.sum(axis=1))).mean(axis=1))


def informative_lags(values: Array, candidates: Sequence[int], most: int, seed: int = 0) -> list[int]:
    """Add the lag that tells most beyond those chosen, while it tells more than it would if shuffled.

    The cost grows as the square of the number of values.
    """
    rows = lag_rows(values, candidates)
    random = np.random.default_rng(seed)
    chosen, free = list[int](), list(range(len(candidates)))
    while free and len(chosen) < most:
        left = _unexplained(rows[:, [*free, -1]], rows[:, chosen])
        kernels = _kernels(left, 2)
        information = _information(kernels[:-1], kernels[-1])
        best = int(information.argmax())
        if chosen:
            shuffled = random.permuted(np.tile(left[:, best], (SHUFFLES, 1)), axis=1).T
            chance = _information(_kernels(shuffled, 2), kernels[-1])
            if information[best] <= chance.mean() + SIGNIFICANT * chance.std(ddof=1):
                break
        chosen.append(free.pop(best))
    return sorted(candidates[place] for place in chosen)
