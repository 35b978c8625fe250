"""The holdout of a whole job, across its groups, and the scores of whoever forecast it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from nostradamus.evaluation import metrics
from nostradamus.evaluation.scoring import actuals
from nostradamus.models.base import Array
from nostradamus.selection.candidates import Candidate
from nostradamus.selection.group_forecast import GroupForecast
from nostradamus.selection.plan import Group, Plan
from nostradamus.summary import Comparison, HoldoutScores


@dataclass(frozen=True)
class Holdout:
    """Arrays by series, cutoff and step. They have no cutoffs when the history is too short for any."""

    actual: Array
    point: Array
    bounds: Array
    naive_error: Array
    models: dict[str, Array]  # each model's best config by validation, NaN for series that it did not forecast

    @classmethod
    def of(
        cls, plan: Plan, group_forecasts: Sequence[GroupForecast], references: Sequence[Sequence[Candidate]]
    ) -> Self:
        fold, count = plan.holdout, len(plan.ids)
        shape = (count, len(fold.offsets), fold.steps) if fold else (count, 0, 0)
        bounds = np.full((len(plan.options.levels), 2, *shape), np.nan)
        holdout = cls(np.full(shape, np.nan), np.full(shape, np.nan), bounds, np.full(count, np.nan), {})
        for group_forecast, others in zip(group_forecasts, references, strict=True):
            group = group_forecast.group
            if fold and group_forecast.holdout:
                holdout.actual[group.rows] = actuals(group.series, fold)
                holdout.point[group.rows] = group_forecast.holdout.point
                holdout.bounds[:, :, group.rows] = group_forecast.holdout.bounds[
                    plan.options._places(plan.options.levels)
                ]
                season = group.backtest.context.season
                holdout.naive_error[group.rows] = [
                    metrics.seasonal_naive_error(s.y, season) for s in group.before_holdout
                ]
                holdout._add(group, (*group_forecast.candidates, *others))
        return holdout

    def _add(self, group: Group, candidates: Iterable[Candidate]) -> None:
        done = set()
        for candidate in candidates:
            if (
                candidate.holdout is not None
                and candidate.model not in done
                and not np.isnan(candidate.holdout[0]).all()
            ):
                done.add(candidate.model)
                self.models.setdefault(candidate.model, np.full(self.actual.shape, np.nan))[group.rows] = (
                    candidate.holdout[0]
                )

    def errors(self, point: Array) -> dict[str, Array]:
        return metrics.errors(self.actual, point, self.naive_error)

    def overall(self, point: Array) -> dict[str, float | None]:
        return {name: metrics.overall(values) for name, values in self.errors(point).items()}

    def scores(self, levels: Sequence[float]) -> HoldoutScores:
        scored = ~np.isnan(self.actual - self.point)
        if not scored.any():
            return HoldoutScores()
        inside = (self.bounds[:, 0] <= self.actual) & (self.actual <= self.bounds[:, 1])
        return HoldoutScores(
            **self.overall(self.point),
            coverage={
                f"{level:g}": 100 * float(held[scored].mean()) for level, held in zip(levels, inside, strict=True)
            },
            points=int(scored.sum()),
            windows=self.actual.shape[1],
            steps=self.actual.shape[2],
        )

    def compare(self, model: str, error: str | None) -> Comparison:
        theirs = self.models.get(model, np.full(self.actual.shape, np.nan))
        maes = self.errors(theirs)["mae"]
        if np.isnan(maes).all():
            return Comparison(model=model, status="failed", error=error or "The history is too short for a holdout.")
        ours = self.errors(np.where(np.isnan(theirs), np.nan, self.point))["mae"]
        return Comparison(
            model=model,
            status="ok",
            mae=metrics.overall(maes),
            our_mae=metrics.overall(ours),
            series=int(np.isfinite(maes).sum()),
        )
