"""The tables that say how each model did."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from nostradamus.errors import OUT_OF_TIME
from nostradamus.evaluation import metrics
from nostradamus.models.registry import MODELS
from nostradamus.pipeline.log import Log
from nostradamus.pipeline.outputs.holdout import Holdout
from nostradamus.selection.group_forecast import GroupForecast
from nostradamus.selection.plan import Plan

NEARLY_ALL = 0.9  # of the series
_NUMBERS = ["weight", "validation_mae", *metrics.NAMES]
COLUMNS = ["model", "family", "status", *_NUMBERS, "trials", "seconds", "settings", "error"]


def model_weights(plan: Plan, group_forecasts: Sequence[GroupForecast]) -> Counter[str]:
    weights: Counter[str] = Counter()
    for group_forecast in group_forecasts:
        for candidate, weight in zip(group_forecast.candidates, group_forecast.weights, strict=True):
            weights[candidate.model] += weight * len(group_forecast.group.series) / len(plan.ids)
    return weights


def _comparable(holdout: Holdout, name: str) -> tuple[dict[str, float | None], str | None]:
    """Return a model's scores on all the series that the ensemble has, or else how few it forecast.

    Where it skipped a few, it is given the ensemble's forecasts for them, so that every row covers the same values.
    """
    if name not in holdout.models:
        return {}, None
    theirs, wanted = holdout.models[name], ~np.isnan(holdout.point).all(axis=(1, 2))
    made = int((wanted & ~np.isnan(theirs).all(axis=(1, 2))).sum())
    if made < NEARLY_ALL * wanted.sum():
        return {}, f"{made:,} of the {wanted.sum():,} series"
    return holdout.overall(np.where(np.isnan(theirs), holdout.point, theirs)), None


def leaderboard(
    plan: Plan, group_forecasts: Sequence[GroupForecast], holdout: Holdout, log: Log, pending: Sequence[str]
) -> pd.DataFrame:
    weights = model_weights(plan, group_forecasts)
    finalists = [candidate for group_forecast in group_forecasts for candidate in group_forecast.candidates]
    forecasting = {c.model for c in finalists if c.final is not None and not np.isnan(c.final[0]).all()}
    rows: list[dict[str, Any]] = []
    for name in dict.fromkeys((*log.seconds, *log.errors, *weights, *pending)):
        scored = [trial for trial in log.trials.get(name, ()) if trial.score is not None]
        best = min(scored, key=lambda trial: trial.rank, default=None)
        # One that was dropped after a good search did not fail; one that was chosen and then gave nothing did.
        worked = name in forecasting if name in weights else bool(best) or name in holdout.models
        error = None if worked or name in pending else log.errors.get(name, "There was nothing to score it on.")
        status = (
            "pending" if name in pending else "ok" if worked else "out of time" if error == OUT_OF_TIME else "failed"
        )
        config = best.config if best else next((c.config for c in finalists if c.model == name), "")
        scores, skipped = _comparable(holdout, name)
        if skipped and not error:
            error = f"It forecast only {skipped}, so its errors cannot be set beside the others'."
        rows.append(
            {
                "model": name,
                "family": MODELS[name].family,
                "status": status,
                "weight": weights[name],
                "validation_mae": best and best.mae,
                **scores,
                "trials": len(log.trials.get(name, ())),
                "seconds": log.seconds.get(name, 0.0),
                "settings": str(config),
                "error": error,
            }
        )
    rows.sort(key=lambda row: (-row["weight"], row["validation_mae"] is None, row["validation_mae"], row["model"]))
    ensemble = {
        "model": "ensemble",
        "family": "ensemble",
        "status": "ok",
        **holdout.overall(holdout.point),
        "trials": sum(row["trials"] for row in rows),
        "seconds": sum(row["seconds"] for row in rows if row["family"] != "benchmark"),
        "settings": ", ".join(f"{name} {weight:.0%}" for name, weight in weights.most_common() if weight >= 0.005),
        "error": None,
    }
    return pd.DataFrame([ensemble, *rows], columns=COLUMNS).astype(dict.fromkeys(_NUMBERS, float))


def trials_table(log: Log) -> pd.DataFrame:
    rows = [
        (name, number, trial.config.params.get("lags"), trial.mae, trial.seconds)
        for name, trials in log.trials.items()
        for number, trial in enumerate(trials, 1)
    ]
    table = pd.DataFrame(rows, columns=["model", "trial", "lags", "validation_mae", "seconds"])
    # A model with free lags reaches as deep as its last.
    table["lags"] = [max(lags) if isinstance(lags, list) else lags for lags in table["lags"]]
    return table.astype({"trial": int, "lags": float, "validation_mae": float, "seconds": float})


def model_scores(plan: Plan, holdout: Holdout) -> pd.DataFrame:
    """For each model that forecast nearly every series that has a holdout."""
    scored = np.isfinite(holdout.errors(holdout.point)["mae"])
    parts = []
    for name, point in {"ensemble": holdout.point, **holdout.models}.items():
        errors = holdout.errors(point)
        if np.isfinite(errors["mae"]).sum() >= NEARLY_ALL * scored.sum():
            table = pd.DataFrame({"unique_id": plan.ids, "model": name, "mase": errors["mase"], "wape": errors["wape"]})
            parts.append(table[np.isfinite(errors["mae"])])
    return pd.concat(parts, ignore_index=True)
