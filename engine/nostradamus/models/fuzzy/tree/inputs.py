"""The inputs of a fuzzy tree, for any origin and any step ahead of it."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from nostradamus.models.base import Array, FitContext, History
from nostradamus.models.common.calendar_features import DAY_SECONDS, calendar_features
from nostradamus.models.common.transforms import Transform
from nostradamus.models.fuzzy.family import transformed
from nostradamus.models.fuzzy.sets import Indices

CYCLES = {"hour": 1, "weekday": 7, "month": 365, "day of month": 30, "day of year": 365}  # in days


class Input(NamedTuple):
    kind: Literal["lag", "season", "step", "calendar", "known", "past"]
    name: str
    number: int = 0  # the lag, the season's length, or the covariate's column


def choose_inputs(history: History, lags: list[int], context: FitContext) -> list[Input]:
    """Seasons and calendar cycles count once the history has gone through them twice."""
    length, days = len(history.y), (history.stamps[len(history.y) - 1] - history.stamps[0]) / DAY_SECONDS
    calendar = calendar_features(history.stamps[:1], context.step_seconds)
    return [
        *(Input("lag", f"lag {lag}", lag) for lag in lags),
        *(Input("season", f"last cycle of {size}", size) for size in context.seasons if 1 < size < (length - 1) / 3),
        *(Input("calendar", name) for name in calendar if days >= 2 * CYCLES.get(name, 0)),
        *(Input("known", name, column) for column, name in enumerate(context.known_names)),
        *(Input("past", name, column) for column, name in enumerate(context.past_names)),
        Input("step", "steps ahead"),
    ]


def reach(inputs: list[Input]) -> int:
    """How many values must come before an origin."""
    return max(one.number for one in inputs if one.kind in ("lag", "season"))


@dataclass(frozen=True)
class Source:
    """A history's columns, lined up with its transformed values."""

    values: Array
    smoothed: Array
    calendar: dict[str, Array]
    known: Array
    past: Array
    lag: int  # of the difference

    @classmethod
    def of(cls, history: History, transform: Transform, smoothing: int, context: FitContext) -> "Source":
        values, lost = transformed(transform, history), transform.lag
        smoothed = pd.Series(values).ewm(span=smoothing, adjust=False).mean().to_numpy() if smoothing > 1 else values
        calendar = calendar_features(history.stamps[lost:], context.step_seconds)
        return cls(values, smoothed, calendar, history.known[lost:], history.past[lost:], lost)

    def table(self, inputs: list[Input], origins: Indices, steps: Indices) -> Array:
        """An origin is the number of values known, and step 1 is the value that comes next."""
        return np.column_stack([self._column(one, origins, steps) for one in inputs])

    def outcomes(self, origins: Indices, steps: Indices) -> Array:
        """What to forecast. Changes are totalled from the origin: a sum of forecast changes would drift."""
        targets = origins + steps - 1
        if not self.lag:
            return self.values[targets]
        totals = (
            np.pad(self.values, (self.lag, -len(self.values) % self.lag)).reshape(-1, self.lag).cumsum(axis=0).ravel()
        )
        return (totals[targets + self.lag] - totals[origins + (steps - 1) % self.lag]).round(9)

    def _column(self, one: Input, origins: Indices, steps: Indices) -> Array:
        targets = origins + steps - 1
        match one.kind:
            case "lag":
                return self.smoothed[origins - one.number]
            case "season":
                return self.values[origins - one.number + (steps - 1) % one.number]
            case "calendar":
                return self.calendar[one.name][targets]
            case "known":
                return self.known[targets, one.number]
            case "past":
                return self.past[origins - 1, one.number]
            case "step":
                return steps.astype(float)
