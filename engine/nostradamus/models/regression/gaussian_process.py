"""A Gaussian process on the last weeks of a series with a daily cycle, and on its known covariates.

The kernel is a weighted sum. Each term says that two steps are alike in one way, such as the time of day or the
covariates, and how quickly that fades with the days between them. The weights are fitted to each series.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import cho_factor, cho_solve, lapack

from nostradamus.models.base import (
    Z80,
    Array,
    DataProfile,
    FitContext,
    Fitted,
    History,
    Model,
    ModelError,
    Params,
    Prediction,
)
from nostradamus.models.common.calendar_features import steps_in_a_day
from nostradamus.models.common.transforms import Asinh
from nostradamus.utils import timestamps
from nostradamus.utils.timestamps import DAY_SECONDS

Kernel = Literal["time", "day type", "linear", "covariates", "covariates and day type"]

# The work grows with the cube of the rows, so finer steps get fewer days. More than four weeks gains nothing.
FEWEST_DAYS, MOST_DAYS, ROWS = 14, 28, 672
FINEST_DAY, MOST_DAYS_AHEAD = 96, 7
ANY_HOUR, NEAR_HOURS, SAME_HOUR = np.inf, 0.3, 0.04  # squared length scales of the periodic kernel
LENGTH_SCALE = 1.8  # of the standardised covariates
ROUNDS = 4  # of raising the marginal likelihood. Stopping early keeps the weights near their first values.
NOISE, LEAST_NOISE, LEAST_WEIGHT = 0.006, 1e-3, 1e-4
OUTLYING = 2.0  # leave-one-out standard deviations, past which a value counts for less


@dataclass(frozen=True)
class _Term:
    kernel: Kernel
    hours: float
    memory: float  # days, over which it falls by a factor of e
    weight: float  # before fitting, as a share of the series' variance


TERMS = (
    _Term("time", ANY_HOUR, 0.15, 0.01),
    _Term("time", ANY_HOUR, 1, 0.017),
    _Term("time", ANY_HOUR, 8, 0.03),
    _Term("time", SAME_HOUR, 60, 0.009),
    _Term("time", SAME_HOUR, 2, 0.007),
    _Term("time", NEAR_HOURS, 2, 0.013),
    _Term("day type", SAME_HOUR, 60, 0.005),
    _Term("day type", NEAR_HOURS, 60, 0.016),
    _Term("linear", ANY_HOUR, 100, 0.12),
    _Term("linear", ANY_HOUR, 1, 0.018),
    _Term("covariates", ANY_HOUR, 100, 0.045),
    _Term("covariates", ANY_HOUR, 3, 0.023),
    _Term("covariates", ANY_HOUR, 0.5, 0.016),
    _Term("covariates", SAME_HOUR, 10, 0.007),
    _Term("covariates and day type", NEAR_HOURS, 30, 0.02),
)


def _by_lag(values: Array) -> Array:
    """The matrix whose entry (i, j) is ``values[abs(i - j)]``, without storing it."""
    return sliding_window_view(np.concatenate((values[:0:-1], values)), len(values))[::-1]


def _inverse(covariance: Array) -> Array:
    lower = np.tril(lapack.dpotri(cho_factor(covariance, lower=True, check_finite=False)[0], lower=True)[0])
    return np.asarray(lower + np.tril(lower, -1).T)


def _covariate_kernels(known: Array, y: Array, day: int) -> tuple[Array, Array]:
    """Return the linear kernel and the squared-exponential one."""
    seen = known[: len(y)]
    varies = np.ptp(seen, axis=0) > 0
    inputs = (known[:, varies] - seen[:, varies].mean(axis=0)) / seen[:, varies].std(axis=0)
    inputs /= np.sqrt(max(inputs.shape[1], 1))
    # Distance counts most along the mix of covariates that best explains the changes from day to day.
    changes = inputs[day : len(y)] - inputs[: len(y) - day]
    mix = inputs @ np.linalg.solve(changes.T @ changes + np.eye(inputs.shape[1]), changes.T @ (y[day:] - y[:-day]))
    places = np.column_stack((inputs, mix / (mix[: len(y)].std() + 1e-9))) / LENGTH_SCALE
    halves = (places**2).sum(axis=1) / 2
    return inputs @ inputs.T, np.exp(places @ places.T - halves - halves[:, None])


@dataclass(frozen=True)
class _Window:
    """The last weeks, standardised, and the kernel's parts over them and the steps ahead."""

    y: Array
    mean: float
    deviation: float
    kernels: dict[Kernel, Array | float]
    fading: Array  # by term and lag

    @classmethod
    def of(cls, history: History, scaling: Asinh, day: int, ahead: int) -> Self:
        y = scaling.apply(history.y[-int(np.clip(ROWS // day, FEWEST_DAYS, MOST_DAYS)) * day :])
        mean, deviation = float(y.mean()), float(y.std()) + 1e-9
        y, steps = (y - mean) / deviation, slice(len(history.y) - len(y), len(history.y) + ahead)
        linear, near = _covariate_kernels(history.known[steps], y, day)
        # A working day, a Saturday or a Sunday. The last two are half alike.
        kind = (timestamps.weekday((history.stamps[steps] // DAY_SECONDS).astype(np.int64)) - 4).clip(0)
        day_type = np.array([[1, 0, 0], [0, 1, 0.5], [0, 0.5, 1]])[:, kind][kind]
        days = np.arange(len(kind)) / day
        fading = np.array([np.exp(-days / term.memory - np.sin(np.pi * days) ** 2 / term.hours) for term in TERMS])
        kernels: dict[Kernel, Array | float] = {
            "time": 1.0,
            "day type": day_type,
            "linear": linear,
            "covariates": near,
            "covariates and day type": near * day_type,
        }
        return cls(y, mean, deviation, kernels, fading)

    def covariance(self, weights: Array) -> Array:
        """The last weight is the noise's."""
        total = weights[-1] * np.eye(self.fading.shape[1])
        for name, kernel in self.kernels.items():
            total += kernel * _by_lag(weights[:-1] * [term.kernel == name for term in TERMS] @ self.fading)
        return np.asarray(total)

    def overlaps(self, matrix: Array) -> Array:
        """The sum of ``matrix`` times each term's kernel, entry by entry, and last times the noise's."""
        products = {name: matrix * kernel for name, kernel in self.kernels.items()}
        sums = [
            np.einsum("ij,ij", products[term.kernel], _by_lag(fading))
            for term, fading in zip(TERMS, self.fading, strict=True)
        ]
        return np.array([*sums, np.trace(matrix)])


class GaussianProcess(Model):
    """It follows a changing relation to the covariates, such as a merit order, and needs only weeks of history."""

    def suits(self, shape: DataProfile) -> bool:
        day = steps_in_a_day(shape.step_seconds)
        fits = FEWEST_DAYS * day <= shape.length and shape.horizon <= MOST_DAYS_AHEAD * day
        return shape.covariates and day in shape.seasons and day <= FINEST_DAY and fits

    def reads_known(self, params: Params) -> bool:
        return True

    def defaults(self, shape: DataProfile) -> list[Params]:
        return [{"effects": False}]

    def fit(self, histories: Sequence[History], params: Params, context: FitContext) -> Fitted:
        (history,) = histories
        day = steps_in_a_day(context.step_seconds) or context.season
        if day > FINEST_DAY or context.horizon > ROWS or len(history.y) <= 2 * day:
            raise ModelError(
                f"It needs over two days, or seasons, of at most {FINEST_DAY} steps, and forecasts at most {ROWS}."
            )
        scaling = Asinh.of(history.y[-365 * day :])
        window, weights = _Window.of(history, scaling, day, 0), np.array([*(term.weight for term in TERMS), NOISE])
        for _ in range(ROUNDS):
            # At the marginal likelihood's peak, the two sides of this ratio are equal for every weight.
            precision = _inverse(window.covariance(weights))
            pulls = precision @ window.y
            weights = weights * window.overlaps(np.outer(pulls, pulls)) / window.overlaps(precision).clip(min=1e-12)
            weights = weights.clip(min=[*[LEAST_WEIGHT] * len(TERMS), LEAST_NOISE])
        return _Fitted(scaling, day, context.horizon, weights)


@dataclass(frozen=True)
class _Fitted(Fitted):
    scaling: Asinh
    day: int
    horizon: int
    weights: Array

    def predict(self, histories: Sequence[History]) -> Prediction:
        return Prediction(*np.stack([self._bands(history) for history in histories], axis=1))

    def _bands(self, history: History) -> Array:
        window = _Window.of(history, self.scaling, self.day, self.horizon)
        covariance, count = window.covariance(self.weights), len(window.y)
        seen, across = covariance[:count, :count], covariance[count:, :count]
        precision = _inverse(seen)
        variance = np.diag(covariance)[count:] - (across @ precision * across).sum(axis=1)
        misses = precision @ window.y / np.sqrt(np.diag(precision))
        noise = ((misses / OUTLYING) ** 2 - 1).clip(min=0) / np.diag(precision)
        point = across @ cho_solve(cho_factor(seen + np.diag(noise), check_finite=False), window.y)
        bands = point + Z80 * np.sqrt(variance.clip(min=0)) * np.array([[0], [-1], [1]])
        return self.scaling.invert(bands * window.deviation + window.mean)
