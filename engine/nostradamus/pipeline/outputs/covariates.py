"""What the covariates brought, together and each by itself, and whether the plan for them is within experience."""

from collections.abc import Iterator, Sequence

import numpy as np

from nostradamus.evaluation.findings import HOLIDAYS
from nostradamus.models.registry import MODELS
from nostradamus.notes import Note
from nostradamus.pipeline.log import Log
from nostradamus.pipeline.outputs.holdout import Holdout
from nostradamus.preprocessing.covariates import Covariate
from nostradamus.selection.group_forecast import GroupForecast
from nostradamus.selection.plan import Plan
from nostradamus.summary import CovariateUse
from nostradamus.utils.formatting import number

NOTICEABLE_WEIGHT = 0.05
EVIDENCE = 9.0  # a squared z-score
OUTSIDE = 0.5  # of the range seen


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


def covariate_uses(plan: Plan, group_forecasts: Sequence[GroupForecast], log: Log) -> tuple[CovariateUse, ...]:
    def share(column: Covariate) -> float:
        """The largest weight, in any group, of the members that the column can reach."""
        return max(
            sum(
                weight
                for one, weight in zip(group.candidates, group.weights, strict=True)
                if one.config.uses_covariates
                and (column.role != "past" or MODELS[one.model].family in ("regressor", "fuzzy", "plugin"))
            )
            for group in group_forecasts
        )

    def use(column: Covariate) -> CovariateUse:
        used, effect = False, None
        if column.left_out:
            reason = column.left_out
        elif share(column) < NOTICEABLE_WEIGHT:
            reason = "Tried, but the models did as well or better without it."
        else:
            used, reason, effect = _verdict(plan, column, log)
        return CovariateUse(name=column.name, role=column.role, used=used, reason=reason, effect=effect)

    return tuple(map(use, plan.covariates.columns))


def _verdict(plan: Plan, column: Covariate, log: Log) -> tuple[bool, str, float | None]:
    inputs = [name for name in column.inputs or (HOLIDAYS,) if name in log.effects]
    if not inputs:
        return True, "Offered to the models. Its own effect was not measured.", None
    sums = {name: np.sum([(one.score, one.slope, one.swing) for one in log.effects[name]], axis=0) for name in inputs}
    name = max(inputs, key=lambda name: sums[name][0])
    score, slope, swing = sums[name] / (1, len(plan.ids), len(plan.ids))
    each = " for each series, on average" if len(plan.ids) > 1 else ""
    if score < EVIDENCE:
        return False, "No effect of its own could be told from chance.", None
    if column.role == "holidays":
        return True, "Used. Each holiday that made a difference has an effect of its own.", None
    if column.role == "past":
        return True, "Used. Its recent values say something of the steps after them.", None
    values = plan.covariates.known[:, plan.covariates.known_names.index(name)]
    change = f"about {number(abs(slope), 2)} {'more' if slope > 0 else 'less'} per {plan.dataset._calendar.unit}{each}"
    if name != column.name:
        return True, f"Used. Its clearest value, {name.removeprefix(f'{column.name}: ')!r}, means {change}.", None
    if np.isin(values[~np.isnan(values)], (0, 1)).all():
        return True, f"Used. When it is on, expect {change}.", slope
    if abs(slope) * np.nanstd(values) < swing / 3 and len(plan.ids) == 1:
        return (
            True,
            f"Used. Its effect is not a straight line, and is typically about {number(swing, 2)} either way.",
            None,
        )
    return True, f"Used. When it is higher by 1, expect {change}.", slope


def plan_notes(plan: Plan, uses: Sequence[CovariateUse]) -> Iterator[Note]:
    """Warn of each covariate in use whose coming values lie far outside all that its series has seen."""
    covariates, firsts = plan.covariates, np.append(0, plan.ends[:-1])
    for name in (use.name for use in uses if use.used and use.name in covariates.known_names):
        place = covariates.known_names.index(name)
        past, ahead = covariates.known[:, place], covariates.ahead[:, place].reshape(len(firsts), -1)
        low, high = np.fmin.reduceat(past, firsts), np.fmax.reduceat(past, firsts)
        # A series in which it never moved goes by the rest of the set.
        low, high = np.where(high > low, low, np.nanmin(past)), np.where(high > low, high, np.nanmax(past))
        excess = np.nan_to_num(np.fmax(ahead - high[:, None], low[:, None] - ahead) / (high - low)[:, None])
        row, step = divmod(int(excess.argmax()), plan.horizon)
        if excess[row, step] > OUTSIDE:
            where = f" for {plan.ids[row]!r}" if len(firsts) > 1 else ""
            yield Note(
                text=f"The plan for {name!r} goes to {number(ahead[row, step])}{where}, and so far it has been between "
                f"{number(low[row])} and {number(high[row])}. The forecast assumes that its effect goes on as before, "
                "which the history cannot confirm.",
                kind="warning",
                option="future",
            )
