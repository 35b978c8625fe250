"""Fourier terms for the cycles that no whole number of steps fits: the year and the month."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nostradamus.models.base import Array, DataProfile, FitContext, Fitted, History, Params
from nostradamus.models.common import seasonal
from nostradamus.models.common.calendar_features import DAY_SECONDS
from nostradamus.models.statistical.smoothing import Bank, Smoothing

YEAR_SECONDS = 365.2425 * DAY_SECONDS
YEAR_HARMONICS = 12
MONTH_HARMONICS = 4
STIFFNESS = 4.0  # the penalty on a harmonic, for each unit of its order squared


def _waves(turns: Array, harmonics: int) -> tuple[Array, Array]:
    orders = np.arange(1, harmonics + 1)
    angles = 2 * np.pi * np.outer(turns, orders)
    return np.hstack((np.sin(angles), np.cos(angles))), np.tile(orders, 2)


def _calendar_effect(values: Array, stamps: Array, step: float | None) -> Array:
    """Over the history and the horizon, by a ridge regression that favours smooth shapes."""
    points = len(values)
    span = stamps[points - 1] - stamps[0]
    parts = []
    if step and step < 10 * DAY_SECONDS and span > 1.3 * YEAR_SECONDS:
        parts.append(_waves(stamps / YEAR_SECONDS, YEAR_HARMONICS))
    if step and step <= DAY_SECONDS and span > YEAR_SECONDS / 2:
        months = (stamps // DAY_SECONDS).astype("int64").astype("datetime64[D]").astype("datetime64[M]")
        begins, ends = (edge.astype("datetime64[s]").astype(float) for edge in (months, months + 1))
        parts.append(_waves((stamps - begins) / (ends - begins), MONTH_HARMONICS))
    if not parts or not step:
        return np.zeros(len(stamps))
    terms, orders = np.hstack([part[0] for part in parts]), np.concatenate([part[1] for part in parts])
    target = values - seasonal.trend(values, min(round(YEAR_SECONDS / step), points * 3 // 4))
    limit = 4 * np.median(np.abs(target))
    seen, daily = terms[:points], DAY_SECONDS / step
    penalty = STIFFNESS * max(1.0, daily) * min(1.0, daily) ** 0.5 * orders**1.5
    return np.asarray(terms @ np.linalg.solve(seen.T @ seen + np.diag(penalty), seen.T @ target.clip(-limit, limit)))


class _CalendarBank(Bank):
    def effect(self, history: History, values: Array) -> Array:
        return _calendar_effect(values, history.stamps, self.context.step_seconds)


class Fourier(Smoothing):
    def suits(self, shape: DataProfile) -> bool:
        step = shape.step_seconds or YEAR_SECONDS
        return DAY_SECONDS / 24 <= step < 10 * DAY_SECONDS and shape.length * step > YEAR_SECONDS / 2

    def fit(self, histories: Sequence[History], params: Params, context: FitContext) -> Fitted:
        step = context.step_seconds or YEAR_SECONDS
        shorter = tuple(
            season for season in context.seasons if step > 10 * DAY_SECONDS or season * step < YEAR_SECONDS / 2
        )
        return _CalendarBank(params, replace(context, seasons=shorter))
