"""What the user should be told about how the forecast was made."""

from collections.abc import Iterator, Sequence

import numpy as np

from nostradamus.errors import OUT_OF_TIME
from nostradamus.evaluation import metrics
from nostradamus.notes import Note
from nostradamus.pipeline.log import Log
from nostradamus.pipeline.outputs.holdout import Holdout
from nostradamus.selection.group_forecast import GroupForecast
from nostradamus.selection.plan import Plan
from nostradamus.summary import CovariateUse

NOTICEABLE_WEIGHT = 0.05
NO_HOLDOUT = Note(text="The history is too short to hold any of it back, so the error is unknown.", kind="warning")


def covariate_gain(group_forecasts: Sequence[GroupForecast], holdout: Holdout) -> float | None:
    """How much lower, in percent, the holdout MAE is than that of the configs that use no covariates."""
    if all(group_forecast.without_covariates is None for group_forecast in group_forecasts):
        return None
    plain = holdout.point.copy()
    for group_forecast in group_forecasts:
        if group_forecast.without_covariates is not None:
            plain[group_forecast.group.rows] = group_forecast.without_covariates
    ours, without = holdout.overall(holdout.point)["mae"], holdout.overall(plain)["mae"]
    return 100 * (1 - ours / without) if without and ours is not None else None


def covariate_uses(
    plan: Plan, group_forecasts: Sequence[GroupForecast], gain: float | None
) -> tuple[CovariateUse, ...]:
    share = max(
        sum(weight for c, weight in zip(one.candidates, one.weights, strict=True) if c.config.uses_covariates)
        for one in group_forecasts
    )
    used = share >= NOTICEABLE_WEIGHT
    reason = "Used." if used else "Tried, but the models did as well or better without the covariates."
    if used and gain is not None:
        reason = (
            f"Used. With the covariates, the holdout error was {abs(gain):.0f}% {'lower' if gain >= 0 else 'higher'}."
        )
    return tuple(
        CovariateUse(name=one.name, role=one.role, used=used and not one.left_out, reason=one.left_out or reason)
        for one in plan.covariates.columns
    )


def _some(names: np.ndarray) -> str:
    listed = ", ".join(map(repr, names[:3]))
    return listed if len(names) <= 3 else f"{listed} and {len(names) - 3:,} more"


def forecast_notes(plan: Plan, holdout: Holdout, methods: np.ndarray, outliers: int, log: Log) -> Iterator[Note]:
    span, many = plan.dataset._calendar.span, len(plan.ids) > 1
    if not plan.holdout:
        yield NO_HOLDOUT
    elif plan.holdout.steps < plan.horizon and plan.protocol.tests_horizon:
        yield Note(
            text=f"The history is too short to test a forecast of {span(plan.horizon)}. The holdout covers "
            f"{span(plan.holdout.steps)}, and errors further ahead are likely to be larger.",
            kind="warning",
            option="horizon",
        )
    if plan.holdout and many and (untested := np.isnan(metrics.mean(holdout.point, axis=(1, 2)))).any():
        yield Note(text=f"Too short for the holdout, and so untested: {_some(plan.ids[untested])}.", kind="warning")
    for method in sorted(set(methods) - {"ensemble"}):
        which = _some(plan.ids[methods == method]) if many else "The series"
        yield Note(text=f"{which} could not have the full ensemble, and fell back on {method}.", kind="warning")
    if outliers:
        text = "One value was" if outliers == 1 else f"{outliers:,} values were"
        yield Note(text=f"{text} far out of line, and not allowed to steer the forecast.", kind="repair")
    if too_slow := list(dict.fromkeys(name for group in plan.groups for name in group.too_slow)):
        yield Note(text=f"Left out as too slow for this much data: {', '.join(too_slow)}.", option="models")
    for reason in dict.fromkeys((*plan.skipped.values(), *log.skipped)):
        yield Note(text=reason, kind="warning", option="models")
    if late := [name for name, error in log.errors.items() if error == OUT_OF_TIME]:
        yield Note(text=f"The time limit cut short: {', '.join(late)}.", kind="warning", option="time_limit")
