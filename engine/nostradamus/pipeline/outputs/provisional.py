"""An instant first forecast from the pretrained model, to show while the search runs."""

import numpy as np
import pandas as pd

from nostradamus.ensemble import intervals
from nostradamus.ensemble.combination import combined
from nostradamus.ensemble.limits import within_limits
from nostradamus.evaluation.backtest import Backtester
from nostradamus.evaluation.configs import ModelConfig
from nostradamus.evaluation.splits import Fold
from nostradamus.pipeline.outputs.assembly import value_columns
from nostradamus.planning.inputs import limits_of
from nostradamus.selection.plan import Plan

SERIES_SHOWN = 5


def provisional_forecast(plan: Plan) -> pd.DataFrame | None:
    group, horizon = max(plan.groups, key=lambda group: len(group.series)), plan.horizon
    series, rows, fold = group.series[:SERIES_SHOWN], group.rows[:SERIES_SHOWN], Fold((0,), horizon)
    run = Backtester(series, group.backtest).run(ModelConfig("pretrained", {}), fold, group.final)
    if run.error:
        return None
    multipliers = intervals.multipliers([], np.ones(1), plan.options.levels, horizon)
    forecast = within_limits(series, fold, combined([run.bands], np.ones(1), [0], multipliers))
    limits = (-np.inf, np.inf) if plan.options.hierarchy else limits_of(plan.options)
    dates = plan.future[(rows[:, None] * horizon + np.arange(horizon)).ravel()]
    values = value_columns(plan, forecast.point.clip(*limits), forecast.bounds.clip(*limits))
    return pd.DataFrame({"unique_id": plan.ids[rows].repeat(horizon), "ds": dates, **values})
