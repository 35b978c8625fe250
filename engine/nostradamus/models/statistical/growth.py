"""Growth curves: exponential, logistic and Gompertz, averaged by how well each fits."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nostradamus.models.base import Z80, Array, DataProfile, FitContext, Fitted, History, Model, Params, Prediction
from nostradamus.models.common import seasonal

MOST_POINTS = 120  # a longer history is thinned to this for the fit
REFINEMENTS = 8  # steps of Gauss-Newton from the best of a grid
_GRID = np.array([(middle, rate) for middle in np.linspace(-1.2, 1.2, 13) for rate in np.log(np.geomspace(0.5, 24, 9))])


def grows_smoothly(y: Array) -> bool:
    """Whether a series has risen by half or more, with little noise beside its rise."""
    y = y[~np.isnan(y)]
    if len(y) < 8 or y[len(y) // 2 :].min() <= 0:
        return False
    early, late = y[: len(y) // 4].mean(), y[-(len(y) // 4) :].mean()
    return bool(late > 1.5 * early and np.abs(np.diff(y)).mean() < 0.12 * (late - early))


def _shapes(kind: str, settings: Array, time: Array) -> Array:
    """Return curves (settings, time) of any height. ``time`` runs from -1 to 0 over the history."""
    middle, rate = settings[:, :1], np.exp(settings[:, 1:].clip(-4, 4))
    if kind == "exponential":
        return np.asarray(np.exp((rate * time).clip(-50, 50)))
    fall = np.exp((rate * (middle - time)).clip(-50, 5 if kind == "gompertz" else 50))
    return np.asarray(np.exp(-fall) if kind == "gompertz" else 1 / (1 + fall))


def _fit(kind: str, y: Array, time: Array, weights: Array) -> tuple[Array, float]:
    """Return the settings and the height that minimise the weighted squares."""

    def misses(settings: Array) -> tuple[Array, Array]:
        curves = _shapes(kind, settings, time) * weights
        heights = curves @ (y * weights) / ((curves**2).sum(axis=1) + 1e-300)
        return y * weights - heights[:, None] * curves, heights

    best = _GRID[(misses(_GRID)[0] ** 2).sum(axis=1).argmin()]
    for _ in range(REFINEMENTS):
        near = misses(best + 1e-5 * np.array([[0, 0], [1, 0], [0, 1]]))[0]
        slopes = (near[1:] - near[0]) / 1e-5
        moments = slopes @ slopes.T
        step = np.linalg.solve(moments + (1e-9 * moments.trace() + 1e-300) * np.eye(2), -slopes @ near[0])
        tried = best + step.clip(-1, 1) * np.array([[1], [0.3], [0.1], [0]])
        best = tried[np.nan_to_num((misses(tried)[0] ** 2).sum(axis=1), nan=np.inf).argmin()]
    return best[None], float(misses(best[None])[1][0])


def _forecast(y: Array, horizon: int) -> tuple[Array, Array]:
    """Return the forecast and its standard deviation, for a series near 1 at its end."""
    places = np.arange(len(y))[:: -max(1, len(y) // MOST_POINTS)][::-1]
    steps, seen = np.arange(1, horizon + 1), y[places]
    time, ahead = (places + 1) / len(y) - 1, steps / len(y)
    forecasts, variances, evidence = [], [], []
    # The noise is either steady or in proportion to the level.
    for weights in (np.ones(len(seen)), 1 / np.abs(seen).clip(min=1e-3))[: 2 if seen.min() > 0 else 1]:
        for kind in ("exponential", "logistic", "gompertz"):
            settings, height = _fit(kind, seen, time, weights)
            misses = seen - height * _shapes(kind, settings, time)[0]
            scaled = misses * weights
            echo = np.clip(scaled[1:] @ scaled[:-1] / (scaled @ scaled + 1e-300), 0, 1)
            variance = np.mean((scaled[1:] - echo * scaled[:-1]) ** 2) + 1e-18
            # A miss that persists is carried on, so that the forecast starts where the series is.
            curve = height * _shapes(kind, settings, ahead)[0]
            forecasts.append(curve + misses[-1] * echo ** (steps / len(y) * len(seen) / 4))
            variances.append(variance * (1 + echo * steps) * (curve if weights[0] != weights[-1] else 1) ** 2)
            cost = np.log(len(seen)) * (kind != "exponential")
            evidence.append(np.log(weights[1:]).sum() - (len(seen) - 1) / 2 * np.log(variance) - cost)
    shares = np.exp((np.array(evidence) - max(evidence)) / 2)
    mean = np.average(forecasts, axis=0, weights=shares)
    return mean, np.sqrt(np.average((forecasts - mean) ** 2 + variances, axis=0, weights=shares))


@dataclass(frozen=True)
class _Curves(Fitted):
    context: FitContext

    def predict(self, histories: Sequence[History]) -> Prediction:
        bands = []
        for history in histories:
            y, horizon = history.y, self.context.horizon
            if np.ptp(y) == 0:
                bands.append(np.full((3, horizon), y[0]))
                continue
            season = np.ones(len(y) + horizon)
            if y.min() > 0:
                for profile in seasonal.profiles(np.log(y), self.context.seasons):
                    season *= np.exp(seasonal.repeat(profile, -len(y), len(season)))
            unit = np.abs(y[-3:]).mean() or np.abs(y).max() or 1.0
            mean, deviation = _forecast(y / unit / season[: len(y)], horizon)
            bands.append((mean + Z80 * np.array([[0], [-1], [1]]) * deviation) * unit * season[len(y) :])
        return Prediction(*np.stack(bands, axis=1))


class GrowthCurve(Model):
    def suits(self, shape: DataProfile) -> bool:
        return shape.growing

    def fit(self, histories: Sequence[History], params: Params, context: FitContext) -> Fitted:
        return _Curves(context)
