"""Shares a time limit among the stages. Without one, every deadline is infinitely far."""

import math
from dataclasses import dataclass

BENCHMARK_SECONDS = 120.0


@dataclass(frozen=True)
class Clock:
    """Units wind down by themselves at a soft deadline, and are killed at the hard one after it."""

    started: float
    limit: float | None
    points: int  # in the forecast and holdout, which take time to put together at the end

    def _at(self, share: float) -> float:
        if self.limit is None:
            return math.inf
        return self.started + share * max(self.limit - self.points * 4e-6, self.limit / 2)

    @property
    def search_soft(self) -> float:
        return self._at(0.45)

    @property
    def search_hard(self) -> float:
        return self._at(0.6)

    @property
    def forecast_soft(self) -> float:
        return self._at(0.92)

    @property
    def forecast_hard(self) -> float:
        return self._at(1.0)

    @property
    def benchmark_hard(self) -> float:
        """The benchmarks come after the forecast, and get as long again."""
        return math.inf if self.limit is None else self.started + 2 * self.limit

    def search_share(self, tasks: int) -> float:
        """Seconds for one model's search, so that an early one does not starve the rest."""
        return (self.search_soft - self.started) / max(1, tasks / 2)
