"""The search: a model's defaults, then an Optuna study over its space, scored on the validation folds."""

import json
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from nostradamus.evaluation import metrics
from nostradamus.evaluation.backtest import Backtester
from nostradamus.evaluation.configs import ModelConfig
from nostradamus.evaluation.scoring import scales, validation_actuals
from nostradamus.exhibit import Exhibit
from nostradamus.models.base import Array, Range, Space
from nostradamus.models.registry import MODELS
from nostradamus.models.regression.lagged import LagRegressor
from nostradamus.preprocessing.series import Series
from nostradamus.selection.messages import SearchRequest, TaskOutput, Trial

RANDOM_EVERY = 5  # trials, so that the study does not settle in one corner
MISSING_PENALTY = 3.0  # the scaled error charged for a forecast that a config did not make
NEARLY = 1.3  # times the best score
ALIKE = 0.1  # configs whose forecasts differ by less than this share of their error count as one


class Search:
    """``series`` end where the holdout begins, so nothing here can see it."""

    def __init__(self, request: SearchRequest, series: Sequence[Series]) -> None:
        self._request = request
        self._backtester = Backtester(series, request.backtest)
        self._actual = validation_actuals(series, request.folds)
        self._disturbed = self._backtester.disturbed(request.folds)
        self._actual[self._disturbed] = np.nan
        self._scale = scales(series, request.backtest.context.season)[:, None, None]
        self._stop = min(time.time() + request.seconds, request.backtest.context.deadline)
        self._trials: list[Trial] = []
        self._bands: list[Array] = []
        self._seen = {_name(trial.config): trial for trial in request.earlier}
        self._defaults = request.starts or tuple(trial.config for trial in request.earlier)

    def run(self) -> bytes:
        tuned, exhibits = self._tuned()
        for config in tuned or self._request.starts:
            if not self._trials or time.time() < self._stop:
                self._try(config)
        if self._request.trials and not tuned and time.time() < self._stop:
            self._study()
        answer = TaskOutput(trials=tuple(self._trials), exhibits=tuple(exhibits))
        return answer.pack({f"validation-{n}": self._bands[n] for n in self._varied_best()})

    def _tuned(self) -> tuple[list[ModelConfig], list[Exhibit]]:
        """What the model's own tuner proposes from the data before the first fold, if the user chose one."""
        request, name = self._request, self._request.models[0]
        if request.tuner == "bayesian" or request.earlier:
            return [], []
        context = replace(request.backtest.context, known_names=(), past_names=(), deadline=self._stop)
        histories = self._backtester.histories(ModelConfig(name, {}), request.folds[0].offsets[0], context)
        proposals, exhibits = MODELS[name].load().tune(request.tuner, histories, context)
        named = [exhibit.model_copy(update={"model": name}) for exhibit in exhibits]
        return [ModelConfig(name, dict(params)) for params in proposals], named

    def _try(self, config: ModelConfig) -> Trial:
        name = _name(config)
        if name not in self._seen:
            began = time.perf_counter()
            runs = [self._backtester.run(config, fold) for fold in self._request.folds]
            bands = np.concatenate([run.bands for run in runs], axis=2)
            bands[:, self._disturbed] = np.nan
            seconds, miss = time.perf_counter() - began, np.abs(bands[0] - self._actual)
            if np.isnan(miss).all():
                trial = Trial(config=config, seconds=seconds, error=next((r.error for r in runs if r.error), None))
            else:
                scaled = np.where(np.isnan(bands[0]), MISSING_PENALTY + 0 * self._actual, miss / self._scale)
                # An average over fewer series than the others' would mislead, so it is not given.
                whole = not (np.isnan(miss).all(axis=(1, 2)) & ~np.isnan(self._actual).all(axis=(1, 2))).any()
                mae = metrics.overall(miss) if whole else None
                trial = Trial(config=config, seconds=seconds, score=metrics.overall(scaled), mae=mae)
            self._seen[name] = trial
            self._trials.append(trial)
            self._bands.append(bands)
        return self._seen[name]

    def _space(self, name: str) -> Space:
        request, model = self._request, MODELS[name].load()
        if request.deepest_lag is not None and isinstance(model, LagRegressor):
            own = {} if name == "linear" else model.hyperparameters(request.shape)
            return {"lags": Range(1, request.deepest_lag), **own, "pooled": (False,)}
        space = model.space(request.shape)
        if space and any("pooled" in config.params for config in self._defaults):
            space["pooled"] = (True, False)
        first = self._defaults[0].params if space and self._defaults else {}
        return space | {switch: (first[switch],) for switch in ("covariates", "effects") if switch in first}

    def _study(self) -> None:
        import optuna

        request = self._request
        spaces = {name: _distributions(name, self._space(name)) for name in request.models}
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        seed = request.backtest.context.seed
        guided = optuna.samplers.TPESampler(
            seed=seed, n_startup_trials=min(10, len(self._defaults) + request.trials // 3)
        )
        random = optuna.samplers.RandomSampler(seed=seed + 1)
        study = optuna.create_study(sampler=guided)
        for done in self._seen.values():
            if done.score is not None:
                study.add_trial(_as_optuna(done, spaces[done.config.model]))
        for number in range(1, request.trials + 1):
            if time.time() >= self._stop:
                break
            study.sampler = guided if number % RANDOM_EVERY else random
            asked = study.ask()
            name = asked.suggest_categorical("model", request.models)
            params = {key.partition(".")[2]: _suggest(asked, key, range_) for key, range_ in spaces[name].items()}
            score = self._try(ModelConfig(name, params)).score
            study.tell(asked, score, state=optuna.trial.TrialState.FAIL if score is None else None)

    def _varied_best(self) -> list[int]:
        """The best few that differ, the defaults that did nearly as well, and the best without covariates.

        Defaults stay because a trial that won on a few folds owes part of its lead to luck.
        """
        scores = {n: trial.score for n, trial in enumerate(self._trials) if trial.score is not None}
        ranked, kept = sorted(scores, key=lambda n: round(scores[n], 6)), list[int]()
        good = [n for n in ranked if scores[n] <= NEARLY * scores[ranked[0]]]
        if self._request.earlier:
            ranked = good = [n for n in good if scores[n] < min(trial.rank for trial in self._request.earlier)]
        for n in good:
            gaps = (metrics.mean(np.abs(self._bands[n][0] - self._bands[k][0]) / self._scale) for k in kept)
            if len(kept) < self._request.keep and not any(gap < ALIKE * scores[n] for gap in gaps):
                kept.append(n)
        plain = [n for n in ranked if not self._trials[n].config.uses_covariates]
        defaults = [n for n in good if n < len(self._request.starts)]
        return sorted({*kept, *defaults, *plain[:1]})


def _name(config: ModelConfig) -> str:
    return json.dumps([config.model, config.params], sort_keys=True)


def _distributions(model: str, space: Space) -> dict[str, Any]:
    from optuna import distributions

    def convert(range_: Range | tuple[Any, ...]) -> Any:
        if isinstance(range_, tuple):
            return distributions.CategoricalDistribution(range_)
        if isinstance(range_.low, int) and isinstance(range_.high, int):
            return distributions.IntDistribution(range_.low, range_.high, log=range_.log)
        return distributions.FloatDistribution(range_.low, range_.high, log=range_.log)

    return {f"{model}.{name}": convert(range_) for name, range_ in space.items()}


def _suggest(trial: Any, key: str, distribution: Any) -> Any:
    if hasattr(distribution, "choices"):
        return trial.suggest_categorical(key, distribution.choices)
    suggest = trial.suggest_int if isinstance(distribution.low, int) else trial.suggest_float
    return suggest(key, distribution.low, distribution.high, log=distribution.log)


def _as_optuna(done: Trial, space: dict[str, Any]) -> Any:
    """A default as a finished trial. A choice that it leaves out counts as the first on offer."""
    import optuna

    params = {}
    for key, distribution in space.items():
        choices = getattr(distribution, "choices", None)
        value = done.config.params.get(key.partition(".")[2], choices[0] if choices else None)
        if value is not None and (value in choices if choices else distribution.low <= value <= distribution.high):
            params[key] = value
    return optuna.trial.create_trial(params=params, distributions={key: space[key] for key in params}, value=done.score)
