"""eTS: Takagi-Sugeno rules centred on the points of highest potential (Angelov and Filev, 2004)."""

import numpy as np

from nostradamus.models.base import Array
from nostradamus.models.fuzzy.takagi_sugeno.rules import MOST_RULES, Rules, softmax

FIRST_DOUBT = 100.0


class EvolvingRules(Rules):
    points: Array  # each rule's centre with its target

    def __init__(self, row: Array, radius: float = 0.4) -> None:
        size = len(row) - 1
        self._radius, self._seen = radius, 1
        self._mean, self._scatter = row[1:].copy(), 0.0
        self.points, self.centres = row[None, 1:].copy(), row[None, 1:-1].copy()
        self.variances, self.weights = np.full((1, size - 1), radius**2 / 8), np.ones(1)
        self.slopes, self.doubts = np.zeros((1, size)), FIRST_DOUBT * np.eye(size)[None]
        self.slopes[0, 0] = row[-1]

    def log_priors(self) -> Array:
        return np.zeros(len(self))

    def _gates(self, inputs: Array) -> Array:
        gaps = inputs - self.centres
        return softmax(np.vecdot(gaps, gaps) * (-4 / self._radius**2))

    def potential(self, points: Array) -> Array:
        """1 / (1 + the mean squared distance to every point so far), from their running mean and scatter."""
        gaps = points - self._mean
        return np.asarray(1 / (np.vecdot(gaps, gaps) + (1 + self._scatter / self._seen)))

    def learn(self, row: Array) -> float:
        design, inputs, point = row[:-1], row[1:-1], row[1:]
        gates, outputs = self._gates(inputs), self.slopes @ design
        forecast = float(gates @ outputs)

        advantage = self.potential(point) / self.potential(self.points).max()
        if advantage > 1:
            self._evolve(point, float(advantage), gates)
            gates, outputs = self._gates(inputs), self.slopes @ design
        self._regress(design, row[-1] - outputs, gates)

        self._seen += 1
        gap = point - self._mean
        self._mean += gap / self._seen
        self._scatter += float(gap @ gap) * (1 - 1 / self._seen)
        self.weights += (gates - self.weights) / self._seen
        return forecast

    def _evolve(self, point: Array, advantage: float, gates: Array) -> None:
        """A point of higher potential than every centre replaces one that is close, or else starts a rule."""
        distances = np.linalg.norm(self.points - point, axis=1)
        nearest = distances.argmin()
        if advantage - distances[nearest] / self._radius >= 1 or len(self) >= MOST_RULES:
            self.points[nearest], self.centres[nearest] = point, point[:-1]
            return
        self._append(
            points=point,
            centres=point[:-1],
            variances=self.variances[0],
            weights=0.0,
            slopes=gates @ self.slopes,
            doubts=FIRST_DOUBT * np.eye(len(point)),
        )
