"""What backtests are compared with, and the scale that puts series on an equal footing."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from nostradamus.evaluation.metrics import seasonal_naive_error
from nostradamus.evaluation.splits import Fold
from nostradamus.models.base import Array
from nostradamus.preprocessing.series import Series


def actuals(series: Sequence[Series], fold: Fold) -> Array:
    return np.array([one.actual(fold.offsets, fold.steps) for one in series])


def validation_actuals(series: Sequence[Series], folds: Sequence[Fold]) -> Array:
    return np.concatenate([actuals(series, fold) for fold in folds], axis=1)


def scales(series: Sequence[Series], season: int) -> Array:
    """Each series' seasonal-naive error, kept above zero so that a flat one cannot outvote the rest."""

    def scale(y: Array) -> float:
        seen = y[~np.isnan(y)]
        if not len(seen):
            return 1.0
        error, deviation = seasonal_naive_error(y, season), float(seen.std())
        return max(error if error > 0 else deviation, 0.02 * deviation) or abs(float(seen[0])) or 1.0

    return np.array([scale(one.y) for one in series])


def disturbed_by(aside: NDArray[np.bool_], offsets: Sequence[int], steps: int) -> NDArray[np.bool_]:
    """Mark, by cutoff and step, the forecasts of a value set aside, or from one. ``aside`` ends with the series."""
    padded = np.concatenate((np.zeros(max(offsets) + 1, dtype=bool), aside, np.zeros(steps, dtype=bool)))
    origins = len(padded) - steps - np.array(offsets)[:, None]
    return np.asarray(padded[origins + np.arange(steps)] | padded[origins - 1])
