"""A holdout of quiet months says little about Christmas. This notices that, and tests on the same season last year."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from nostradamus.evaluation import metrics
from nostradamus.evaluation.configs import default_configs
from nostradamus.evaluation.scoring import actuals
from nostradamus.evaluation.splits import Fold
from nostradamus.models.base import Array
from nostradamus.pipeline.stages import TaskResult
from nostradamus.pipeline.task import ForecastRequest, TaskSpec
from nostradamus.preprocessing.effects.filters import moving_mean
from nostradamus.preprocessing.series import LONGEST_HISTORY, Series
from nostradamus.selection.messages import TaskOutput
from nostradamus.selection.plan import Group, Plan, seasons_for
from nostradamus.summary import SeasonalTest
from nostradamus.utils.formatting import percent
from nostradamus.utils.timestamps import DAY_SECONDS

WEEKS = 52
NOTICEABLE = 0.15  # a swing, as the log of a ratio
MOST_SERIES = 100


@dataclass(frozen=True)
class Season:
    group: Group
    series: Sequence[Series]  # an even sample of those that end together
    fold: Fold  # the horizon, a year earlier
    rises: bool
    testable: bool  # whether a forecast made then would have seen the season before


def untested_season(plan: Plan) -> Season | None:
    """Return the coming season if, last year, it swung clearly further than anything in the holdout did."""
    group = max(plan.groups, key=lambda group: len(group.series))
    step, cohort = group.final.step_seconds, min(one.cohort for one in group.series)
    if not plan.holdout or not plan.protocol.tests_horizon or not step or step > 100 * DAY_SECONDS:
        return None
    series = [one for one in group.series if one.cohort == cohort]
    stamps = max(series, key=lambda one: len(one.y)).stamps[: 1 - plan.horizon or None]
    # Whole weeks back, so that weekdays meet their like.
    ago = stamps[-1] - (7 * WEEKS if step <= 7 * DAY_SECONDS else 365.25) * DAY_SECONDS
    year = len(stamps) - 1 - int(np.abs(stamps - ago).argmin())
    lead, steps = max(year // 8, 1), min(plan.horizon, year)
    series = [one for one in series if len(one.y) >= year + lead and year <= LONGEST_HISTORY // 2]
    if year < 4 or not series or plan.holdout.offsets[0] >= year:
        return None
    series = series[:: -(-len(series) // MOST_SERIES)]
    values = np.array([one.y[-year - lead :] for one in series])
    total = metrics.mean(metrics.ratio(values, metrics.mean(np.abs(values), axis=1)[:, None] + 0 * values), axis=0)
    smooth = moving_mean(np.nan_to_num(total), np.isfinite(total) * 1.0, year // WEEKS | 1)

    def swings(offset: int, count: int) -> Array:
        start = len(smooth) - offset
        usual = np.median(smooth[max(start - lead, 0) : start])
        return np.asarray(np.log(np.maximum(smooth[start : start + count], 0.05) / max(usual, 0.05)))

    coming = swings(year, steps)[: year - plan.holdout.offsets[0]]
    tested = max(np.abs(swings(offset, plan.holdout.steps)).max() for offset in plan.holdout.offsets)
    noise = np.median(np.abs(np.diff(smooth[:: max(year // WEEKS, 1)])))
    widest = float(coming[np.abs(coming).argmax()])
    if abs(widest) < max(NOTICEABLE, 1.5 * tested, 4 * noise):
        return None
    older = [one for one in series if len(one.y) >= 2 * year - steps // 4 and one.observed_before(year) >= year // 2]
    return Season(group, older, Fold((year,), steps), widest > 0, bool(older))


def seasonal_tasks(plan: Plan, season: Season) -> list[TaskSpec]:
    """One model with its defaults and the seasons known then, since the search's choices saw later data."""
    group = season.group
    name = "pretrained" if "pretrained" in group.models else group.models[0]
    if not season.testable:
        return []
    earlier = [one.before(season.fold.offsets[0]) for one in season.series]
    context = replace(group.final, seasons=seasons_for(plan, earlier, sparse=group.shape.sparse)[1])
    shape = replace(group.shape, seasons=context.seasons)
    config = default_configs(name, shape, holidays=bool(context.holidays), budget=0, named=False)[0]
    backtest = group.backtest.model_copy(update={"context": context})
    request = ForecastRequest(backtest=backtest, final=None, holdout=season.fold, configs=(config,), explain=False)
    return [TaskSpec("last year", (name,), 0.01, request, season.series, season.fold.offsets[0] + LONGEST_HISTORY)]


def seasonal_test(season: Season, specs: Sequence[TaskSpec], results: Mapping[str, TaskResult]) -> SeasonalTest:
    text = (
        f"Last year the coming dates held a {'peak' if season.rises else 'dip'}, and the holdout has nothing like it, "
        "so this forecast may be further out than the holdout's error suggests."
    )
    payload = results[specs[0].key].payload if specs else None
    arrays = TaskOutput.unpack(payload)[1] if payload else {}
    point, low, high = arrays["holdout-0"] if "holdout-0" in arrays else np.full((3, 0), np.nan)
    if np.isnan(point).all():
        reason = "It could not be tested on that season." if specs else "With one year to go on, that cannot be tested."
        return SeasonalTest(text=f"{text} {reason}", tested=False)
    actual = actuals(season.series, season.fold)
    scored = ~np.isnan(actual - point)
    actual, point, low, high = (part[scored] for part in (actual, point, low, high))
    size = float(np.abs(actual).sum()) or np.inf
    wape, bias = 100 * float(np.abs(actual - point).sum()) / size, 100 * float((point - actual).sum()) / size
    coverage = None if np.isnan(low).all() else 100 * float(np.mean((low <= actual) & (actual <= high)))
    text += (
        f" A quick forecast of the same dates last year, from what was known then, was off by {percent(wape)} on "
        f"average, and its total was {percent(abs(bias))} too {'high' if bias > 0 else 'low'}."
    )
    return SeasonalTest(text=text, tested=True, wape=wape, bias=bias, coverage=coverage)
