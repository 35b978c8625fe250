"""What backtests are compared with, and the scale that puts series on an equal footing."""

from collections.abc import Sequence

import numpy as np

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
        error = np.nan_to_num(seasonal_naive_error(y, season)) or float(seen.std())
        return max(float(error), 0.02 * float(seen.std())) or abs(float(seen[0])) or 1.0

    return np.array([scale(one.y) for one in series])
