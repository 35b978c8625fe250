"""The pretrained model: nothing is fitted, and each forecast blends several views of the history.

A forecast depends on neither the other series nor the horizon asked for. At step h of a history of n values, it is held
within 0.5 + 6h/n ranges of the history.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from nostradamus.models.base import Array, FitContext, Fitted, History, Model, Params, Prediction
from nostradamus.models.pretrained import network
from nostradamus.models.pretrained.dates import DateFeatures
from nostradamus.models.pretrained.features import Seasonality, describe
from nostradamus.models.pretrained.rows import Block
from nostradamus.models.pretrained.views import POWERS, View

YEARLY_STEP = 360 * 86_400  # a little under, as a year's length depends on who measured it
LOWEST_LEVEL, HIGHEST_LEVEL = -0.5, 200  # in ranges of the history
CELLS = 8192  # series times steps in one pass, which bounds memory


def forecast(
    series: Sequence[Array],
    seasonality: Seasonality,
    horizon: int,
    weights: Mapping[str, Block],
    dates: DateFeatures | None = None,
) -> Array:
    """The 10%, 50% and 90% quantiles, each by series and step."""
    by_length = defaultdict(list)
    for row, y in enumerate(series):
        by_length[seasonality.lookback(len(y))].append(row)
    bands = np.empty((len(network.QUANTILES), len(series), horizon))
    for length, rows in by_length.items():
        count = max(1, CELLS // max(horizon, length // 8))
        for first in range(0, len(rows), count):
            some = rows[first : first + count]
            block = np.array([series[row][-length:] for row in some], dtype=np.float64)
            offset = _excess_level(block)
            block -= offset
            views = _views(block, seasonality, horizon, weights, None if dates is None else dates[some])
            bands[:, some] = _blend(block, views) + offset
    return bands


def _excess_level(y: Array) -> Array:
    """What to take off a series that is further from zero, for its range, than those trained on."""
    middle, extent = y.mean(axis=1, keepdims=True), np.ptp(y, axis=1, keepdims=True)
    return (middle - np.clip(middle, LOWEST_LEVEL * extent, HIGHEST_LEVEL * extent)) * (extent > 0)


def _views(
    y: Array, seasonality: Seasonality, horizon: int, weights: Mapping[str, Block], dates: DateFeatures | None
) -> Array:
    """By quantile, view, series and step."""
    powers = np.where(y.min(axis=1) < 0, 1.0, np.array(POWERS)[:, None]).ravel()
    stacked = np.tile(y, (len(POWERS), 1))
    view = View.of(stacked, powers, seasonality.season)
    inputs = describe(stacked, view, seasonality, np.arange(1, horizon + 1))
    quantiles = network.forward(weights, inputs, None if dates is None else np.tile(dates, (len(POWERS), 1, 1)))
    return np.array([view.invert(quantile).reshape(len(POWERS), len(y), horizon) for quantile in quantiles])


def _restrain(y: Array, bands: Array) -> Array:
    """A history unlike any trained on, such as a lone spike at its end, must not send the forecast far away."""
    lowest, highest = y.min(axis=1, keepdims=True), y.max(axis=1, keepdims=True)
    room = (highest - lowest) * (0.5 + 6 * np.arange(1, bands.shape[2] + 1) / y.shape[1])
    point = np.clip(bands[1], lowest - room, highest + room)
    widest = 3 * (room + np.maximum(highest, -lowest))
    return point + np.clip(bands - bands[1], -widest, widest)


def _blend(y: Array, views: Array) -> Array:
    """The median of the views. Zeros alone have no unit to give a band in."""
    bands = _restrain(y, np.median(views, axis=1))
    bands[:, ~y.any(axis=1)] = 0
    bands[0] = np.where(y.min(axis=1, keepdims=True) < 0, bands[0], np.maximum(bands[0], 0))
    return bands


def seasonality_of(context: FitContext) -> Seasonality:
    return Seasonality(context.seasons, yearly=(context.step_seconds or 0) >= YEARLY_STEP)


@dataclass(frozen=True)
class Forecaster(Fitted):
    seasonality: Seasonality
    horizon: int

    def predict(self, histories: Sequence[History]) -> Prediction:
        series = [history.y for history in histories]
        low, point, high = forecast(series, self.seasonality, self.horizon, network.load())
        return Prediction(point, low, high)


class Pretrained(Model):
    def fit(self, histories: Sequence[History], params: Params, context: FitContext) -> Fitted:
        return Forecaster(seasonality_of(context), context.horizon)
