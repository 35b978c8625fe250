"""Day-ahead models for series with a daily cycle, after those of electricity price forecasting.

A whole day is forecast at once, from the days before it and from the covariates' whole day. Only past origins at the
same time of day are learnt from, since the last hours of the evening say other things than those of the morning.
"""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from numpy.typing import NDArray

from nostradamus.models.base import (
    Array,
    DataProfile,
    FitContext,
    Fitted,
    History,
    Model,
    ModelError,
    Params,
    Prediction,
    Range,
    Space,
)
from nostradamus.models.common.calendar_features import steps_in_a_day
from nostradamus.models.common.transforms import Asinh
from nostradamus.utils import timestamps
from nostradamus.utils.timestamps import DAY_SECONDS

Origins = NDArray[np.int64]

WEEK = 7
FEWEST_DAYS, MOST_DAYS_AHEAD = 35, 7
BINS = 24  # a day of finer steps is averaged down to this many inputs
MEMORY = 200  # days, over which a row's weight falls by a factor of e
PENALTIES = np.geomspace(0.1, 300, 8)
RECENT_DAYS = 28  # whose misses give the band


@dataclass(frozen=True)
class _Scaling:
    target: Asinh
    means: Array
    deviations: Array

    @classmethod
    def of(cls, history: History, day: int, softness: float) -> Self:
        columns = np.hstack((history.known[: len(history.y)], history.past))[-365 * day :]
        deviations = np.where(columns.std(axis=0) > 0, columns.std(axis=0), np.inf)
        return cls(Asinh.of(history.y[-365 * day :], softness), columns.mean(axis=0), deviations)

    def apply(self, history: History, day: int) -> "_Days":
        count = history.known.shape[1]
        known = (history.known - self.means[:count]) / self.deviations[:count]
        past = (history.past - self.means[count:]) / self.deviations[count:]
        known = np.pad(known, ((0, day), (0, 0)), mode="edge")
        return _Days(self.target.apply(history.y), known.T, past.T, history.stamps, day)


