"""Which models were tried, how they did, and how the search went."""

from typing import Any

import numpy as np
import pandas as pd

from nostradamus.models.registry import MODELS
from nostradamus.report import traces
from nostradamus.report.blocks import Cell, Chart, Section, Table, TableColumn
from nostradamus.report.focus import Focus
from nostradamus.report.sections.ranks import ranking_blocks
from nostradamus.utils.formatting import count, duration, finite


def models_section(focus: Focus) -> Section:
    board = focus.result.leaderboard
    tried = board[~board["family"].isin(["ensemble", "benchmark"])]
    used, failed = int((tried["weight"] > 0).sum()), int((tried["status"] == "failed").sum())
    lead = f"We tried {count(len(tried), 'model')}, with {duration(tried['seconds'].sum())} of computing."
    if used > 1:
        lead += f" The forecast combines {used} of them, which is usually safer than trusting the best one alone."
    if failed:
        lead += f" {failed} failed, and the rest went on without {'it' if failed == 1 else 'them'}."
    trials = focus.result._evidence.trials
    trials = trials[np.isfinite(trials["validation_mae"].to_numpy(float))] if len(trials) else trials
    searched = [_progress(trials), _lag_depth(trials)] if len(trials) > 1 else []
    return Section(lead, [_leaderboard(board), *searched, *ranking_blocks(focus.result)])


def describe(model: str) -> str:
    if model == "ensemble":
        return "The combination that makes the forecast"
    return MODELS[model].description if model in MODELS else ""


def _text(value: Any) -> str:
    return value if isinstance(value, str) else ""


def _status(status: str, weight: float, error: str) -> Cell:
    if status == "ok":
        return Cell("Used", detail=error, tone="good") if weight > 0 else Cell("Not used", detail=error, tone="plain")
    if status == "pending":
        return Cell("Running", tone="pending")
    return Cell(status.capitalize(), detail=error, tone="caution")


def _leaderboard(board: pd.DataFrame) -> Table:
    rows = board.to_dict("records")
    weights = board["weight"].astype(float).where(board["family"] != "ensemble")
    statuses = [
        Cell("Forecast", tone="good")
        if row["family"] == "ensemble"
        else Cell("Benchmark", detail=_text(row["error"]), tone="plain")
        if row["family"] == "benchmark" and row["status"] == "ok" and not row["weight"] > 0
        else _status(row["status"], row["weight"], _text(row["error"]))
        for row in rows
    ]
    names = [Cell(row["model"], detail=describe(row["model"]), hint=_text(row["settings"])) for row in rows]
    columns = [
        TableColumn("Model", names),
        TableColumn("Status", statuses),
        TableColumn.of_numbers("Weight", 100 * weights.where(weights > 0), decimals=1, suffix="%", bars=True),
        TableColumn.of_numbers(
            "Search MAE", board["validation_mae"], hint="The error in the tests that chose the models"
        ),
        TableColumn.of_numbers("Holdout MAE", board["mae"], hint="The error on values that the search never saw"),
        TableColumn.of_numbers(
            "WAPE", board["wape"], decimals=1, suffix="%", hint="Holdout misses as a share of the values"
        ),
        TableColumn.of_numbers(
            "MASE", board["mase"], decimals=2, hint="Holdout MAE over a naive forecast's usual miss"
        ),
        TableColumn.of_numbers("Trials", board["trials"], decimals=0, hint="Settings tried"),
        TableColumn("Time", [Cell(duration(row["seconds"]), finite(row["seconds"])) for row in rows], numeric=True),
    ]
    caption = (
        "A few tests can favour a model by luck, so weights lean on the models that usually do well. "
        "A model that was dropped during the search, or skipped some series, has no holdout scores."
    )
    return Table(title="Leaderboard", caption=caption, columns=columns, sortable=True, highlight=0, wide=True)


def _trial_chart(title: str, caption: str, axis: str, trials: pd.DataFrame, x: str, best: pd.Series) -> Chart:
    errors = trials["validation_mae"]
    names = [traces.inert(model) for model in trials["model"]]
    hover = "%{text}: %{y}<extra></extra>"
    drawn = [
        traces.dots("One trial", "quiet", trials[x], errors, size=6, text=names, hovertemplate=hover, opacity=0.7),
        traces.line(str(best.name), "forecast", best.index.to_numpy(), best.to_numpy(), mode="lines", hoverinfo="skip"),
    ]
    # A few wild trials would flatten the rest.
    ceiling = min(errors.max(), max(4 * errors.min(), errors.quantile(0.75)))
    margin = 0.06 * (ceiling - errors.min())
    y_axis = {"range": [float(errors.min() - margin), float(ceiling + margin)]} if margin else {}
    if hidden := int((errors > ceiling + margin).sum()):
        caption += f" Off the top of the chart: {count(hidden, 'trial')}."
    layout = traces.axes(axis, "Search MAE", x_axis=traces.whole_ticks(trials[x]), y_axis=y_axis)
    return Chart(title=title, caption=caption, traces=drawn, layout=layout)


def _progress(trials: pd.DataFrame) -> Chart:
    best = trials.groupby("trial")["validation_mae"].min().cummin().rename("Best so far")
    caption = "Each trial is one model with one choice of settings. A line that has gone flat has little left to find."
    return _trial_chart("The search's progress", caption, "Trial of each model", trials, "trial", best)


def _lag_depth(trials: pd.DataFrame) -> Chart | None:
    trials = trials[trials["lags"].astype(float) > 0].astype({"lags": int})
    if trials["lags"].nunique() < 2:
        return None
    best = trials.groupby("lags")["validation_mae"].min().rename("Best at each depth")
    caption = f"How far back a model looks. The best trial looked at the last {count(int(best.idxmin()), 'value')}."
    return _trial_chart("Error against lag depth", caption, "Past values used", trials, "lags", best)
