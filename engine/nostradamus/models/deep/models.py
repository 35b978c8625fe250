"""The seven networks' settings, from Lara-Benítez, Carranza-García and Riquelme (2021). Imports without torch."""

import math
from collections.abc import Sequence
from typing import ClassVar

from nostradamus.models.base import DataProfile, FitContext, Fitted, History, Model, ModelError, Params, Space

HORIZONS_BACK = (1.25, 2, 3)
SHORTEST_WINDOW = 4
LONGEST_WINDOW = 720
FEWEST_VALUES = 2_000


def _bounded(lags: float) -> int:
    return min(max(math.ceil(lags), SHORTEST_WINDOW), LONGEST_WINDOW)


def covering_window(shape: DataProfile) -> int:
    """The study's window, three short seasons and one long one, as far as the history allows."""
    reachable = [season for season in shape.seasons if season <= min(shape.length / 3, LONGEST_WINDOW / 3)]
    wanted = max(12, 1.25 * shape.horizon, *(3 * season for season in reachable[:1]), *reachable)
    return _bounded(min(wanted, shape.length * 0.6))


class DeepModel(Model):
    body: ClassVar[str]  # a key of networks.BODIES
    grid: ClassVar[Space]
    study: ClassVar[Params]  # what the study found best
    tuned: ClassVar[Params]  # the second default's own changes; some leave out the log, to vary the ensemble

    def suits(self, shape: DataProfile) -> bool:
        # On mostly zeros, the least absolute error is a forecast of zero.
        enough = shape.series * (shape.length - shape.horizon) >= FEWEST_VALUES
        return enough and shape.length >= 2 * shape.horizon and not shape.sparse

    def defaults(self, shape: DataProfile) -> list[Params]:
        lags = _bounded(HORIZONS_BACK[0] * shape.horizon)
        study = {"lags": lags, "batch": 64, "rate": 0.001, "scaling": "zscore", **self.study}
        additions = {"scaling": "window", "log": True, "patches": True, "shortcuts": True}
        return [study, study | {"lags": covering_window(shape), "batch": 128, "rate": 0.002, **additions, **self.tuned}]

    def space(self, shape: DataProfile) -> Space:
        windows = {covering_window(shape), *(_bounded(count * shape.horizon) for count in HORIZONS_BACK)}
        return {
            "lags": tuple(sorted(windows)),
            "batch": (32, 64, 128),
            "rate": (0.001, 0.002, 0.01),
            "scaling": ("zscore", "minmax", "window"),
            **dict.fromkeys(("log", "patches", "shortcuts"), (False, True)),
            **self.grid,
        }

    def fit(self, histories: Sequence[History], params: Params, context: FitContext) -> Fitted:
        if max(len(history.y) for history in histories) <= context.horizon:
            raise ModelError("A network needs a history longer than the horizon. Forecast fewer steps, or add data.")
        from nostradamus.models.deep.fitting import fit_network

        return fit_network(self.body, histories, params, context)


_SHAPES = ("8", "8-16", "16-8", "8-16-32", "32-16-8", "8-16-32-16-8")
_WIDE_SHAPES = ("32", "32-64", "64-32", "32-64-128", "128-64-32", "32-64-128-64-32")
_RECURRENT: Space = {"layers": (1, 2, 4), "units": (32, 64, 128), "sequence": (False, True)}


class DeepMlp(DeepModel):
    body = "mlp"
    grid: ClassVar[Space] = {"hidden": (*_SHAPES, *_WIDE_SHAPES, "128-128")}
    study: ClassVar[Params] = {"hidden": "8-16-32-16-8"}
    tuned: ClassVar[Params] = {"hidden": "128-128"}


class Elman(DeepModel):
    body = "elman"
    grid = _RECURRENT
    study: ClassVar[Params] = {"layers": 1, "units": 32, "sequence": False}
    tuned: ClassVar[Params] = {"units": 64, "log": False}


class Lstm(DeepModel):
    body = "lstm"
    grid = _RECURRENT
    study: ClassVar[Params] = {"layers": 2, "units": 32, "sequence": True, "scaling": "minmax"}
    tuned: ClassVar[Params] = {"layers": 1}


class Gru(DeepModel):
    body = "gru"
    grid = _RECURRENT
    study: ClassVar[Params] = {"layers": 1, "units": 32, "sequence": True, "scaling": "minmax"}
    tuned: ClassVar[Params] = {"log": False}


class Esn(DeepModel):
    body = "esn"
    grid: ClassVar[Space] = {**_RECURRENT, "radius": (0.5, 0.9)}
    study: ClassVar[Params] = {"layers": 4, "units": 32, "sequence": True, "radius": 0.9, "batch": 32}
    tuned: ClassVar[Params] = {"layers": 1, "units": 64}


class Cnn(DeepModel):
    body = "cnn"
    grid: ClassVar[Space] = {"layers": (1, 2, 4), "filters": (16, 32, 64), "pooling": (False, True)}
    study: ClassVar[Params] = {"layers": 4, "filters": 16, "pooling": False}
    tuned: ClassVar[Params] = {"layers": 2, "filters": 32, "log": False}


class Tcn(DeepModel):
    body = "tcn"
    grid: ClassVar[Space] = {
        "stacks": (1, 3),
        "filters": (32, 64),
        "dilation": (8, 16),
        "kernel": (3, 6),
        "sequence": (False, True),
    }
    study: ClassVar[Params] = {"stacks": 1, "filters": 32, "dilation": 8, "kernel": 6, "sequence": False}
    tuned: ClassVar[Params] = {"kernel": 3}
