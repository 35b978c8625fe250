"""A config is a model's name and settings: all that is needed to fit it again."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from nostradamus.models.base import DataProfile
from nostradamus.models.entry import Entry
from nostradamus.models.registry import MODELS

# Series of a set are also fitted one by one, by models that could pool them, once they are this long.
LONG_ENOUGH_ALONE = 250
MOST_SPENT_ALONE = 8.0  # estimated seconds; in a set that takes longer, the pooled fit has far more to learn from


@dataclass(frozen=True)
class ModelConfig:
    """Three settings are the backtester's own: ``pooled`` and ``effects`` (True if absent), and ``covariates``."""

    model: str
    params: dict[str, Any]

    @property
    def uses_covariates(self) -> bool:
        return bool(self.params.get("covariates"))

    @property
    def adjusted(self) -> bool:
        return bool(self.params.get("effects", True))

    @property
    def scope(self) -> str:
        scope = MODELS[self.model].scope
        return "series" if scope == "pooled" and not self.params.get("pooled", True) else scope

    def __str__(self) -> str:
        return ", ".join(f"{k}={v:.3g}" if isinstance(v, float) else f"{k}={v}" for k, v in self.params.items())


def seconds_each(model: Entry, shape: DataProfile) -> float:
    """A rough cost of fitting one series alone."""
    return model.cost * float(np.sqrt(np.clip(shape.length, 100, model.max_points) / 100))


def affordable_alone(model: Entry, shape: DataProfile, budget: float) -> bool:
    """Whether it can fit every series one at a time, for the holdout and again for the forecast."""
    return shape.series == 1 or 2 * shape.series * seconds_each(model, shape) <= budget


def default_configs(name: str, shape: DataProfile, *, holidays: bool, budget: float, named: bool) -> list[ModelConfig]:
    """Return the model's defaults, pooled and series by series, with the covariates if there are any.

    Effects are shrunk by their own evidence, so covariates seldom hurt. The quickest models, and those ``named`` by the
    user, are also run without them, to measure what they bring and to fall back on.
    """
    model = MODELS[name]
    settings = [dict(params) for params in model.load().defaults(shape)]
    worth_alone = model.fits_alone and (shape.length >= LONG_ENOUGH_ALONE or shape.series < 10)
    spare = min(budget, MOST_SPENT_ALONE)
    if model.scope == "pooled" and shape.series > 1 and worth_alone and affordable_alone(model, shape, spare):
        settings += [params | {"pooled": False} for params in settings]
    if (shape.covariates or holidays) and not model.as_recorded:
        plain = settings[: int(named or model.scope == "batch")]
        # Holidays reach a model only as effects.
        informed = {"covariates": True, "effects": True} if holidays else {"covariates": True}
        settings = [params | {k: v for k, v in informed.items() if k in (*params, "covariates")} for params in settings]
        settings += plain
    return [ModelConfig(name, params) for params in settings]
