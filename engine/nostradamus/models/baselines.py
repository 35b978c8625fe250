"""The baselines that any forecast should beat."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nostradamus.models.base import Z80, FitContext, Fitted, History, Model, Params, Prediction


@dataclass(frozen=True)
class Repeater(Fitted):
    """Repeats the last ``period`` values, with the band of a random walk of that period."""

    period: int
    horizon: int

    def predict(self, histories: Sequence[History]) -> Prediction:
        point, width = np.empty((2, len(histories), self.horizon))
        steps = np.arange(self.horizon)
        for row, history in enumerate(histories):
            y = history.y
            period = self.period if len(y) >= self.period else 1
            point[row] = y[-period:][steps % period]
            changes = y[period:] - y[:-period] if len(y) > period else np.diff(y)
            # One value says nothing of its spread; a quarter of its size is a cautious guess.
            spread = np.sqrt(np.mean(changes**2)) if len(changes) else abs(y[0]) / 4
            width[row] = Z80 * spread * np.sqrt(steps // period + 1)
        return Prediction(point, point - width, point + width)


class Naive(Model):
    def fit(self, histories: Sequence[History], params: Params, context: FitContext) -> Fitted:
        return Repeater(1, context.horizon)


class SeasonalNaive(Naive):
    def fit(self, histories: Sequence[History], params: Params, context: FitContext) -> Fitted:
        return Repeater(context.season, context.horizon)
