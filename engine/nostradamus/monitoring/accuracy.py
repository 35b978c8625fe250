"""Past forecasts against what then happened. Only the forecast's table is needed, not its whole result."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from pydantic import Field

from nostradamus.dataset import Dataset
from nostradamus.options import ForecastOptions
from nostradamus.planning.inputs import prepare
from nostradamus.summary import HoldoutScores
from nostradamus.utils.formatting import count, number
from nostradamus.utils.frozen import Frozen

FEWEST_POINTS = 4  # from which a forecast can be called worse
WORSE = 1.3  # times the holdout's error, given ample evidence
LUCK = 2.5  # and this much more, over the root of the points: few errors, which go together, are often large by chance


class LiveAccuracy(Frozen):
    points: int = Field(0, description="Forecasts that now have a value.")
    mae: float | None = Field(None, description="The mean absolute error.")
    bias: float | None = Field(None, description="The mean of forecast less value: above 0, the forecasts were high.")
    coverage: dict[str, float] = Field(default_factory=dict, description="By level, the percentage inside the band.")
    promised_mae: float | None = Field(None, description="The holdout's.")
    promised_coverage: dict[str, float] = Field(default_factory=dict)
    worse: bool = Field(False, description="Whether it is worse than the holdout by more than luck explains.")
    text: str = "No forecast date has a value yet."


def scored(forecast: pd.DataFrame, dataset: Dataset, options: ForecastOptions) -> pd.DataFrame:
    """The rows of the forecast that have a value in the dataset, with it as ``y``."""
    inputs = prepare(dataset, options)
    values = inputs.history[~inputs.unsure]
    if dataset.understood.fill == "zero":
        values = values.fillna({"y": 0.0})
    rows = forecast.merge(values.dropna(subset="y"), on=["unique_id", "ds"])
    rows.insert(2, "y", rows.pop("y"))
    return rows


def live_accuracy(rows: pd.DataFrame, promised: HoldoutScores) -> LiveAccuracy:
    """Of the rows that ``scored`` gives."""
    if rows.empty:
        return LiveAccuracy(promised_mae=promised.mae, promised_coverage=promised.coverage)
    miss, levels = rows["forecast"] - rows["y"], [name[3:] for name in rows.columns if name.startswith("lo-")]
    coverage = {each: 100 * float(rows["y"].between(rows[f"lo-{each}"], rows[f"hi-{each}"]).mean()) for each in levels}
    return _judged(len(rows), float(miss.abs().mean()), float(miss.mean()), coverage, promised.mae, promised.coverage)


def overall(parts: Sequence[LiveAccuracy]) -> LiveAccuracy:
    """Of several forecasts together, each counting by its points."""
    parts = [part for part in parts if part.points]
    if not parts:
        return LiveAccuracy()

    def mean(values: Sequence[float | None]) -> float | None:
        pairs = [(value, part.points) for value, part in zip(values, parts, strict=True) if value is not None]
        return float(np.average([value for value, _ in pairs], weights=[size for _, size in pairs])) if pairs else None

    def by_level(tables: Sequence[dict[str, float]]) -> dict[str, float]:
        levels = dict.fromkeys(level for table in tables for level in table)
        return {level: mean([table.get(level) for table in tables]) or 0.0 for level in levels}

    return _judged(
        sum(part.points for part in parts),
        mean([part.mae for part in parts]) or 0.0,
        mean([part.bias for part in parts]) or 0.0,
        by_level([part.coverage for part in parts]),
        mean([part.promised_mae for part in parts]),
        by_level([part.promised_coverage for part in parts]),
    )


def _judged(
    points: int, mae: float, bias: float, coverage: dict[str, float], promise: float | None, promised: dict[str, float]
) -> LiveAccuracy:
    # A busy season, or only the large series, raises the error too. The bands allow for that, so they must fail too.
    missed = [
        100 - held > 1.25 * (100 - min(promised.get(level, 100), float(level))) for level, held in coverage.items()
    ]
    high = promise is not None and mae > (WORSE + LUCK / math.sqrt(points)) * promise
    worse = points >= FEWEST_POINTS and high and (any(missed) or not missed)
    text = f"On {count(points, 'new value')}, the forecast was off by {number(mae)} on average"
    text += "." if promise is None else f", against {number(promise)} on the holdout."
    if worse:
        lean = f", mostly too {'high' if bias > 0 else 'low'}" if abs(bias) > 0.7 * mae else ""
        text += f" It has become worse{lean}."
    return LiveAccuracy(
        points=points,
        mae=mae,
        bias=bias,
        coverage=coverage,
        promised_mae=promise,
        promised_coverage=promised,
        worse=worse,
        text=text,
    )
