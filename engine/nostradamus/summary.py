"""What a result says of itself: its scores, its comparisons and its notes."""

from typing import Literal

from pydantic import BaseModel, ConfigDict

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
    """A reference model's holdout MAE beside ours, on just the series that that model forecast."""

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
