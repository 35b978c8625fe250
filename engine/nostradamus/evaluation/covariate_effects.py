"""Lets a model that reads no covariates profit from them: their effect is taken out, then put back."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from nostradamus.exhibit import Exhibit
from nostradamus.models.base import Array, FitContext, Fitted, History, Model, Params, Prediction
from nostradamus.models.common.transforms import log_shift

RIDGE = 0.01  # as a share of each column's own variation
LONGEST_SEASON_REMOVED = 200
LARGEST_LOG_EFFECT = 3.0


def _slopes(values: Array, known: Array, lag: int) -> Array:
    """Regression on changes, so that a shared trend or season is not taken for a cause."""
    table = np.column_stack((values, known))
    changes = table[lag:] - table[:-lag]
    changes = changes - changes.mean(axis=0)
    spread = np.sqrt((changes[:, 1:] ** 2).sum(axis=0))
    spread[spread < 1e-9 * (np.abs(known).max(axis=0) + 1e-300)] = np.inf
    inputs, target = changes[:, 1:] / spread, changes[:, 0]
    penalty = RIDGE + inputs.shape[1] / len(inputs)
    return np.asarray(np.linalg.solve(inputs.T @ inputs + penalty * np.eye(len(spread)), inputs.T @ target) / spread)


@dataclass(frozen=True)
class _Effect:
    """Added to the series, or multiplying it: rain takes a share of the riders, not a number of them."""

    slopes: Array
    usual: Array
    multiplies: bool

    @classmethod
    def fit(cls, history: History, context: FitContext) -> Self:
        y, known = history.y, history.known[: len(history.y)]
        usable = [season for season in context.seasons if season <= min(len(y) / 4, LONGEST_SEASON_REMOVED)]
        lag, usual = usable[-1] if usable else 1, known.mean(axis=0)
        if len(y) <= lag + 1:
            return cls(np.zeros(len(usual)), usual, False)
        forms = [cls(_slopes(y, known, lag), usual, False)]
        if (shift := log_shift(y)) is not None:
            forms.append(cls(_slopes(np.log(y + shift), known, lag), usual, True))

        def miss(form: Self) -> float:
            carried = form.apply(form.apply(y[:-lag], known[:-lag], -1), known[lag:], 1)
            return float(np.abs(y[lag:] - carried).mean())

        return min(forms, key=miss)

    def apply(self, values: Array, known: Array, sign: int) -> Array:
        effect = sign * (known - self.usual) @ self.slopes
        if self.multiplies:
            return np.asarray(values * np.exp(effect.clip(-LARGEST_LOG_EFFECT, LARGEST_LOG_EFFECT)))
        return np.asarray(values + effect)

    def removed(self, history: History) -> History:
        plain = self.apply(history.y, history.known[: len(history.y)], -1)
        return replace(history, y=plain, known=history.known[:, :0])


@dataclass(frozen=True)
class _WithEffects(Fitted):
    inner: Fitted
    effects: dict[int, _Effect]

    def predict(self, histories: Sequence[History]) -> Prediction:
        plain = self.inner.predict([self.effects[history.key].removed(history) for history in histories])

        def restored(rows: Array) -> Array:
            pairs = zip(histories, rows, strict=True)
            return np.array([self.effects[h.key].apply(row, h.known[len(h.y) :], 1) for h, row in pairs])

        return Prediction(**{name: restored(part) for name, part in vars(plain).items() if part is not None})

    def explain(self) -> list[Exhibit]:
        return self.inner.explain()


def fit_with_effects(model: Model, histories: Sequence[History], params: Params, context: FitContext) -> Fitted:
    effects = {history.key: _Effect.fit(history, context) for history in histories}
    plain = [effects[history.key].removed(history) for history in histories]
    return _WithEffects(model.fit(plain, params, replace(context, known_names=())), effects)
