"""What a search chose, as a small JSON document: all that a refresh needs besides the data."""

from typing import Annotated, Any, Protocol, Self

import numpy as np
from pydantic import ConfigDict, Field, model_validator

from nostradamus.errors import InputError
from nostradamus.summary import Comparison, CovariateUse, HoldoutScores
from nostradamus.utils.frozen import Frozen

Share = Annotated[float, Field(ge=0, le=1)]
# A basis may come from a stranger's file, so a setting is a plain value: it can name nothing to import or call.
_Plain = bool | int | float | Annotated[str, Field(max_length=200)] | None
Setting = _Plain | Annotated[list[_Plain], Field(max_length=10_000)]


class _Finite(Frozen):
    model_config = ConfigDict(allow_inf_nan=False)


class Member(_Finite):
    model: str = Field(max_length=200)  # only ever looked up in the registry
    params: dict[str, Setting] = Field(max_length=100)
    weight: float = Field(ge=0)


class Dependence(_Finite):
    """How errors go together along the horizon. See planning/dependence.py."""

    shift: float = 0.0  # added to the log-odds of each series' persistent share
    power: float = Field(0.5, ge=0)
    damping: Share = 1.0


class Calibration(_Finite):
    """What backtests said of a group's means and paths."""

    mean_weights: tuple[Share, Share, Share]  # see planning/means.py
    dependence: Dependence


class Ensemble(_Finite):
    """One group's members and what is done with their forecasts."""

    members: tuple[Member, ...] = Field(min_length=1, max_length=500)
    reserve: tuple[int, ...]  # places among the members
    seasons: tuple[Annotated[int, Field(ge=1, le=1_000_000)], ...] = Field(max_length=3)  # given to the models
    found: tuple[int, ...]  # the seasons that the history showed
    steps: tuple[int, ...] = Field(min_length=1)  # from 0, where the multipliers are given
    multipliers: list[Any]  # nested lists, with those steps on the last axis
    calibration: Calibration

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        multipliers = np.array(self.multipliers, dtype=float)
        if multipliers.shape[-1] != len(self.steps) or not np.isfinite(multipliers).all():
            raise ValueError("the multipliers do not match their steps")
        return self


class Basis(Frozen):
    ensembles: dict[str, Ensemble] = Field(min_length=1)  # by the name of the group
    levels: tuple[float, ...]  # that the multipliers are for
    horizon: int
    searched_to: str  # the last date that the search saw
    values: int  # how many it saw
    series: int
    # What the search found, which a refresh repeats.
    holdout: HoldoutScores
    comparisons: tuple[Comparison, ...]
    covariates: tuple[CovariateUse, ...]
    covariate_gain: float | None
    leaderboard: list[dict[str, _Plain]]


class _Based(Protocol):
    @property
    def _basis(self) -> Basis | None: ...


def basis_of(record: _Based) -> Basis:
    if record._basis is None:
        raise InputError("This result is from an earlier release, which did not keep the chosen models. Run it again.")
    return record._basis
