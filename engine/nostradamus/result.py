"""What a job hands back."""

from dataclasses import dataclass, fields
from os import PathLike
from pathlib import Path
from typing import Literal, Self

import pandas as pd
from pydantic import BaseModel, ConfigDict

from nostradamus import archive
from nostradamus.exhibit import Exhibit
from nostradamus.notes import Note
from nostradamus.options import ForecastOptions


class _Frozen(BaseModel):
    model_config = ConfigDict(frozen=True)


class HoldoutScores(_Frozen):
    """Errors on the holdout, averaged over series. Percentages run from 0 to 100; None is undefined."""

    mae: float | None = None
    rmse: float | None = None
    mape: float | None = None
    smape: float | None = None
    wape: float | None = None
    mase: float | None = None
    coverage: dict[str, float] = {}  # level ("80") to the percentage of values inside its band
    points: int = 0  # values scored; 0 when the history is too short for a holdout
    windows: int = 0  # origins for each series
    steps: int = 0  # steps in a window: the horizon, unless the history is too short for that


class Comparison(_Frozen):
    """A rival's holdout MAE beside ours, on just the series that the rival forecast."""

    model: str  # naive, seasonal_naive, pmdarima or prophet
    status: Literal["ok", "pending", "failed"]
    mae: float | None = None
    our_mae: float | None = None
    series: int = 0
    error: str | None = None


class CovariateUse(_Frozen):
    name: str
    role: Literal["known", "past", "holidays"]
    used: bool
    reason: str  # a sentence


class Summary(_Frozen):
    version: str
    fingerprint: str  # of the data
    options: ForecastOptions  # with the horizon filled in
    target: str  # the column's name, for titles
    span: str  # the horizon in the data's units: "12 months"
    unit: str  # one step, singular: "month"
    series: int
    seasons: tuple[int, ...]  # found in the data or given; empty for none
    season: int  # the one that seasonal naive and MASE use
    holdout: HoldoutScores
    comparisons: tuple[Comparison, ...]
    covariates: tuple[CovariateUse, ...] = ()
    covariate_gain: float | None = None  # percent less holdout error with covariates than without
    exhibits: tuple[Exhibit, ...] = ()
    notes: tuple[Note, ...] = ()  # the reading's, then the forecast's
    seconds: float


@dataclass(frozen=True)
class Evidence:
    """The tables behind the report. Internal: their columns may change."""

    history: pd.DataFrame  # unique_id, ds, y
    rivals: pd.DataFrame  # row for row with the holdout: step, then a column for each finished Comparison
    series: pd.DataFrame  # unique_id, points, method ("ensemble", or the fallback's name), mae ... mase
    model_scores: pd.DataFrame  # unique_id, model, mase, wape: the holdout, for each model run on all series
    trials: pd.DataFrame  # model, trial, lags, validation_mae, seconds
    outliers: pd.DataFrame  # unique_id, ds: values that the models did not take at face value


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """A forecast, and how wrong the same procedure was on data that it had not seen.

    ``forecast``: unique_id, ds, forecast, and lo-/hi- columns for each level.
    ``holdout``: the same, with cutoff and y.
    ``leaderboard``: model, family, status, weight, validation_mae, the holdout's mae, rmse, mape,
    smape, wape and mase, then trials, seconds, settings and error.
    """

    forecast: pd.DataFrame
    holdout: pd.DataFrame
    leaderboard: pd.DataFrame
    summary: Summary
    _evidence: Evidence

    @property
    def notes(self) -> tuple[Note, ...]:
        return self.summary.notes

    def save_report(self, path: str | PathLike[str]) -> None:
        """Write the report as one HTML file that opens offline."""
        from nostradamus.report import render_report

        Path(path).write_text(render_report(self), encoding="utf-8")

    def __repr__(self) -> str:
        summary, mae = self.summary, self.summary.holdout.mae
        error = "no holdout" if mae is None else f"holdout MAE {mae:.4g}"
        return f"<Result: {summary.series} series, {summary.span} ahead, {error}>"

    def _to_bytes(self) -> bytes:
        tables = {"forecast": self.forecast, "holdout": self.holdout, "leaderboard": self.leaderboard}
        return archive.pack({"summary": self.summary.model_dump(mode="json")}, tables | vars(self._evidence))

    @classmethod
    def _from_bytes(cls, stored: bytes) -> Self:
        document, tables = archive.unpack(stored)
        evidence = Evidence(**{field.name: tables[field.name] for field in fields(Evidence)})
        # A stored result must open even where a model that it names is no longer installed.
        summary = Summary.model_validate(document["summary"], context={"stored": True})
        return cls(tables["forecast"], tables["holdout"], tables["leaderboard"], summary, evidence)
