"""What a search is asked, and what any task answers, as JSON and plain arrays."""

import io
import math
from collections.abc import Mapping
from typing import Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict

from nostradamus.evaluation.backtest import BacktestConfig
from nostradamus.evaluation.configs import ModelConfig
from nostradamus.evaluation.findings import Findings
from nostradamus.evaluation.splits import Fold
from nostradamus.exhibit import Exhibit
from nostradamus.models.base import Array, DataProfile


class Message(BaseModel):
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


class Trial(BaseModel):
    model_config = ConfigDict(frozen=True, ser_json_inf_nan="constants")

    config: ModelConfig
    score: float | None = None  # MAE with each series scaled; None if it failed or was not validated
    mae: float | None = None
    seconds: float = 0.0
    error: str | None = None
    discarded: int = 0  # series whose forecast was implausible
    exhibits: tuple[Exhibit, ...] = ()

    @property
    def rank(self) -> float:
        """The score for sorting, in which none comes last. Rounded, so that noise in the last digits breaks no tie."""
        return math.inf if self.score is None else round(self.score, 6)


class SearchRequest(Message):
    kind: Literal["search"] = "search"
    backtest: BacktestConfig
    models: tuple[str, ...]
    starts: tuple[ModelConfig, ...] = ()
    earlier: tuple[Trial, ...] = ()  # the defaults' trials, where another task has run them
    folds: tuple[Fold, ...]
    shape: DataProfile
    trials: int
    keep: int
    tuner: str
    deepest_lag: int | None = None  # if set, only the lags up to it and each regressor's own settings are searched
    seconds: float = math.inf  # after which no new trial begins


class TaskOutput(Message):
    """Arrays are named ``validation-N``, ``holdout-N`` and ``final-N`` after the Nth trial."""

    trials: tuple[Trial, ...]
    exhibits: tuple[Exhibit, ...] = ()
    findings: Findings | None = None
    skipped: str | None = None  # why the worker could not run a plug-in
