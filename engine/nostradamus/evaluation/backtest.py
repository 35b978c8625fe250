"""Runs one config at given cutoffs. The backtester owns the cuts, so a model is fitted only on what precedes them."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from pydantic import BaseModel, ConfigDict

from nostradamus.errors import OUT_OF_TIME
from nostradamus.evaluation.configs import ModelConfig
from nostradamus.evaluation.scoring import disturbed_by
from nostradamus.evaluation.splits import Fold
from nostradamus.exhibit import Exhibit
from nostradamus.models.base import Array, FitContext, History, ModelError
from nostradamus.models.entry import Entry
from nostradamus.models.registry import MODELS
from nostradamus.preprocessing.effects.filters import Mask
from nostradamus.preprocessing.preparation import Fit, Prepared, shared_preparer, typical_length
from nostradamus.preprocessing.series import LONGEST_HISTORY, Series

BATCH = 256
REFIT = 0.15
IMPLAUSIBLE = "Its forecast was implausibly far from anything in the history."


class BacktestConfig(BaseModel):
    """How series are shown to models."""

    model_config = ConfigDict(frozen=True, ser_json_inf_nan="constants")

    context: FitContext
    fill: str
    repair: bool
    effects: bool = True  # whether those of the calendar and the known covariates are taken out
    seasonal: bool = True  # False if the user says that there is no season
    cohorts: float = math.inf  # how many of the largest a pooled model fits

    def until(self, deadline: float) -> Self:
        return self.model_copy(update={"context": replace(self.context, deadline=deadline)})


@dataclass
class Backtest:
    """``bands`` is (point, low, high) by series, cutoff and step; NaN where there is no forecast."""

    bands: Array
    error: str | None = None  # why some series have none
    discarded: int = 0  # forecasts, as implausible
    exhibits: list[Exhibit] = field(default_factory=list)

    @property
    def failed(self) -> bool:
        return bool(np.isnan(self.bands[0]).all())


def describe(error: Exception) -> str:
    return str(error) if isinstance(error, ModelError) else f"{type(error).__name__}: {error}"[:300]


def plausible_range(y: Array, steps: int) -> tuple[float, float]:
    """No further outside the history's range than steady growth, simple or compound, could carry a series."""
    low, high = y.min(), y.max()
    room = (high - low) * (1.5 + 6 * steps / len(y)) + 0.1 * max(abs(low), abs(high))
    growth = (y[-1] / y[len(y) // 2]) ** min(2.5 * steps / len(y), 3) if low > 0 else 0.0
    return low - room, max(high + room, 1.2 * y[-1] * min(growth, 1000))


class Backtester:
    """Holds a task's series, and the histories cut from them, for one config after another."""

    def __init__(self, series: Sequence[Series], backtest: BacktestConfig) -> None:
        self._series = series
        self._config = backtest
        self._length = typical_length(series)
        self.preparer = shared_preparer(series, backtest.fill)

    def run(
        self, config: ModelConfig, fold: Fold, context: FitContext | None = None, *, explain: bool = False
    ) -> Backtest:
        model = MODELS[config.model]
        context = replace(context or self._config.context, horizon=fold.steps)
        if not config.uses_covariates:
            context = replace(
                context, known_names=(), past_names=(), holidays=context.holidays if model.as_recorded else None
            )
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
        fold = Fold((offset,), context.horizon)
        return [self._prepare(config, key, fold, offset, context).history for key in range(len(self._series))]

    def at_the_end(self, context: FitContext) -> list[Prepared | None]:
        """Return each series as it is prepared for a forecast from its end; None if it has no value."""
        config = self._config
        fit = Fit(0, -context.horizon, config.seasonal) if config.effects else None
        return [
            self.preparer.prepare(key, 0, context, lookback=LONGEST_HISTORY, repair=config.repair, fit=fit)
            if one.observed_before(0)
            else None
            for key, one in enumerate(self._series)
        ]

    def disturbed(self, folds: Sequence[Fold]) -> Mask:
        """Mark, by series, cutoff and step, the backtests that a shock or a stock-out makes meaningless."""
        offsets, steps = tuple(offset for fold in folds for offset in fold.offsets), folds[0].steps
        marks = np.zeros((len(self._series), len(offsets), steps), dtype=bool)
        for key, cut in enumerate(self.at_the_end(self._config.context) if self._config.repair else ()):
            if cut:
                marks[key] = disturbed_by(cut.shocks | cut.stock_outs | cut.repeats, offsets, steps)
        return marks if marks.mean() < 0.7 else marks & False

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

    def _prepare(self, config: ModelConfig, key: int, fold: Fold, offset: int, context: FitContext) -> Prepared:
        model = MODELS[config.model]
        adjusted = self._config.effects and config.adjusted and not model.as_recorded
        prepared = self.preparer.prepare(
            key,
            offset,
            context,
            lookback=model.max_points,
            repair=self._config.repair and model.repaired and not model.as_recorded,
            fit=self._fit_for(fold, offset) if adjusted else None,
        )
        if config.uses_covariates or not prepared.history.past.size:
            return prepared
        return replace(prepared, history=replace(prepared.history, past=prepared.history.past[:, :0]))

    def _fit_for(self, fold: Fold, offset: int) -> Fit:
        """The effects are estimated at a fold's first cutoff, and again whenever the history has grown by a share."""
        fitted = fold.offsets[0]
        for later in fold.offsets:
            if offset <= later < fitted - REFIT * (self._length - fitted):
                fitted = later
        return Fit(fitted, fold.offsets[-1] - fold.steps, self._config.seasonal)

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
        cuts = {key: [self._prepare(config, key, fold, offset, context) for offset in fold.offsets] for key in keys}
        for key in keys if model.scope != "batch" else ():
            # A constant leaves nothing to estimate, and several libraries mishandle it.
            if np.ptp(cuts[key][0].history.y) == 0:
                run.bands[0, key] = [
                    cut.restored(np.full((3, fold.steps), cut.history.y[-1]))[0] for cut in cuts.pop(key)
                ]
        if not cuts:
            return
        fitted = model.load().fit([own[0].history for own in cuts.values()], config.params, context)
        places = [(key, place, cut) for key, own in cuts.items() for place, cut in enumerate(own)]
        prediction = fitted.predict([cut.history for *_, cut in places])
        reads = bool(context.known_names) and model.load().reads_known(config.params)
        for row, (key, place, cut) in enumerate(places):
            y, point = cut.history.y, prediction.point[row]
            least, most = plausible_range(y, fold.steps)
            # A model that reads a plan itself may rightly go far, so it is held back rather than discarded.
            if reads and np.isfinite(point).all():
                point = point.clip(least, most)
            if not ((least <= point.min() and point.max() <= most) or model.as_recorded):
                run.error, run.discarded = IMPLAUSIBLE, run.discarded + 1
                continue
            bands = run.bands[:, key, place]
            bands[0] = y[0] if np.ptp(y) == 0 else point
            if prediction.low is not None and prediction.high is not None:
                bands[1:] = prediction.low[row], prediction.high[row]
                if not model.as_recorded and np.ptp(y) > 0:
                    np.clip(bands[1:], least, most, out=bands[1:])
            bands[:] = cut.restored(bands)
            if cut.never_negative:
                np.maximum(bands[0], 0, out=bands[0])
        if explain:
            run.exhibits = fitted.explain()
