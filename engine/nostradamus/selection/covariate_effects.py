"""Lets a model that reads no covariates profit from them: their linear effect is taken out, then put back."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from nostradamus.exhibit import Exhibit
from nostradamus.models.base import Array, Context, Fitted, History, Model, Params, Prediction

RIDGE = 0.01  # as a share of each column's own variation
LONGEST_SEASON_REMOVED = 200


def _effects(history: History, context: Context) -> Array:
    """Regression on changes, so that a shared trend or season is not taken for a cause."""
    table = np.column_stack((history.y, history.known[: len(history.y)]))
    usable = [season for season in context.seasons if season <= min(len(table) / 4, LONGEST_SEASON_REMOVED)]
    lag = usable[-1] if usable else 1
    changes = table[lag:] - table[:-lag]
    changes = changes - changes.mean(axis=0)
    spread = np.sqrt((changes[:, 1:] ** 2).sum(axis=0))
    spread[spread < 1e-9 * (np.abs(table[:, 1:]).max(axis=0) + 1e-300)] = np.inf
    inputs, target = changes[:, 1:] / spread, changes[:, 0]
    penalty = RIDGE + inputs.shape[1] / len(inputs)
    return np.asarray(np.linalg.solve(inputs.T @ inputs + penalty * np.eye(len(spread)), inputs.T @ target) / spread)


def _split(history: History, effects: Array, usual: Array) -> tuple[History, Array]:
    effect, points = (history.known - usual) @ effects, len(history.y)
    return replace(history, y=history.y - effect[:points], known=history.known[:, :0]), effect[points:]


@dataclass(frozen=True)
class _WithEffects(Fitted):
    inner: Fitted
    effects: dict[int, tuple[Array, Array]]

    def predict(self, histories: Sequence[History]) -> Prediction:
        plain, ahead = zip(*(_split(history, *self.effects[history.key]) for history in histories), strict=True)
        parts = vars(self.inner.predict(plain))
        return Prediction(**{name: part + np.array(ahead) for name, part in parts.items() if part is not None})

    def explain(self) -> list[Exhibit]:
        return self.inner.explain()


def fit_with_effects(model: Model, histories: Sequence[History], params: Params, context: Context) -> Fitted:
    effects = {
        history.key: (_effects(history, context), history.known[: len(history.y)].mean(axis=0)) for history in histories
    }
    plain = [_split(history, *effects[history.key])[0] for history in histories]
    return _WithEffects(model.fit(plain, params, replace(context, known_names=())), effects)
