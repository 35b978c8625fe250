"""The model interface: arrays in, arrays out. A model never sees past the cutoff it is given."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nostradamus.exhibit import Exhibit

Array = NDArray[np.float64]
Params = Mapping[str, Any]  # JSON values only: a config is stored and sent between processes

Z80 = 1.2815515655446004  # half-width of a normal 80% band, in standard deviations


class ModelError(Exception):
    """A model cannot handle this data. The message is shown to the user."""


@dataclass(frozen=True)
class History:
    """One series up to a cutoff, with its gaps filled."""

    key: int  # the same series has the same key in fit and in predict
    y: Array
    start: int  # the position of y[0] in the whole series, which keeps seasons in phase
    known: Array  # (len(y) + horizon, columns): covariates known ahead
    past: Array  # (len(y), columns): covariates known only up to the cutoff
    stamps: Array  # (len(y) + horizon,): local time in Unix seconds; row numbers when undated


@dataclass(frozen=True)
class FitContext:
    """What is the same for every series of a fit."""

    horizon: int
    seasons: tuple[int, ...] = ()  # shortest first; any may be longer than a given history
    step_seconds: float | None = None  # None when undated
    known_names: tuple[str, ...] = ()
    past_names: tuple[str, ...] = ()
    holidays: str | None = None  # a country or region code
    seed: int = 0
    effort: float = 1.0  # scales budgets of rows and epochs: under 1 for `fast`, over 1 for `best`
    deadline: float = math.inf  # Unix time by which a long fit should settle for what it has

    @property
    def season(self) -> int:
        return self.seasons[0] if self.seasons else 1

    @property
    def out_of_time(self) -> bool:
        return time.time() >= self.deadline


@dataclass(frozen=True)
class DataProfile:
    """What a search space may depend on."""

    series: int
    length: int  # of a typical training history
    horizon: int
    seasons: tuple[int, ...] = ()
    sparse: bool = False  # mostly zeros
    step_seconds: float | None = None
    covariates: bool = False  # whether there are any columns beside the target
    growing: bool = False  # whether most series have risen far, and smoothly

    @property
    def season(self) -> int:
        return self.seasons[0] if self.seasons else 1


@dataclass(frozen=True)
class Range:
    """A range to search, of integers if both ends are."""

    low: float
    high: float
    log: bool = False


# A tuple is a choice. The keys "pooled" and "covariates" are the backtester's: see selection/backtest.py.
Space = dict[str, Range | tuple[Any, ...]]


@dataclass(frozen=True)
class Prediction:
    """A row for each history and a column for each step. The 80% band is optional."""

    point: Array
    low: Array | None = None
    high: Array | None = None


class Fitted(ABC):
    @abstractmethod
    def predict(self, histories: Sequence[History]) -> Prediction:
        """Forecast from the end of each history: a fitted series, at the same cutoff or a later one."""

    def explain(self) -> list[Exhibit]:
        """What a person can read in the model. Called after predict, and may describe that forecast."""
        return []


class Model(ABC):
    def suits(self, shape: DataProfile) -> bool:
        """Whether a preset should try it. A model asked for by name is tried regardless."""
        return True

    def defaults(self, shape: DataProfile) -> list[Params]:
        """Good settings, best first. They are the first trials, and the only ones without a search."""
        return [{}]

    def space(self, shape: DataProfile) -> Space:
        return {}

    def tune(self, tuner: str, histories: Sequence[History], context: FitContext) -> tuple[list[Params], list[Exhibit]]:
        """Settings found by a tuner of the model's own, in place of the Optuna study; none if it has no such tuner."""
        return [], []

    def reads_known(self, params: Params) -> bool:
        """Whether it uses History.known itself. If not, their effect is taken out for it."""
        return False

    @abstractmethod
    def fit(self, histories: Sequence[History], params: Params, context: FitContext) -> Fitted: ...
