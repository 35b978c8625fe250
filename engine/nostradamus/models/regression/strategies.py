"""How a regressor forecasts many steps: by blocks of outputs, or with the step as an input."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from nostradamus.models.base import Array, FitContext, ModelError
from nostradamus.models.common.calendar_features import DAY_SECONDS, calendar_features
from nostradamus.models.common.windows import PackedSeries, Positions, favour_recent

LONGEST_BLOCK = 200
COVARIATE_LAGS = 12
RECENT_LAGS = 8  # that a stacked row holds one by one; the rest of its depth comes as averages
SEASONS_BACK = 6
ROWS_AT_ONCE = 200_000


class Strategy(Protocol):
    def rows(self, packed: PackedSeries, most: int, random: np.random.Generator) -> tuple[Array, Array, list[str]]:
        """Inputs, targets and the inputs' names."""

    def forecast(self, packed: PackedSeries, estimator: Any) -> Array: ...


def _level(lags: Array, centre: str, season: int) -> Array:
    """What is subtracted from a row, so that it can be matched with rows at other levels."""
    if centre == "none":
        return np.zeros((len(lags), 1))
    width = {"last": 1, "season": max(season, 3), "mean": lags.shape[1]}[centre]
    return np.asarray(lags[:, :width].mean(axis=1, keepdims=True))


def _require_rows(origins: Positions) -> None:
    if len(origins) < 3:
        raise ModelError("The history is too short to learn from its lags.")


@dataclass(frozen=True)
class Blocks:
    """AR(p) rows that give ``block`` steps at once, fed back until the horizon is covered."""

    depth: int
    centre: str
    block: int
    context: FitContext

    def _inputs(self, packed: PackedSeries, origins: Positions) -> tuple[Array, Array]:
        lags = packed.lags(origins, self.depth)
        level = _level(lags, self.centre, self.context.season)
        past = packed.past[origins[:, None] - 1 - np.arange(min(self.depth, COVARIATE_LAGS))]
        return np.hstack((lags - level, past.reshape(len(origins), -1))), level

    def rows(self, packed: PackedSeries, most: int, random: np.random.Generator) -> tuple[Array, Array, list[str]]:
        origins, ends = packed.origins(self.depth, self.block)
        _require_rows(origins)
        if len(origins) > most:
            origins = np.sort(random.choice(origins, most, replace=False, p=favour_recent(origins, ends)))
        inputs, level = self._inputs(packed, origins)
        names = [f"lag {lag + 1}" for lag in range(self.depth)]
        names += self.context.past_names * min(self.depth, COVARIATE_LAGS)
        return inputs, packed.values[origins[:, None] + np.arange(self.block)] - level, names

    def forecast(self, packed: PackedSeries, estimator: Any) -> Array:
        horizon = self.context.horizon
        for done in range(0, horizon, self.block):
            inputs, level = self._inputs(packed, packed.ends + done)
            steps = np.arange(min(self.block, horizon - done))
            # Clipped so that a diverging model ends as an implausible forecast, not as an overflow.
            ahead = np.clip(estimator.predict(inputs).reshape(len(inputs), -1) + level, -1e6, 1e6)
            packed.values[packed.ends[:, None] + done + steps] = ahead[:, steps]
        return packed.values[packed.ends[:, None] + np.arange(horizon)]


