"""A bank of exponential smoothers, run all at once and averaged by how well each has fitted.

It covers the ground of ETS and Theta with no optimiser, at about a hundredth of their cost.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nostradamus.models.base import Z80, Array, DataProfile, FitContext, Fitted, History, Model, Params, Prediction
from nostradamus.models.common.transforms import Transform

_GAINS = (0.02, 0.06, 0.12, 0.2, 0.32, 0.48, 0.68, 0.85, 1.0)
_TRENDS = ((0.0, 0.0), (0.03, 0.98), (0.1, 0.9), (0.3, 0.8), (0.3, 0.95))  # gain and damping
_DRIFTS = (0.0, 0.5, 1.0)  # the share of the long-run slope that the trend settles to
_BANK = np.array([(gain, *trend, drift) for gain, trend, drift in itertools.product(_GAINS, _TRENDS, _DRIFTS)]).T
TEMPER = 0.5  # of the likelihood: one-step fit is a rough guide to longer forecasts
WINDOW = 400


def smooth(series: Sequence[Array], horizon: int) -> tuple[Array, Array]:
    """The forecast and its standard deviation, for series with no season left in them."""
    gain, trend_gain, damping, drift_share = _BANK
    series = [values[-WINDOW:] for values in series]
    lengths = np.array([len(values) for values in series])[:, None]
    longest = int(lengths.max())
    table = np.array([np.pad(values, (longest - len(values), 0)) for values in series])
    drift = np.array([_slope(values) for values in series])[:, None] * drift_share
    level = np.array([values[:3].mean() for values in series])[:, None] - 2 * drift
    trend, miss, squares, products = (np.zeros_like(drift) for _ in range(4))
    for step in range(longest):
        begun = step >= longest - lengths
        level += begun * (drift + trend)
        earlier, miss = miss, begun * (table[:, step, None] - level)
        level += gain * miss
        trend = damping * (trend + trend_gain * gain * miss)
        # Old misses fade, so that a series that has changed is judged on how it is now.
        squares = 0.995 * squares + miss * miss
        products = 0.995 * products + miss * earlier
    count = (1 - 0.995**lengths) / 0.005
    # What one miss says of the next: it lets a slow level ride out passing swings.
    echo = (products / (squares + 1e-300)).clip(0, 0.95) * (1 - gain) * count / (count + 30)
    variance = (squares - 2 * echo * products + echo**2 * squares) / count + 1e-18
    fit = -TEMPER * count / 2 * np.log(variance) - drift_share**2 / 2 - (trend_gain > 0) / 2
    weights = np.exp(fit - fit.max(axis=1, keepdims=True))
    weights /= weights.sum(axis=1, keepdims=True)

    mean, deviation = np.empty((2, len(series), horizon))
    spread, carried, echoed = np.ones_like(variance), np.zeros_like(damping), np.ones_like(echo)
    for step in range(horizon):
        level += drift + trend
        trend *= damping
        echoed *= echo
        ahead = level + echoed * miss
        mean[:, step] = (weights * ahead).sum(axis=1)
        deviation[:, step] = np.sqrt((weights * (variance * spread + (ahead - mean[:, step, None]) ** 2)).sum(axis=1))
        carried = damping * (carried + trend_gain * gain)
        spread += (gain + carried + echoed) ** 2
    return mean, deviation * np.sqrt((lengths + 2) / np.maximum(lengths - 2, 1))


def _slope(values: Array) -> float:
    steps = np.arange(len(values)) - (len(values) - 1) / 2
    return float(steps @ values / (steps @ steps + 1))


@dataclass(frozen=True)
class Bank(Fitted):
    """Nothing is kept from the fit: starting afresh at each cutoff is as quick."""

    params: Params
    context: FitContext

    def predict(self, histories: Sequence[History]) -> Prediction:
        transforms = [Transform.fit(history, self.params, self.context) for history in histories]
        rests = [transform.apply(history) for transform, history in zip(transforms, histories, strict=True)]
        mean, deviation = smooth(rests, self.context.horizon)
        bands = [
            [transform.invert(history, middle + side * Z80 * width) for side in (0, -1, 1)]
            for transform, history, middle, width in zip(transforms, histories, mean, deviation, strict=True)
        ]
        return Prediction(*np.stack(bands, axis=1))


class Smoothing(Model):
    def defaults(self, shape: DataProfile) -> list[Params]:
        return [{"log": True, "adjust": True}, {"log": False, "adjust": True}]

    def fit(self, histories: Sequence[History], params: Params, context: FitContext) -> Fitted:
        return Bank(params, context)
