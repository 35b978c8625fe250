"""What a task is asked and what it answers, as JSON and plain arrays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from nostradamus.evaluation.backtest import BacktestConfig
from nostradamus.evaluation.configs import ModelConfig
from nostradamus.evaluation.splits import Fold
from nostradamus.models.base import Array, FitContext
from nostradamus.models.entry import Entry
from nostradamus.models.registry import MODELS
from nostradamus.pipeline.stages import Task
from nostradamus.preprocessing.series import Series
from nostradamus.selection.messages import Message, SearchRequest


class ForecastRequest(Message):
    kind: Literal["forecast"] = "forecast"
    backtest: BacktestConfig  # for the holdout: its seasons were found before it
    final: FitContext | None  # None for a benchmark, which forecasts only the holdout
    holdout: Fold | None
    configs: tuple[ModelConfig, ...]
    explain: bool


class FindingsRequest(Message):
    kind: Literal["findings"] = "findings"
    backtest: BacktestConfig
    final: FitContext


class Envelope(Message):
    request: SearchRequest | ForecastRequest | FindingsRequest
    model: str
    plugin: Entry | None = None  # for a child process, which does not know what its parent registered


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


@dataclass(frozen=True)
class TaskSpec:
    """A task whose payload is made only if it has yet to run."""

    key: str
    models: tuple[str, ...]
    cost: float
    request: SearchRequest | ForecastRequest | FindingsRequest
    series: Sequence[Series]
    lookback: int  # how many of each series' latest values it needs
    places: Sequence[int] = ()  # of those series in their group
    candidates: Sequence[int] = ()  # the shortlist's entries that it forecasts
    timeout: float | None = None

    def task(self) -> Task:
        series = [one.before(0, self.lookback) if len(one.y) > self.lookback else one for one in self.series]
        entry = MODELS[self.models[0]]
        plugin = entry if entry.family == "plugin" and not entry.factory else None
        payload = Envelope(request=self.request, model=entry.name, plugin=plugin).pack(series_to_arrays(series))
        return Task(self.key, entry.name, payload, self.timeout or 600 + 30 * self.cost)
