"""Results put together by hand, so that a test can state the figures that a report must show."""

import numpy as np
import pandas as pd

from nostradamus.exhibit import Exhibit
from nostradamus.notes import Note
from nostradamus.options import ForecastOptions
from nostradamus.record import Evidence
from nostradamus.result import Result
from nostradamus.summary import Comparison, HoldoutScores, Summary

SCORES = {"mae": 42.04, "rmse": 50.0, "mape": 3.3, "smape": 3.2, "wape": 3.14, "mase": 0.7}


def comparison_with(model, mae, **changes):
    return Comparison(**{"model": model, "status": "ok", "mae": mae, "our_mae": SCORES["mae"], "series": 1} | changes)


def exhibits(text="lag 1"):
    def exhibit(kind, columns, rows):
        return Exhibit(kind=kind, title=f"A {kind} of {text}", caption=text, columns=columns, rows=rows, model="ets")

    return (
        exhibit("rules", ("Rule", "Weight"), ((f"If {text} is high, expect 120.", 0.75), ("Else expect 80.", None))),
        exhibit("table", (text, "Count"), ((text, 3), (None, 4))),
        exhibit("bars", ("Input", text), ((text, 0.6), ("month", 0.4))),
        exhibit("line", ("Generation", text, "Mean"), ((1, 9.0, 12.0), (2, 8.0, None), (3, 7.5, 9.0))),
        exhibit("scatter", (text, "Error"), ((10, 9.0), (40, 8.0))),
        exhibit("matrix", ("Actual", text, "high"), ((text, 5, 1), ("high", 2, 7))),
    )


def _banded(table, levels):
    for level in levels:
        table[f"lo-{level:g}"], table[f"hi-{level:g}"] = table["forecast"] - level, table["forecast"] + level
    return table


def make_result(ds=None, y=None, *, names=("sales",), horizon=12, windows=1, levels=(80, 95), growth=1.1, **summary):
    """The last ``horizon`` stamps of ``ds`` are the future. The forecast is the last stretch, times ``growth``."""
    ds = pd.Series(pd.date_range("2018-01-01", periods=84, freq="MS") if ds is None else ds)
    past, future = ds.iloc[:-horizon].reset_index(drop=True), ds.iloc[-horizon:].reset_index(drop=True)
    steps = np.arange(len(past))
    if y is None:
        y = 1000 + steps + 200 * np.sin(steps * np.pi / 6) + np.random.default_rng(0).normal(0, 20, len(past))
    y = np.asarray(y, dtype=float)

    def for_each(**columns):
        table = pd.DataFrame(columns)
        repeated = table.iloc[np.tile(np.arange(len(table)), len(names))].reset_index(drop=True)
        return repeated.assign(unique_id=np.repeat(names, len(table)).astype(object))

    level = np.nan_to_num(y, nan=np.nanmean(y))
    held = steps[len(past) - windows * horizon :]
    step = np.arange(len(held)) % horizon + 1
    guess = level[held] + 42 * np.cos(held)
    holdout = for_each(ds=past.array[held], cutoff=past.array[held - step], y=y[held], forecast=guess)
    scores = HoldoutScores()
    if windows:
        coverage = {f"{level:g}": level for level in levels}
        scores = HoldoutScores(**SCORES, coverage=coverage, points=len(holdout), windows=windows, steps=horizon)
    board = pd.DataFrame(
        [
            {"model": "ensemble", "family": "ensemble", "status": "ok", "weight": 1, **SCORES},
            {"model": "ets", "family": "statistical", "status": "ok", "weight": 0.6, **SCORES, "mae": 120.0},
            {"model": "linear", "family": "regressor", "status": "ok", "weight": 0.4, **SCORES, "mae": 9.0},
            {"model": "mlp", "family": "regressor", "status": "failed", "weight": 0, "error": "It diverged."},
        ]
    ).assign(validation_mae=40.0, trials=3, seconds=0.4, settings="")
    trials = {"model": "linear", "trial": [0, 1, 2], "lags": [3, 12, 24], "validation_mae": [60, 40, np.inf]}
    evidence = Evidence(
        history=for_each(ds=past, y=y),
        rivals=for_each(step=step, naive=guess + 70, seasonal_naive=guess - 50).drop(columns="unique_id"),
        series=for_each(points=[len(past)], method="ensemble", **SCORES).assign(wape=np.arange(len(names)) + 3.14),
        model_scores=pd.DataFrame(columns=["unique_id", "model", "mase", "wape"]),
        trials=pd.DataFrame(trials).iloc[: 3 * windows],
        outliers=for_each(ds=past.iloc[1:2]),
    )
    defaults = {
        "version": "0",
        "fingerprint": "0" * 32,
        "options": ForecastOptions(horizon=horizon, levels=levels),
        "target": "sales",
        "span": f"{horizon} months",
        "unit": "month",
        "series": len(names),
        "seasons": (12,),
        "season": 12,
        "holdout": scores,
        "comparisons": (comparison_with("naive", 90), comparison_with("seasonal_naive", 58.4)) if windows else (),
        "seconds": 1.5,
        "notes": (Note(text="The last month looks unfinished.", kind="warning"),),
    }
    forecast = for_each(ds=future, forecast=np.resize(level[-horizon:], horizon) * growth)
    return Result(_banded(forecast, levels), _banded(holdout, levels), board, Summary(**defaults | summary), evidence)
