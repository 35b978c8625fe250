"""The pretrained model: nothing is fitted, and each forecast blends several views of the history."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from nostradamus.models.base import Array, Context, Fitted, History, Model, Params, Prediction
from nostradamus.models.pretrained import network
from nostradamus.models.pretrained.features import Calendar, describe
from nostradamus.models.pretrained.rows import Block
from nostradamus.models.pretrained.views import POWERS, View

YEAR_SECONDS = 360 * 86_400  # a little under, as a year's length depends on who measured it
CELLS = 8192  # series times steps in one pass, which bounds memory


def forecast(series: Sequence[Array], calendar: Calendar, horizon: int, weights: Mapping[str, Block]) -> Array:
    """The 10%, 50% and 90% quantiles, each by series and step."""
    by_length = defaultdict(list)
    for row, y in enumerate(series):
        by_length[calendar.reach(len(y))].append(row)
    bands = np.empty((len(network.QUANTILES), len(series), horizon))
    for length, rows in by_length.items():
        count = max(1, CELLS // max(horizon, length // 8))
        for first in range(0, len(rows), count):
            some = rows[first : first + count]
            block = np.array([series[row][-length:] for row in some], dtype=np.float64)
            bands[:, some] = _blend(block, _views(block, calendar, horizon, weights))
    return bands


def _views(y: Array, calendar: Calendar, horizon: int, weights: Mapping[str, Block]) -> Array:
    """By quantile, view, series and step."""
    powers = np.where(y.min(axis=1) < 0, 1.0, np.array(POWERS)[:, None]).ravel()
    stacked = np.tile(y, (len(POWERS), 1))
    view = View.of(stacked, powers, calendar.season)
    quantiles = network.forward(weights, describe(stacked, view, calendar, np.arange(1, horizon + 1)))
    return np.array([view.invert(quantile).reshape(len(POWERS), len(y), horizon) for quantile in quantiles])


def _blend(y: Array, views: Array) -> Array:
    bands = np.median(views, axis=1)
    constant = np.ptp(y, axis=1) == 0
    bands[:, constant] += y[constant, :1] - bands[1, constant]
    bands[:, ~y.any(axis=1)] = 0
    bands[0] = np.where(y.min(axis=1, keepdims=True) < 0, bands[0], np.maximum(bands[0], 0))
    return bands


@dataclass(frozen=True)
class Forecaster(Fitted):
    calendar: Calendar
    horizon: int

    def predict(self, histories: Sequence[History]) -> Prediction:
        series = [history.y for history in histories]
        low, point, high = forecast(series, self.calendar, self.horizon, network.load())
        return Prediction(point, low, high)


class Pretrained(Model):
    scope = "batch"
    min_points = 1
    cost = 0.002

    def fit(self, histories: Sequence[History], params: Params, context: Context) -> Fitted:
        yearly = (context.step_seconds or 0) >= YEAR_SECONDS
        return Forecaster(Calendar(context.seasons, yearly), context.horizon)