@dataclass(frozen=True)
class _Days:
    y: Array
    known: Array  # (covariate, steps)
    past: Array
    stamps: Array
    day: int

    def cut(self, values: Array, starts: Origins) -> Array:
        """Return the day from each start: (..., starts, steps in a day)."""
        return values[..., starts[:, None] + np.arange(self.day)]

    def weekdays(self, starts: Origins) -> Origins:
        middles = self.stamps[starts] + DAY_SECONDS / 2
        return timestamps.weekday((middles // DAY_SECONDS).astype(np.int64))


# From the days and some origins to the forecast (origins, steps in a day).
Forecaster = Callable[[_Days, Origins], Array]


@dataclass(frozen=True)
class _Learnt:
    forecast: Forecaster
    width: Array | None = None  # half of the 80% band, for each step of the day


class _DayAhead(Model):
    def suits(self, shape: DataProfile) -> bool:
        day = steps_in_a_day(shape.step_seconds)
        return day in shape.seasons and shape.length >= 2 * FEWEST_DAYS * day and shape.horizon <= MOST_DAYS_AHEAD * day

    def reads_known(self, params: Params) -> bool:
        return True

    def fit(self, histories: Sequence[History], params: Params, context: FitContext) -> Fitted:
        (history,) = histories
        day = steps_in_a_day(context.step_seconds) or max(context.season, min(context.horizon, 4))
        if context.horizon > MOST_DAYS_AHEAD * day or len(history.y) < (WEEK + 3 + context.horizon / day) * day:
            raise ModelError("It needs over ten days, or as many seasons, and forecasts at most seven.")
        scaling = _Scaling.of(history, day, params.get("softness", 1.5))
        return _Fitted(self, params, context, scaling, scaling.apply(history, day))

    @abstractmethod
    def learn(self, days: _Days, origins: Origins, ahead: int, params: Params, context: FitContext) -> _Learnt:
        """Learn to forecast the day that begins ``ahead`` days after each origin."""


@dataclass(frozen=True)
class _Fitted(Fitted):
    model: _DayAhead
    params: Params
    context: FitContext
    scaling: _Scaling
    days: _Days
    learnt: dict[tuple[int, int], _Learnt] = field(default_factory=dict)

    def predict(self, histories: Sequence[History]) -> Prediction:
        day, horizon, bands = self.days.day, self.context.horizon, []
        for history in histories:
            later = int(np.count_nonzero(history.stamps[: len(history.y)] > self.days.stamps[len(self.days.y) - 1]))
            days, origin = self.scaling.apply(history, day), np.array([len(history.y)])
            parts = [self._learnt(later % day, ahead) for ahead in range(-(-horizon // day))]
            point = np.concatenate([part.forecast(days, origin)[0] for part in parts])[:horizon]
            width = np.concatenate([np.full(day, np.nan) if one.width is None else one.width for one in parts])[
                :horizon
            ]
            bands.append(self.scaling.target.invert(np.array([point, point - width, point + width])))
        point, low, high = np.stack(bands, axis=1)
        return Prediction(point) if np.isnan(low).any() else Prediction(point, low, high)

    def _learnt(self, phase: int, ahead: int) -> _Learnt:
        if (phase, ahead) not in self.learnt:
            day, length = self.days.day, len(self.days.y)
            origins = np.arange((length + phase) % day + WEEK * day, length - (ahead + 1) * day + 1, day)
            self.learnt[phase, ahead] = self.model.learn(self.days, origins, ahead, self.params, self.context)
        return self.learnt[phase, ahead]


def _ridge_inputs(days: _Days, origins: Origins, ahead: int) -> Array:
    """A row for each origin. The factors are the inputs' prior standard deviations."""
    day, starts = days.day, origins + ahead * days.day
    edges = np.unique(np.linspace(0, day, BINS + 1).astype(int))

    def binned(values: Array, firsts: Origins) -> Array:
        means = np.add.reduceat(days.cut(values, firsts), edges[:-1], axis=-1) / np.diff(edges)
        return means if means.ndim == 2 else np.hstack([np.empty((len(firsts), 0)), *means])

    week = [binned(days.y, origins - back * day) for back in range(1, WEEK + 1)]
    parts = [
        week[0],
        2 * days.y[origins[:, None] - np.arange(1, 3)],
        0.5 * week[1],
        0.5 * week[WEEK - 1 - ahead],
        0.7 * np.mean(week, axis=0),
        binned(days.known, starts),
        0.7 * binned(days.known, origins - day),
        0.5 * binned(days.past, origins - day),
        2 * np.eye(WEEK)[days.weekdays(starts)],
    ]
    return np.hstack(parts)


def _ridge(days: _Days, origins: Origins, ahead: int, memory: int) -> tuple[Forecaster, Array]:
    """Return the forecaster, and its leave-one-out misses (origins, steps), by which each step's penalty is chosen."""
    inputs, targets = _ridge_inputs(days, origins, ahead), days.cut(days.y, origins + ahead * days.day)
    fading = weights = np.exp(np.arange(1 - len(origins), 1) / memory).clip(min=1e-3)
    for _ in range(2):
        centre, usual = (np.average(part, axis=0, weights=weights) for part in (inputs, targets))
        roots = np.sqrt(weights)[:, None]
        rows, wanted = (inputs - centre) * roots, (targets - usual) * roots
        powers, axes = np.linalg.eigh(rows.T @ rows)
        scores = rows @ axes
        moments, inverses = scores.T @ wanted, 1 / (powers + PENALTIES[:, None])
        kept = (1 - inverses @ (scores**2).T).clip(min=0.02)
        tried = (wanted - scores @ (inverses[:, :, None] * moments)) / kept[:, :, None] / roots
        errors = np.einsum("pij,i->pj", np.abs(tried), fading)
        best = (errors + errors.mean(axis=1, keepdims=True)).argmin(axis=0)
        misses = np.take_along_axis(tried, best[None, None], axis=0)[0]
        weights = fading * _huber(np.abs(misses).mean(axis=1))
    slopes = axes @ (moments * inverses[best].T)
    return lambda days, origins: (_ridge_inputs(days, origins, ahead) - centre) @ slopes + usual, misses


def _huber(misses: Array) -> Array:
    """The weights for a second fit, since forecasts are judged by absolute error."""
    return np.asarray(np.minimum(1, (np.median(misses) + 1e-9) / (misses + 1e-9)))


class Arx(_DayAhead):
    """Ridge regression of each step of the day on all steps of the days before, and of the covariates' day."""

    def defaults(self, shape: DataProfile) -> list[Params]:
        return [{"memory": MEMORY, "effects": False}]

    def space(self, shape: DataProfile) -> Space:
        return {"memory": Range(30, 1000, log=True), "softness": Range(0.5, 5.0, log=True)}

    def learn(self, days: _Days, origins: Origins, ahead: int, params: Params, context: FitContext) -> _Learnt:
        forecast, misses = _ridge(days, origins[-4 * params["memory"] :], ahead, params["memory"])
        lately = np.exp(np.arange(1 - len(misses), 1) / RECENT_DAYS)
        return _Learnt(forecast, 1.55 * np.average(np.abs(misses), axis=0, weights=lately))


def _tree_inputs(days: _Days, origins: Origins, ahead: int, ridge: Array | None) -> tuple[Array, Array]:
    """Return a row for each origin and step, and the first guess (origins, steps) that the rows are to correct."""
    day, starts = days.day, origins + ahead * days.day
    week = np.array([days.cut(days.y, origins - back * day) for back in range(1, WEEK + 1)])
    level, today = (week[0] + week.mean(axis=0)) / 2, week[0].mean(axis=1, keepdims=True)
    columns = [np.arange(day), days.weekdays(starts)[:, None], level, today - week.mean(axis=(0, 2))[:, None]]
    alike = (week[0], week[1], week[WEEK - 1 - ahead], np.median(week, axis=0), week.min(axis=0), week.max(axis=0))
    columns += [part - level for part in (*alike, today, week[0][:, -1:])]
    columns += [(week[0] - week[1:].mean(axis=0))[:, -1:], week[0].std(axis=1, keepdims=True)]
    for known in days.known:
        now = days.cut(known, starts)
        before = np.array([days.cut(known, origins - back * day) for back in range(1, WEEK + 1)])
        change = now - (before[0] + before.mean(axis=0)) / 2
        columns += [now, change, change.mean(axis=1, keepdims=True), now - now.mean(axis=1, keepdims=True)]
        columns += [now - before[0], now - days.cut(known, starts - 1), now - before[0][:, -1:]]
    columns += [days.cut(past, origins - day) for past in days.past]
    if ridge is not None:
        middle = ridge.mean(axis=1, keepdims=True)
        columns += [ridge, ridge - level, middle, ridge - middle]
        level = (level + ridge) / 2
    # Rounding makes ties fall the same way whatever the units.
    return np.stack(np.broadcast_arrays(*columns), axis=2).reshape(level.size, -1).round(5), level


class ArxTrees(_DayAhead):
    """Small boosted trees with a row for each step. They learn what is not linear, such as a merit order.

    They correct either ``arx``, or one linear model for all steps of the day, which needs only a few weeks.
    """

    def suits(self, shape: DataProfile) -> bool:
        return shape.covariates and super().suits(shape)

    def defaults(self, shape: DataProfile) -> list[Params]:
        return [
            {"start": "arx", "days": 780, "depth": 4, "effects": False},
            {"start": "linear", "days": 60, "depth": 4, "effects": False},
        ]

    def space(self, shape: DataProfile) -> Space:
        return {"start": ("arx", "linear"), "days": Range(FEWEST_DAYS, 800, log=True), "depth": Range(3, 6)}

    def learn(self, days: _Days, origins: Origins, ahead: int, params: Params, context: FitContext) -> _Learnt:
        import xgboost

        origins = origins[-max(params["days"] * BINS // days.day, FEWEST_DAYS) :]
        wanted = days.cut(days.y, origins + ahead * days.day)
        ridge, misses = _ridge(days, origins, ahead, MEMORY) if params["start"] == "arx" else (None, wanted)
        inputs, level = _tree_inputs(days, origins, ahead, wanted - misses if ridge else None)
        targets, fading = (wanted - level).ravel(), np.exp(np.linspace(-1, 0, wanted.size))
        slopes, weights = np.zeros(inputs.shape[1]), fading**2
        linear = np.column_stack((np.ones(len(inputs)), inputs[:, 2:]))  # the hour and the weekday are no amounts
        for _ in range(0 if ridge else 2):
            found = np.linalg.solve(
                (linear.T * weights) @ linear + 3 * np.eye(linear.shape[1]), linear.T * weights @ targets
            )
            slopes[2:], weights = found[1:], weights * _huber(np.abs(targets - linear @ found))
        targets = targets - inputs @ slopes
        spread = float(np.abs(targets).mean()) + 1e-9
        rows = xgboost.QuantileDMatrix(inputs, (targets / spread).round(5), weight=fading, max_bin=48, nthread=1)
        settings = {"objective": "reg:pseudohubererror", "base_score": 0.0, "eta": 0.12, "max_bin": 48, "nthread": 1}
        settings |= {"min_child_weight": 8, "lambda": 10, "colsample_bytree": 0.5}
        settings |= {"max_depth": params["depth"], "seed": context.seed}
        trees = xgboost.train(settings, rows, 70 if len(origins) > 100 else 40)

        def forecast(days: _Days, origins: Origins) -> Array:
            inputs, level = _tree_inputs(days, origins, ahead, ridge(days, origins) if ridge else None)
            return np.asarray((trees.inplace_predict(inputs) * spread + inputs @ slopes).reshape(level.shape) + level)

        return _Learnt(forecast)
