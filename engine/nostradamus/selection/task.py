"""What a unit is asked and what it answers, as JSON and plain arrays."""

import io
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict

from nostradamus.exhibit import Exhibit
from nostradamus.models.base import Array, Context, Shape
from nostradamus.selection.folds import Fold
from nostradamus.selection.recipes import Recipe
from nostradamus.selection.series import Series


class _Message(BaseModel):
    model_config = ConfigDict(frozen=True, ser_json_inf_nan="constants")

    def pack(self, arrays: Mapping[str, Array]) -> bytes:
        buffer = io.BytesIO()
        message = np.frombuffer(self.model_dump_json().encode(), dtype=np.uint8)
        np.savez(buffer, allow_pickle=False, message=message, **arrays)
        return buffer.getvalue()

    @classmethod
    def unpack(cls, payload: bytes) -> tuple[Self, Mapping[str, Array]]:
        """The arrays are read only when asked for."""
        arrays = np.load(io.BytesIO(payload), allow_pickle=False)
        return cls.model_validate_json(arrays["message"].tobytes()), arrays


class Setting(BaseModel):
    """How series are shown to models."""

    model_config = ConfigDict(frozen=True, ser_json_inf_nan="constants")

    context: Context
    fill: str
    repair: bool
    cohorts: float = math.inf  # how many of the largest a pooled model fits

    def until(self, deadline: float) -> Self:
        return self.model_copy(update={"context": replace(self.context, deadline=deadline)})


class SearchTask(_Message):
    kind: Literal["search"] = "search"
    setting: Setting
    models: tuple[str, ...]
    starts: tuple[Recipe, ...]
    folds: tuple[Fold, ...]
    shape: Shape
    trials: int
    keep: int
    tuner: str
    paper_lags: int | None = None  # set for the paper's protocol: its bound on p
    seconds: float = math.inf  # after which no new trial begins


class ForecastTask(_Message):
    kind: Literal["forecast"] = "forecast"
    setting: Setting  # for the holdout: its seasons were found before it
    final: Context | None  # None for a benchmark, which forecasts only the holdout
    holdout: Fold | None
    recipes: tuple[Recipe, ...]
    explain: bool


class Envelope(_Message):
    task: SearchTask | ForecastTask


class Trial(BaseModel):
    model_config = ConfigDict(frozen=True, ser_json_inf_nan="constants")

    recipe: Recipe
    score: float | None = None  # MAE with each series scaled; None if it failed or was not validated
    mae: float | None = None
    seconds: float = 0.0
    error: str | None = None
    exhibits: tuple[Exhibit, ...] = ()


class Answer(_Message):
    """Arrays are named ``validation-N``, ``holdout-N`` and ``final-N`` after the Nth trial."""

    trials: tuple[Trial, ...]
    exhibits: tuple[Exhibit, ...] = ()


def series_to_arrays(series: Sequence[Series]) -> dict[str, Array]:
    arrays = {name: np.concatenate([getattr(one, name) for one in series]) for name in ("y", "known", "past", "stamps")}
    return arrays | {"index": np.array([(len(one.y), len(one.stamps), one.start, one.cohort) for one in series])}


def series_from_arrays(arrays: Mapping[str, Array]) -> list[Series]:
    index = arrays["index"].astype(int)
    observed, extended = index[:-1, 0].cumsum(), index[:-1, 1].cumsum()
    parts = zip(
        np.split(arrays["y"], observed),
        np.split(arrays["known"], extended),
        np.split(arrays["past"], observed),
        np.split(arrays["stamps"], extended),
        index[:, 2].tolist(),
        index[:, 3].tolist(),
        strict=True,
    )
    return [Series(*part) for part in parts]
