"""Means. The ensemble is weighed and calibrated for medians and bands, which say little of a skewed series' mean.

So where the mean of the bands is well above the median, it is blended with the median and with the series' recent and
long-run averages, by weights that gave the best totals in backtests.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.optimize import nnls

from nostradamus.evaluation.metrics import mean, ratio
from nostradamus.evaluation.splits import Fold
from nostradamus.models.base import Array
from nostradamus.planning.distribution import MEDIAN, mean_of
from nostradamus.preprocessing.series import Series

MEMORIES = (8, 50)  # steps, of the recent and the long-run average
SKEWED = (0.04, 0.12)  # the mean's lead over the median, as a share of it, at which blending begins and is complete
# Of the median and the two averages, before any evidence. The bands' own mean has the rest.
PRIOR, SPARSE_PRIOR = (0.1, 0.1, 0.1), (0.0, 0.4, 0.4)
MOST_LIFT = 2.0  # times the bands' mean
PRIOR_WINDOWS = 12.0  # the evidence that the prior is worth


def _averages(series: Sequence[Series], fold: Fold) -> Array:
    """By memory, series and cutoff: exponentially weighted averages of what came before; NaN unless all is >= 0."""
    reach = 5 * max(MEMORIES)
    decay = np.exp(-np.arange(reach)[::-1] / np.array(MEMORIES)[:, None])
    averages = np.empty((len(MEMORIES), len(series), len(fold.offsets)))
    for place, offset in enumerate(fold.offsets):
        recent = np.full((reach, len(series)), np.nan)
        for column, one in enumerate(series):
            y = one.y[: max(len(one.y) - offset, 0)][-reach:]
            recent[reach - len(y) :, column] = y
        average = ratio(decay @ np.nan_to_num(recent), decay @ ~np.isnan(recent))
        averages[:, :, place] = np.where((recent < 0).any(axis=0), np.nan, average)
    return averages


@dataclass(frozen=True)
class Means:
    """The bands' mean by series, cutoff and step, and on a first axis how far each other estimate would move it."""

    plain: Array
    moves: Array

    @classmethod
    def of(cls, series: Sequence[Series], fold: Fold, quantiles: Array) -> Self:
        plain, median = mean_of(quantiles), quantiles[MEDIAN]
        level = mean(plain, axis=2)[..., None]
        lead = np.nan_to_num(ratio(level - mean(median, axis=2)[..., None], level))
        averages = _averages(series, fold)[..., None]
        blended = np.interp(lead, SKEWED, (0, 1)) * ~np.isnan(averages[0])
        # An average sets only the level, and cannot lift a quiet night or season to that of the busy one before it.
        averages = np.nan_to_num(averages).clip(max=MOST_LIFT * level)
        shape = np.nan_to_num(ratio(plain, np.broadcast_to(level, plain.shape)))
        return cls(plain, blended * (np.array([median, *(averages * shape)]) - plain))

    def blend(self, weights: Sequence[float]) -> Array:
        return np.asarray(self.plain + np.tensordot(weights, self.moves, 1))


def fit_weights(backtests: Sequence[tuple[Means, Array, Array]], *, sparse: bool) -> tuple[float, float, float]:
    """Each backtest is the means, what happened, and a scale for each series. The weights sum to at most 1."""
    rows = [np.empty((4, 0))]
    for means, actual, scale in backtests:
        seen = ~np.isnan(actual - means.plain)
        totals = np.where(seen, [*means.moves, actual - means.plain], 0).sum(axis=3)
        # The median scale keeps a series that has hardly moved from outvoting the rest.
        rows.append((totals / (scale + np.median(scale))[:, None]).reshape(4, -1))
    table = np.hstack(rows)
    table = table[:, table[:3].any(axis=0)]
    prior = np.array(SPARSE_PRIOR if sparse else PRIOR)
    if size := np.sqrt((table**2).sum()):
        moves, miss = table[:3].T / size, table[3] / size
        # Series that share a calendar err together, so the prior never fades altogether.
        ridge = 0.6 * np.sqrt((miss @ miss + 1e-9) * (PRIOR_WINDOWS / len(miss) + 0.02))
        weights = nnls(np.vstack((moves, ridge * np.eye(3))), np.concatenate((miss, ridge * prior)))[0]
        prior = weights / max(1, weights.sum())
    return float(prior[0]), float(prior[1]), float(prior[2])
