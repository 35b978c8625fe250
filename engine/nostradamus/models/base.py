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
    """Raise this when a model cannot handle the data. The message is shown to the user, and the job goes on."""


@dataclass(frozen=True)
class History:
    """One series up to a cutoff, ready for a model.

    Gaps are filled. Outliers, passing shocks, and the effects of the calendar and of known covariates are taken out,
    except in the ``paper`` preset. The effects are put back into the forecast. Do not change the arrays: other models
    share them.

    Attributes
    ----------
    key : int
        The same series has the same key in ``fit`` and in ``predict``.
    y : numpy.ndarray
        The values, oldest first, with no NaN.
    start : int
        The position of ``y[0]`` in the whole series, which keeps seasons in phase.
    known : numpy.ndarray
        ``(len(y) + horizon, columns)``: the covariates known ahead.
    past : numpy.ndarray
        ``(len(y), columns)``: the covariates known only up to the cutoff.
    stamps : numpy.ndarray
        ``(len(y) + horizon,)``: local time in Unix seconds, or step numbers when undated.
    """

    key: int
    y: Array
    start: int
    known: Array
    past: Array
    stamps: Array


@dataclass(frozen=True)
class FitContext:
    """What is the same for every series of a fit.

    Attributes
    ----------
    horizon : int
        The steps to forecast.
    seasons : tuple of int
        In steps, shortest first. Any may be longer than a given history.
    step_seconds : float or None
        The length of a step; None when undated.
    known_names, past_names : tuple of str
        The columns of ``History.known`` and ``History.past``.
    holidays : str or None
        A country or region code.
    seed : int
        Draw all random numbers from it, so that results repeat.
    effort : float
        Scales budgets of rows and epochs: under 1 for ``fast``, over 1 for ``best``.
    deadline : float
        The Unix time by which a long fit should settle for what it has.
    """

    horizon: int
    seasons: tuple[int, ...] = ()
    step_seconds: float | None = None
    known_names: tuple[str, ...] = ()
    past_names: tuple[str, ...] = ()
    holidays: str | None = None
    seed: int = 0
    effort: float = 1.0
    deadline: float = math.inf

    @property
    def season(self) -> int:
        """The shortest season, or 1 if there is none."""
        return self.seasons[0] if self.seasons else 1

    @property
    def out_of_time(self) -> bool:
        """Whether the deadline has passed."""
        return time.time() >= self.deadline


@dataclass(frozen=True)
class DataProfile:
    """What a model's defaults and search space may depend on.

    Attributes
    ----------
    series : int
        How many series share the search.
    length : int
        The values in a typical training history.
    horizon : int
        The steps to forecast.
    seasons : tuple of int
        In steps, shortest first.
    sparse : bool
        Whether the series are mostly scattered zeros.
    step_seconds : float or None
        The length of a step; None when undated.
    covariates : bool
        Whether there are any columns beside the target.
    growing : bool
        Whether most series have risen far, and smoothly.
    """

    series: int
    length: int
    horizon: int
    seasons: tuple[int, ...] = ()
    sparse: bool = False
    step_seconds: float | None = None
    covariates: bool = False
    growing: bool = False

    @property
    def season(self) -> int:
        """The shortest season, or 1 if there is none."""
        return self.seasons[0] if self.seasons else 1


@dataclass(frozen=True)
class Range:
    """A range for the search to draw a setting from.

    Attributes
    ----------
    low, high : int or float
        Both are included. If both are integers, so are the values drawn.
    log : bool
        Whether to draw evenly on a log scale.

    Examples
    --------
    >>> Range(0.01, 100.0, log=True)
    Range(low=0.01, high=100.0, log=True)
    """

    low: float
    high: float
    log: bool = False


Space = dict[str, Range | tuple[Any, ...]]  # a tuple is a choice


@dataclass(frozen=True)
class Prediction:
    """A model's forecasts, in the units of ``History.y``. One implausibly far outside its history is discarded.

    Attributes
    ----------
    point : numpy.ndarray
        ``(histories, horizon)``: the medians.
    low, high : numpy.ndarray or None
        The 10% and 90% quantiles, in the same shape. Give both or neither; the ensemble calibrates its own intervals.
    """

    point: Array
    low: Array | None = None
    high: Array | None = None


class Fitted(ABC):
    """What ``Model.fit`` returns. It is used in the process that fitted it, and is never stored."""

    @abstractmethod
    def predict(self, histories: Sequence[History]) -> Prediction:
        """Forecast ``context.horizon`` steps from the end of each history.

        Parameters
        ----------
        histories
            Series that were fitted, at the same cutoff or a later one. One series may come at several cutoffs, so a
            forecast must not draw on the other histories: they may hold its future.

        Returns
        -------
        Prediction
            A row for each history, in order.
        """

    def explain(self) -> list[Exhibit]:
        """Say what a person can read in the model. Called after ``predict``, and may describe that forecast.

        Returns
        -------
        list of Exhibit
            Small tables for the report; none by default.
        """
        return []


class Model(ABC):
    """A way to forecast. Subclass it, implement ``fit``, and pass the class to ``nostradamus.register_model``.

    It is made anew, with no arguments, for each fit and whenever a job is planned. So import heavy libraries in
    ``fit``. Settings are JSON values, since they are stored and sent between processes. The names ``pooled``,
    ``covariates`` and ``effects`` are reserved; a default with ``"effects": False`` is shown its series with the
    effects of the calendar and the covariates left in.
    """

    def suits(self, shape: DataProfile) -> bool:
        """Say whether a preset should try it. A model asked for by name is tried regardless.

        Parameters
        ----------
        shape
            The data.

        Returns
        -------
        bool
            True by default.
        """
        return True

    def defaults(self, shape: DataProfile) -> list[Params]:
        """Give good settings. They are the first trials, and the only ones in the ``fast`` preset.

        Parameters
        ----------
        shape
            The data.

        Returns
        -------
        list of dict
            At least one, best first.
        """
        return [{}]

    def space(self, shape: DataProfile) -> Space:
        """Give the settings to search.

        Parameters
        ----------
        shape
            The data.

        Returns
        -------
        dict
            For each setting, a ``Range`` or a tuple of choices. Empty by default, for no search.
        """
        return {}

    def tune(self, tuner: str, histories: Sequence[History], context: FitContext) -> tuple[list[Params], list[Exhibit]]:
        """Find settings by a tuner of the model's own, in place of the Bayesian search.

        Parameters
        ----------
        tuner
            The job's ``tuner`` option: ``"genetic"`` or ``"grid"``.
        histories
            The series before the validation folds.
        context
            As in ``fit``.

        Returns
        -------
        settings : list of dict
            To be validated. Empty, as by default, if it has no such tuner.
        exhibits : list of Exhibit
            How the tuning went.
        """
        return [], []

    def reads_known(self, params: Params) -> bool:
        """Say whether it uses ``History.known`` itself. An implausible forecast is then clipped, and not discarded.

        Parameters
        ----------
        params
            As in ``fit``.

        Returns
        -------
        bool
            False by default.
        """
        return False

    @abstractmethod
    def fit(self, histories: Sequence[History], params: Params, context: FitContext) -> Fitted:
        """Learn from the histories.

        Parameters
        ----------
        histories
            One series, or several if it was registered with the scope ``"batch"`` or ``"pooled"``.
        params
            One of ``defaults``, or a value for each setting in ``space``.
        context
            The horizon, the seasons and the seed.

        Returns
        -------
        Fitted

        Raises
        ------
        ModelError
            If it cannot handle this data.
        """