@dataclass(frozen=True)
class Stacked:
    """A row for each origin and step, holding what is known of the target's own moment."""

    depth: int
    centre: str
    seasons: tuple[int, ...]
    whole_years: bool  # without them, the day of the year is only a clock
    context: FitContext

    @property
    def lookback(self) -> int:
        return max([self.depth, *(self._cycles(season) * season for season in self.seasons)])

    @staticmethod
    def _cycles(season: int) -> int:
        return SEASONS_BACK if season <= 200 else 2

    def _inputs(self, packed: PackedSeries, origins: Positions, steps: Positions) -> tuple[dict[str, Array], Array]:
        season, targets = self.context.season, origins + steps
        level = _level(packed.lags(origins, min(self.depth, 200)), self.centre, season)[:, 0]
        sums = np.concatenate(([0.0], np.cumsum(packed.values)))
        columns: dict[str, Array] = {"steps ahead": steps.astype(float) + 1}
        for lag in range(1, min(self.depth, RECENT_LAGS) + 1):
            columns[f"lag {lag}"] = packed.values[origins - lag] - level
        for width in sorted({3, *self.seasons, self.depth // 2, self.depth} - {0, 1}):
            if width <= self.lookback:
                columns[f"mean of last {width}"] = (sums[origins] - sums[origins - width]) / width - level
        # Levels further back than the lags, for a forecast to return to.
        firsts = packed.firsts[np.searchsorted(packed.ends, origins)]
        for width in (4 * self.depth, 16 * self.depth):
            starts = np.maximum(origins - width, np.minimum(firsts, origins - 1))
            columns[f"mean of last {width}"] = (sums[origins] - sums[starts]) / (origins - starts) - level
        columns["recent swing"] = np.abs(np.diff(packed.lags(origins, min(self.lookback, 13)), axis=1)).sum(axis=1)
        for period in self.seasons:
            back = period * np.arange(self._cycles(period))
            alike = (origins + steps % period - period)[:, None] - back
            starts = origins[:, None] - back
            means = (sums[starts] - sums[starts - period]) / period
            effects = packed.values[alike] - means
            columns[f"same point of last {period}"] = packed.values[alike[:, 0]] - level
            columns[f"last effect in {period}"] = effects[:, 0]
            columns[f"recent effect in {period}"] = effects[:, :3].mean(axis=1)
            columns[f"usual effect in {period}"] = np.median(effects, axis=1)
            columns[f"usual value in {period}"] = np.median(packed.values[alike], axis=1) - level
            columns[f"change over {period}"] = means[:, 0] - means[:, 1]
        columns |= calendar_features(packed.stamps[targets], self.context.step_seconds)
        if not self.whole_years:
            columns.pop("day of year", None)
        return columns | self._covariates(packed, origins, targets), level

    def _covariates(self, packed: PackedSeries, origins: Positions, targets: Positions) -> dict[str, Array]:
        columns = {}
        ends = packed.ends[np.searchsorted(packed.ends, origins)]
        period = self.seasons[0] if self.seasons else 1
        alike = origins + (targets - origins) % period - period
        for name, known in zip(self.context.known_names, packed.known.T, strict=True):
            columns[f"{name} (at the time)"] = known[targets]
            columns[f"{name} (change)"] = known[targets] - known[alike]
            columns[f"{name} (a step before)"] = known[targets - 1]
            columns[f"{name} (a step after)"] = known[np.minimum(targets + 1, ends + self.context.horizon - 1)]
            # The lags show the covariate's recent effect, which the model must be able to discount.
            sums = np.concatenate(([0.0], np.cumsum(known)))
            width = min(max(self.seasons[:2], default=4), self.lookback)
            columns[f"{name} (against lately)"] = known[targets] - (sums[origins] - sums[origins - width]) / width
        for name, past in zip(self.context.past_names, packed.past.T, strict=True):
            columns[f"{name} (latest)"] = past[origins - 1]
            columns[f"{name} (a season before)"] = past[alike]
        return columns

    def rows(self, packed: PackedSeries, most: int, random: np.random.Generator) -> tuple[Array, Array, list[str]]:
        origins, ends = packed.origins(self.depth, 1)
        _require_rows(origins)
        room = np.minimum(ends - origins, self.context.horizon)
        if room.sum() > most:
            drawn = random.choice(len(origins), most, p=favour_recent(origins, ends))
            origins, steps = origins[drawn], random.integers(room[drawn])
        else:
            origins, steps = np.repeat(origins, room), np.arange(room.sum()) - np.repeat(np.cumsum(room) - room, room)
        columns, level = self._inputs(packed, origins, steps)
        targets = packed.values[origins + steps] - level
        return np.column_stack(list(columns.values())), targets[:, None], list(columns)

    def forecast(self, packed: PackedSeries, estimator: Any) -> Array:
        horizon = self.context.horizon
        origins, steps = np.repeat(packed.ends, horizon), np.tile(np.arange(horizon), len(packed.ends))
        parts = []
        for first in range(0, len(origins), ROWS_AT_ONCE):
            part = slice(first, first + ROWS_AT_ONCE)
            columns, level = self._inputs(packed, origins[part], steps[part])
            parts.append(estimator.predict(np.column_stack(list(columns.values()))).ravel() + level)
        return np.concatenate(parts).reshape(-1, horizon)


def choose_strategy(name: str, depth: int, centre: str, longest: int, context: FitContext) -> tuple[Strategy, int]:
    """The strategy, fitted to the longest history's length, and how far back it looks."""
    depth = max(1, min(depth, longest // 2))
    if name == "stacked":
        seasons = tuple(season for season in context.seasons if longest >= 1.5 * season)
        whole_years = longest * (context.step_seconds or 0) > 500 * DAY_SECONDS
        stacked = Stacked(depth, centre, seasons, whole_years, context)
        return stacked, stacked.lookback
    block = min(context.horizon, LONGEST_BLOCK, max(1, (longest - depth) // 3)) if name == "direct" else 1
    return Blocks(depth, centre, block, context), depth
