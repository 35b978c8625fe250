"""A-FSM: Takagi-Sugeno rules started by constructive EM, then added, moved and pruned one point at a time."""

import math

import numpy as np

from nostradamus.models.base import Array
from nostradamus.models.fuzzy.takagi_sugeno.rules import MOST_RULES, Rules, softmax

# A rule covers a row while its Gaussian on every input is above 0.1357 of its peak: within two standard deviations.
COVERED = -2 * math.log(0.1357)
NEW_VARIANCE = 1e-4  # also the least that any rule may shrink to
LEAST_NOISE = 1e-6
NEW_WEIGHT = 1e-5
LEAST_WEIGHT_AT_START = 0.001
LEAST_WEIGHT = 0.0025
FIRST_FORGETTING, FORGETTING_FADE = 0.85, 0.9
EM_ROUNDS = 5  # after each change of structure
ROWS_PER_SLOPE = 3  # bounds the rules at the start
RIDGE = 0.3  # pulls a rule with few points toward the linear model of them all


class AdaptiveRules(Rules):
    noises: Array  # the variance of each rule's own errors
    masses: Array  # how many recent points each has taken
    births: Array

    def __init__(self, rows: Array, window: int = 104) -> None:
        self._window, self._forgetting, self._clock = window, FIRST_FORGETTING, 0
        self._construct(rows)
        self.masses = self.weights * min(window, len(rows)) + 1
        self.births = np.zeros(len(self))

    def _distances(self, gaps: Array) -> Array:
        """Squared, in standard deviations, for each rule and input."""
        return gaps * gaps / self.variances

    def log_priors(self) -> Array:
        return np.asarray(np.log(self.weights / np.sqrt(self.variances.prod(axis=1))))

    def _log_gates(self, distances: Array) -> Array:
        return np.asarray(self.log_priors() - 0.5 * distances.sum(axis=-1))

    def _posterior(self, log_gates: Array, squared_misses: Array) -> Array:
        return softmax(log_gates - 0.5 * (squared_misses / self.noises + np.log(self.noises)))

    def _construct(self, rows: Array) -> None:
        """From two rules, add one amid the uncovered inputs and refit, until the structure holds still."""
        inputs = rows[:, 1:-1]
        most = min(MOST_RULES, len(rows) // (ROWS_PER_SLOPE * (inputs.shape[1] + 1)))
        upper = np.argsort(np.argsort(inputs.sum(axis=1), kind="stable")) >= len(rows) / 2
        self._expect_and_maximise(rows, np.column_stack((~upper, upper)).astype(float))
        while (before := len(self)) < most:
            uncovered = self._distances(inputs[:, None] - self.centres).max(axis=2).min(axis=1) > COVERED
            if not uncovered.any():
                break
            # All rules restart equally narrow and equally weighted, which shares the inputs out afresh.
            centres = np.vstack((self.centres, inputs[uncovered].mean(axis=0)))
            self._expect_and_maximise(
                rows, softmax(-0.5 * ((inputs[:, None] - centres) ** 2).sum(axis=2) / NEW_VARIANCE)
            )
            if len(self) <= before:
                break

    def _expect_and_maximise(self, rows: Array, shares: Array) -> None:
        design, inputs, targets = rows[:, :-1], rows[:, 1:-1], rows[:, -1]
        ridge = RIDGE * np.eye(design.shape[1])
        overall = np.linalg.solve(design.T @ design + 1e-3 * ridge, design.T @ targets)
        for _ in range(EM_ROUNDS):
            shares = shares[:, shares.mean(axis=0) >= LEAST_WEIGHT_AT_START]
            masses = shares.sum(axis=0)
            parts = (shares / masses).T
            self.weights, self.centres = masses / masses.sum(), parts @ inputs
            self.variances = np.maximum(parts @ inputs**2 - self.centres**2, NEW_VARIANCE)
            moments = (shares.T[:, None, :] * design.T) @ rows
            self.doubts = np.asarray(np.linalg.inv(moments[:, :, :-1] + ridge), float)
            self.slopes = (self.doubts @ (moments[:, :, -1] + RIDGE * overall)[:, :, None])[:, :, 0]
            squared = (targets[:, None] - design @ self.slopes.T) ** 2
            self.noises = np.maximum((parts * squared.T).sum(axis=1), LEAST_NOISE)
            shares = self._posterior(self._log_gates(self._distances(inputs[:, None] - self.centres)), squared)

    def learn(self, row: Array) -> float:
        design, inputs, target = row[:-1], row[1:-1], row[-1]
        gaps = inputs - self.centres
        distances = self._distances(gaps)
        log_gates, outputs = self._log_gates(distances), self.slopes @ design
        forecast = float(softmax(log_gates) @ outputs)

        misses = target - outputs
        squared = misses * misses
        shares = self._posterior(log_gates, squared)
        self.weights += (shares - self.weights) / self._window
        self.masses = shares + self.masses * (1 - 1 / self._window)
        rates = shares / self.masses
        moves = rates[:, None] * gaps
        self.centres += moves
        self.variances = np.maximum(self.variances * (1 - rates)[:, None] + moves * gaps, NEW_VARIANCE)
        self.noises = np.maximum(self.noises + rates * (squared - self.noises), LEAST_NOISE)
        self._regress(design, misses, shares, self._forgetting)
        self._forgetting = 1 - FORGETTING_FADE * (1 - self._forgetting) if self._forgetting < 0.9999 else 1.0

        self._clock += 1
        if len(self) < MOST_RULES and distances.max(axis=1).min() > COVERED:
            self._add(inputs, target)
        self._prune()
        return forecast

    def _add(self, inputs: Array, target: float) -> None:
        self._append(
            centres=inputs,
            variances=np.full(len(inputs), NEW_VARIANCE),
            weights=NEW_WEIGHT,
            slopes=np.concatenate(([target], np.zeros(len(inputs)))),
            doubts=np.eye(len(inputs) + 1) / RIDGE,
            noises=1.0,
            masses=1.0,
            births=self._clock,
        )
        self.weights /= self.weights.sum()

    def _prune(self) -> None:
        idle = (self.weights < LEAST_WEIGHT) & (self.births < self._clock - self._window / 2)
        if np.count_nonzero(idle):
            vars(self).update(
                {name: value[~idle] for name, value in vars(self).items() if isinstance(value, np.ndarray)}
            )
            self.weights /= self.weights.sum()
