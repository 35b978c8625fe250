"""Runs one config at given cutoffs. The backtester owns the cuts, so a model cannot see the future."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from pydantic import BaseModel, ConfigDict

from nostradamus.errors import OUT_OF_TIME
from nostradamus.evaluation.configs import ModelConfig
from nostradamus.evaluation.covariate_effects import fit_with_effects
from nostradamus.evaluation.splits import Fold
from nostradamus.exhibit import Exhibit
from nostradamus.models.base import Array, FitContext, Fitted, History, Model, ModelError
from nostradamus.models.entry import Entry
from nostradamus.models.registry import MODELS
from nostradamus.preprocessing.series import Series

BATCH = 256


class BacktestConfig(BaseModel):
    """How series are shown to models."""

    model_config = ConfigDict(frozen=True, ser_json_inf_nan="constants")

    context: FitContext
    fill: str
    repair: bool
    cohorts: float = math.inf  # how many of the largest a pooled model fits

    def until(self, deadline: float) -> Self:
        return self.model_copy(update={"context": replace(self.context, deadline=deadline)})


@dataclass
class Backtest:
    """``bands`` is (point, low, high) by series, cutoff and step; NaN where there is no forecast."""

    bands: Array
    error: str | None = None  # why some series have none
    exhibits: list[Exhibit] = field(default_factory=list)

    @property
    def failed(self) -> bool:
        return bool(np.isnan(self.bands[0]).all())


def describe(error: Exception) -> str:
    return str(error) if isinstance(error, ModelError) else f"{type(error).__name__}: {error}"[:300]


def plausible_range(y: Array, steps: int) -> tuple[float, float]:
    """No further outside the history's range than steady growth could carry a series."""
    low, high = y.min(), y.max()
    room = (high - low) * (1.5 + 6 * steps / len(y)) + 0.1 * max(abs(low), abs(high))
    return low - room, high + room


class Backtester:
    """Holds a task's series, and the histories cut from them, for one config after another."""

    def __init__(self, series: Sequence[Series], backtest: BacktestConfig) -> None:
        self._series = series
        self._config = backtest
        self._cuts: dict[tuple[object, ...], History] = {}

    def run(
        self, config: ModelConfig, fold: Fold, context: FitContext | None = None, *, explain: bool = False
    ) -> Backtest:
        model = MODELS[config.model]
        context = replace(context or self._config.context, horizon=fold.steps)
        if not config.uses_covariates:
            context = replace(context, known_names=(), past_names=())
        run = Backtest(np.full((3, len(self._series), len(fold.offsets), fold.steps), np.nan))
        keys = [key for key, one in enumerate(self._series) if one.observed_before(fold.offsets[0]) >= model.min_points]
        if len(keys) < len(self._series):
            run.error = f"It needs at least {model.min_points} values to learn from."
        for group in self._groups(config, keys):
            # Fits that take the deadline into account themselves get their chance, as does the first.
            if context.out_of_time and not run.failed:
                run.error = OUT_OF_TIME
                break
            try:
                self._forecast(model, config, group, fold, context, run, explain=explain and not run.exhibits)
            except Exception as error:
                run.error = describe(error)
            explain = False
        return run

    def histories(self, config: ModelConfig, offset: int, context: FitContext) -> list[History]:
        model = MODELS[config.model]
        return [self._history(model, config, key, offset, context) for key in range(len(self._series))]

    def _groups(self, config: ModelConfig, keys: list[int]) -> Iterator[list[int]]:
        if config.scope == "pooled":
            # Only series that end together are pooled: otherwise one would reveal another's future.
            cohorts = defaultdict(list)
            for key in keys:
                cohorts[self._series[key].cohort].append(key)
            yield from (cohorts[cohort] for cohort in sorted(cohorts) if cohort < self._config.cohorts)
        else:
            size = BATCH if config.scope == "batch" else 1
            yield from (keys[first : first + size] for first in range(0, len(keys), size))

    def _history(self, model: Entry, config: ModelConfig, key: int, offset: int, context: FitContext) -> History:
        repair = self._config.repair and not model.as_recorded
        cut = (key, offset, context.horizon, context.seasons, model.max_points, repair)
        if cut not in self._cuts:
            self._cuts[cut] = self._series[key].history(
                key,
                offset,
                context.horizon,
                context.seasons,
                lookback=model.max_points,
                fill=self._config.fill,
                repair=repair,
            )
        history = self._cuts[cut]
        if config.uses_covariates or not (history.known.size or history.past.size):
            return history
        return replace(history, known=history.known[:, :0], past=history.past[:, :0])

    def _forecast(
        self,
        model: Entry,
        config: ModelConfig,
        keys: list[int],
        fold: Fold,
        context: FitContext,
        run: Backtest,
        *,
        explain: bool,
    ) -> None:
        varying = []
        for key in keys:
            first = self._history(model, config, key, fold.offsets[0], context)
            if model.scope == "batch" or np.ptp(first.y) > 0:
                varying.append(first)
                continue
            # A constant leaves nothing to estimate, and several libraries mishandle it.
            for place, offset in enumerate(fold.offsets):
                run.bands[0, key, place] = self._history(model, config, key, offset, context).y[-1]
        if not varying:
            return
        fitted = _fit(model.load(), config, varying, context)
        places = [(history.key, place) for history in varying for place in range(len(fold.offsets))]
        histories = [self._history(model, config, key, fold.offsets[place], context) for key, place in places]
        prediction = fitted.predict(histories)
        for row, ((key, place), history) in enumerate(zip(places, histories, strict=True)):
            point, (least, most) = prediction.point[row], plausible_range(history.y, fold.steps)
            if not ((least <= point.min() and point.max() <= most) or model.as_recorded):
                run.error = "Its forecast was implausibly far from anything in the history."
                continue
            bands = run.bands[:, key, place]
            bands[0] = point
            if prediction.low is not None and prediction.high is not None:
                bands[1:] = prediction.low[row], prediction.high[row]
                if not model.as_recorded and np.ptp(history.y) > 0:
                    np.clip(bands[1:], least, most, out=bands[1:])
            if history.y.min() >= 0:
                np.maximum(bands[0], 0, out=bands[0])
            if np.ptp(history.y) == 0:
                bands[0] = history.y[0]
        if explain:
            run.exhibits = fitted.explain()


def _fit(model: Model, config: ModelConfig, histories: list[History], context: FitContext) -> Fitted:
    if context.known_names and not model.reads_known(config.params):
        return fit_with_effects(model, histories, config.params, context)
    return model.fit(histories, config.params, context)
