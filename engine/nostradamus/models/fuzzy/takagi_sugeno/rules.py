"""Takagi-Sugeno rules: each has a region of the inputs and a linear model. Data is scaled to about 0 to 1."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from typing import Self

import numpy as np

from nostradamus.models.base import Array
from nostradamus.models.common.transforms import Transform
from nostradamus.models.fuzzy.lags import lag_rows

MOST_RULES = 20  # what a person can still read


@dataclass(frozen=True)
class View:
    """How a series becomes rows of data."""

    transform: Transform
    lags: list[int]
    low: float
    span: float

    def scaled(self, values: Array) -> Array:
        return (values - self.low) / self.span

    def unscaled(self, values: Array) -> Array:
        return values * self.span + self.low

    def rows(self, scaled: Array) -> Array:
        rows = lag_rows(scaled, self.lags)
        return np.column_stack((np.ones(len(rows)), rows))


class Rules(ABC):
    """Every array has a row for each rule. A row of data is 1, the inputs, then the target."""

    centres: Array
    variances: Array
    weights: Array  # they sum to 1
    slopes: Array  # the constant first
    doubts: Array  # the covariance of the slopes, in recursive least squares

    def __len__(self) -> int:
        return len(self.centres)

    def copy(self) -> Self:
        twin = copy(self)
        vars(twin).update({name: value.copy() for name, value in vars(self).items() if isinstance(value, np.ndarray)})
        return twin

    @abstractmethod
    def log_priors(self) -> Array:
        """The log of each rule's gate at its own centre, before the gates are made to sum to 1."""

    @abstractmethod
    def learn(self, row: Array) -> float:
        """Take in one row, and return what had been forecast for it."""

    def _regress(self, design: Array, misses: Array, shares: Array, forgetting: float = 1.0) -> None:
        """One step of weighted recursive least squares for every rule."""
        if forgetting < 1:
            # A rule forgets only as far as it takes part, or an idle one's doubt would grow without bound.
            self.doubts *= (forgetting**-shares)[:, None, None]
        directions = self.doubts @ design
        gains = directions * (shares / (1 + shares * (directions @ design)))[:, None]
        self.slopes += gains * misses[:, None]
        self.doubts -= gains[:, :, None] * directions[:, None, :]

    def _append(self, **fields: Array | float) -> None:
        for name, value in fields.items():
            setattr(self, name, np.concatenate((getattr(self, name), np.array([value]))))


@dataclass(frozen=True)
class Learner:
    """Rules, with their number and their miss at each row that they have learnt from."""

    rules: Rules
    counts: tuple[int, ...] = ()
    misses: tuple[float, ...] = ()

    def after(self, rows: Array) -> "Learner":
        """What it becomes on learning these rows. It stays as it is itself."""
        rules, counts, misses = self.rules.copy(), [], []
        for row in rows:
            misses.append(row[-1] - rules.learn(row))
            counts.append(len(rules))
        return Learner(rules, (*self.counts, *counts), (*self.misses, *misses))


class Panel:
    """Several rule bases side by side, to forecast from all at once. Spare places hold rules that never fire."""

    def __init__(self, members: Sequence[Rules]) -> None:
        size = (len(members), MOST_RULES, members[0].centres.shape[1])
        self._centres, self._sharpness, self._slopes = np.zeros((3, *size))
        self._priors, self._constants = np.full(size[:2], -np.inf), np.zeros(size[:2])
        for n, rules in enumerate(members):
            used = n, slice(len(rules))
            self._centres[used], self._sharpness[used] = rules.centres, 0.5 / rules.variances
            self._constants[used], self._slopes[used] = rules.slopes[:, 0], rules.slopes[:, 1:]
            self._priors[used] = rules.log_priors()

    def forecast(self, inputs: Array) -> Array:
        """From a row of inputs for each member."""
        gaps = inputs[:, None] - self._centres
        gates = softmax(self._priors - np.vecdot(gaps * gaps, self._sharpness))
        return np.asarray(np.vecdot(gates, self._constants + np.vecdot(self._slopes, inputs[:, None])))


def softmax(logs: Array) -> Array:
    """Over the last axis."""
    return np.asarray(np.exp(logs - np.logaddexp.reduce(logs, axis=-1, keepdims=True)))
