"""What preparing the series for the final forecast found: the stretches set aside, and each covariate's effect."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import BaseModel

from nostradamus.evaluation.backtest import BacktestConfig, Backtester
from nostradamus.models.base import FitContext
from nostradamus.preprocessing.preparation import Fit, Preparer
from nostradamus.preprocessing.series import Series
from nostradamus.preprocessing.shocks import runs

Kind = Literal["stock-out", "repeated value", "shock", "new level", "outlier"]
HOLIDAYS = ""  # their name among the inputs, which no column can have


class Effect(BaseModel):
    """Of one input, summed over series."""

    score: float  # the squared z-scores of its terms
    slope: float  # what 1 more adds, in the series' units
    swing: float  # the mean size of its effect


class Findings(BaseModel):
    # A series' place in the task, the kind, and the first and one past the last position, counted from the series' end.
    stretches: list[tuple[int, Kind, int, int]]
    effects: dict[str, Effect]


def find(series: Sequence[Series], config: BacktestConfig, context: FitContext) -> Findings:
    backtester, stretches = Backtester(series, config), list[tuple[int, Kind, int, int]]()
    for place, cut in enumerate(backtester.at_the_end(context)):
        if not cut:
            continue
        length = len(cut.history.y)
        recorded = ~np.isnan(series[place].y[-length:]) if length <= len(series[place].y) else True
        masks: dict[Kind, np.ndarray] = {
            "stock-out": cut.stock_outs,
            "repeated value": cut.repeats,
            "shock": cut.shocks,
            "outlier": cut.outliers & recorded,
        }
        for kind, mask in masks.items():
            stretches += (
                [(place, kind, start, end) for start, end in (runs(mask) - length).tolist()] if mask.any() else []
            )
        if cut.step_at is not None:
            stretches.append((place, "new level", cut.step_at - length, cut.step_at - length + 1))
    effects, fit = {}, Fit(0, -context.horizon, config.seasonal)
    if config.effects and (context.known_names or context.holidays):
        effects = _effects(backtester.preparer, fit, context)
    if config.effects and context.past_names:
        # What is known only for the past is judged by what it says of the steps after it.
        lagged = [
            replace(one, known=np.pad(one.past, ((2, len(one.stamps)), (0, 0)), "edge")[: len(one.stamps)])
            for one in series
        ]
        effects = (
            _effects(Preparer(lagged, config.fill), fit, replace(context, known_names=context.past_names)) | effects
        )
    return Findings(stretches=stretches, effects=effects)


def _effects(preparer: Preparer, fit: Fit, context: FitContext) -> dict[str, Effect]:
    blocks = [effects for effects, row in preparer.effects(fit, context).values() if row == 0]
    sums = sum(
        (np.array([one.scores, one.slopes, one.swings]) for one in blocks), np.zeros((3, len(context.known_names) + 1))
    )
    names = (*context.known_names, HOLIDAYS)
    return {
        name: Effect(score=score, slope=slope, swing=swing)
        for name, (score, slope, swing) in zip(names, np.nan_to_num(sums.T), strict=True)
    }
