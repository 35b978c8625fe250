"""Scales each series by itself, and cuts windows from them only when they are asked for."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from nostradamus.models.base import Array, FitContext, History
from nostradamus.models.common.transforms import Transform, log_shift, typical_change
from nostradamus.models.common.windows import PackedSeries, Positions
from nostradamus.models.deep.guides import Echo, Profiles, echo_lengths
from nostradamus.models.deep.settings import Settings

LEAST_SPREAD = 0.05  # of a window, in its series' typical changes
ECHO_SHARE = 0.6  # how much of an echo an untrained network follows
LEVEL_SPAN = 3  # values that set a window's level when it has no season


@dataclass(frozen=True)
class Scaler:
    """Fitted on one history, and valid for the same series at any later cutoff."""

    transform: Transform
    past_centre: Array
    past_scale: Array

    @classmethod
    def fit(cls, history: History, settings: Settings, season: int) -> Self:
        shift = log_shift(history.y) if settings.log else None
        values = history.y if shift is None else np.log(history.y + shift)
        if settings.scaling == "minmax":
            centre, scale = values.min(), np.ptp(values)
        else:
            centre = values.mean()
            scale = values.std() if settings.scaling == "zscore" else typical_change(values, season)
        transform = Transform(shift, centre=float(centre), scale=float(scale) or 1.0)
        spread = history.past.std(axis=0)
        return cls(transform, history.past.mean(axis=0), np.where(spread > 0, spread, np.inf))

    def standardise_past(self, history: History) -> History:
        return replace(history, past=(history.past - self.past_centre) / self.past_scale)


@dataclass(frozen=True)
class Preparation:
    """What a fit settles about the inputs, so that later cutoffs are treated the same way."""

    scalers: dict[int, Scaler]
    echo: tuple[int, int] | None
    settings: Settings
    context: FitContext

    @classmethod
    def fit(cls, histories: Sequence[History], settings: Settings, context: FitContext) -> Self:
        scalers = {history.key: Scaler.fit(history, settings, context.season) for history in histories}
        echo = echo_lengths(max(len(history.y) for history in histories), context) if settings.shortcuts else None
        return cls(scalers, echo, settings, context)


class Batch(NamedTuple):
    """What a network is given. Its output, times ``spread`` plus ``level``, is the scaled series' forecast."""

    channels: Array  # (windows, depth, channels), oldest first
    traits: Array  # (windows, traits): one number each for the whole window
    guides: Array  # (windows, guides, horizon): seasonal shapes for the network to weigh
    level: Array  # (windows, 1)
    spread: Array  # (windows, 1)


class Windows:
    """Holds the series once. A window is named by its origin: the first position that it forecasts."""

    def __init__(self, histories: Sequence[History], preparation: Preparation) -> None:
        settings, context = preparation.settings, preparation.context
        pairs = [(preparation.scalers[history.key], history) for history in histories]
        self.packed = PackedSeries.lay(
            [scaler.standardise_past(history) for scaler, history in pairs],
            [scaler.transform.apply(history) for scaler, history in pairs],
            settings.depth,
            context,
        )
        self.horizon = context.horizon
        self._settings = settings
        self._level_span = context.season if LEVEL_SPAN < context.season <= settings.depth else LEVEL_SPAN
        self._profiles = Profiles.along(self.packed, context.seasons if settings.shortcuts else ())
        self._echo = Echo.along(self.packed, *preparation.echo) if preparation.echo else None
        self._sums = np.concatenate(([0.0], self.packed.values.cumsum()))

    def inputs(self, origins: Positions) -> Batch:
        depth = self._settings.depth
        positions = origins[:, None] + np.arange(-depth, 0)
        values = self.packed.values[positions]
        level, spread = np.zeros((len(origins), 1)), np.ones((len(origins), 1))
        if self._settings.scaling == "window":
            level = values[:, -self._level_span :].mean(axis=1, keepdims=True)
            spread = np.abs(values - level).mean(axis=1, keepdims=True) + LEAST_SPREAD
        values = (values - level) / spread
        firsts = self.packed.firsts[np.searchsorted(self.packed.ends, origins)]
        profiles = self._profiles.around(origins, origins - firsts, depth, self.horizon) / spread[:, None]
        own = [values, values - profiles[:, :, :depth].mean(axis=1)] if profiles.size else [values]
        traits = self._traits(origins, firsts, own, level, spread) if self._settings.shortcuts else values[:, :0]
        guides = profiles[:, :, depth:] / max(profiles.shape[1], 1)
        if self._echo:
            echoes = self._echo.after(origins, origins - firsts, self.horizon) / spread[:, None]
            guides = np.concatenate((guides, ECHO_SHARE * echoes), axis=1)
        return Batch(np.dstack((*own, self.packed.past[positions])), traits, guides, level, spread)

    def targets(self, origins: Positions, limits: Positions) -> tuple[Array, Array]:
        """What followed each origin, and which of those values come before its limit."""
        positions = origins[:, None] + np.arange(self.horizon)
        usable = positions < limits[:, None]
        return self.packed.values[positions] * usable, usable.astype(float)

    def _traits(self, origins: Positions, firsts: Positions, own: list[Array], level: Array, spread: Array) -> Array:
        """The series' age, its long-run mean and drift, and how rough the window is with and without its season."""
        ages = origins - firsts
        span = np.minimum(self._level_span, ages)
        mean = (self._sums[origins] - self._sums[firsts]) / ages
        rise = self._sums[origins] - self._sums[origins - span] - self._sums[firsts + span] + self._sums[firsts]
        drift = rise / span / np.maximum(ages - span, span) * self._settings.depth
        far = np.arcsinh(np.column_stack((mean - level[:, 0], drift)) / spread)
        roughness = [np.log(np.abs(np.diff(channel)).mean(axis=1) + 0.02) + 1 for channel in own]
        return np.column_stack((np.log(np.minimum(ages / self._settings.depth, 4)), far, *roughness))
