"""What a result says of itself: its scores, its comparisons and its notes."""

from typing import Literal

from pydantic import Field

from nostradamus.exhibit import Exhibit
from nostradamus.notes import Note
from nostradamus.options import ForecastOptions
from nostradamus.utils.frozen import Frozen


class TotalScores(Frozen):
    """Errors of the totals over each holdout window, pooled over series and windows."""

    mae: float
    wape: float | None = None  # percent of the recorded totals
    bias: float | None = None  # percent by which the forecasts' sum was above the recorded one
    coverage: dict[str, float] = Field(default_factory=dict)  # as in HoldoutScores
    count: int


class HoldoutScores(Frozen):
    """Errors on the holdout, averaged over series. Percentages run from 0 to 100; None is undefined."""

    mae: float | None = None
    rmse: float | None = None
    mape: float | None = None
    smape: float | None = None
    wape: float | None = None
    mase: float | None = None
    coverage: dict[str, float] = Field(default_factory=dict)  # level ("80") to the percentage inside its band
    points: int = 0  # values scored; 0 when the history is too short for a holdout
    windows: int = 0  # origins for each series
    steps: int = 0  # steps in a window: the horizon, unless the history is too short for that
    totals: TotalScores | None = None


class Comparison(Frozen):
    """A reference model's holdout MAE beside ours, on just the series that that model forecast."""

    model: str  # naive, seasonal_naive, pmdarima or prophet
    status: Literal["ok", "pending", "failed"]
    mae: float | None = None
    our_mae: float | None = None
    series: int = 0
    error: str | None = None


class CovariateUse(Frozen):
    name: str
    role: Literal["known", "past", "holidays"]
    used: bool
    reason: str  # a sentence
    effect: float | None = None  # what 1 more of a known number adds to a series, on average


class SeasonalTest(Frozen):
    """Set when the horizon holds a season that the holdout did not. The scores are of the same dates last year."""

    text: str
    tested: bool  # False if the history does not reach back far enough
    wape: float | None = None
    bias: float | None = None  # percent by which the forecasts' sum was above the recorded one
    coverage: float | None = None  # percent inside the 80% band


class Refreshed(Frozen):
    """Marks a forecast made by the models of an earlier search. The holdout's scores are that search's."""

    searched_to: str  # the last date that the search saw
    advice: str | None = None  # why a new search would be worth it


class Summary(Frozen):
    """A result's scores, comparisons, notes and settings."""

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
    seasonal_test: SeasonalTest | None = None
    refreshed: Refreshed | None = None
