"""Seasonal guides as they stood at any origin.

One made from the whole history would hold a training window's own targets, and the network would trust it too much.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from nostradamus.models.base import Array, FitContext
from nostradamus.models.common.windows import PackedSeries, Positions

MEMORIES = (1.5, 8.0)  # cycles after which a cycle counts for e times less
LONGEST_PROFILE = 200  # a longer season has too few cycles for a profile, and gets an echo
LEVEL_SPANS = 4  # short seasons that set the level from which an echo is measured


def _mean_over_cycles(values: Array, season: int, memory: float) -> Array:
    """For each value, a fading mean of itself and those whole seasons before it."""
    from scipy.signal import lfilter

    cycles = np.concatenate((values, np.zeros(-len(values) % season))).reshape(-1, season)
    fade = np.exp(-1 / memory)
    means = lfilter([1 - fade], [1, -fade], cycles, axis=0) / (1 - fade ** np.arange(1, len(cycles) + 1))[:, None]
    return np.asarray(means.ravel()[: len(values)])


@dataclass(frozen=True)
class Profiles:
    """One for each season and memory."""

    seasons: tuple[int, ...]
    usual_changes: NDArray[np.float32]  # (profiles, positions on the packed)

    @classmethod
    def along(cls, packed: PackedSeries, seasons: tuple[int, ...]) -> Self:
        kinds = [(season, memory) for season in seasons if season <= LONGEST_PROFILE for memory in MEMORIES]
        usual = np.zeros((len(kinds), len(packed.values)), dtype=np.float32)
        for first, end in zip(packed.firsts, packed.ends, strict=True):
            for row, kind in enumerate(kinds):
                usual[row, first + 1 : end] = _mean_over_cycles(np.diff(packed.values[first:end]), *kind)
        return cls(tuple(season for season, _ in kinds), usual)

    def around(self, origins: Positions, ages: Positions, back: int, ahead: int) -> NDArray[np.float32]:
        """(origins, profiles, back + ahead): zeros where ``ages``, the values so far, make no whole cycle."""
        effects = np.empty((len(origins), len(self.seasons), back + ahead), dtype=np.float32)
        for row, season in enumerate(self.seasons):
            changes = self.usual_changes[row].take(origins[:, None] + np.arange(-season, 0), mode="clip")
            cycle = (changes - changes.mean(axis=1, keepdims=True)).cumsum(axis=1)
            cycle = (cycle - cycle.mean(axis=1, keepdims=True)) * (ages > season)[:, None]
            effects[:, row] = cycle[:, np.arange(-back, ahead) % season]
        return effects


def _trailing_mean(values: Array, span: int) -> Array:
    sums = np.concatenate((np.zeros(span), values.cumsum()))
    return np.asarray((sums[span:] - sums[:-span]) / np.minimum(np.arange(1, len(values) + 1), span))


def echo_lengths(longest: int, context: FitContext) -> tuple[int, int] | None:
    """An echo's period and span; None without a long season that a history of this length can teach."""
    span = max((season for season in context.seasons if season <= LONGEST_PROFILE), default=1)
    # In whole short seasons, so that a Monday echoes a Monday.
    period = next((round(season / span) * span for season in context.seasons if season > LONGEST_PROFILE), 0)
    return (period, span) if period and longest >= 2 * period + context.horizon else None


@dataclass(frozen=True)
class Echo:
    """How the series moved after the same point of earlier long cycles, such as the year of daily data."""

    period: int
    span: int  # the short season, which is taken out
    usual: NDArray[np.float32]  # (2, positions on the packed): the mean over cycles, and that averaged over the span

    @classmethod
    def along(cls, packed: PackedSeries, period: int, span: int) -> Self:
        usual = np.zeros((2, len(packed.values)), dtype=np.float32)
        for first, end in zip(packed.firsts, packed.ends, strict=True):
            values = packed.values[first:end]
            values = values - _mean_over_cycles(values - _trailing_mean(values, span), span, MEMORIES[-1])
            usual[0, first:end] = means = _mean_over_cycles(values, period, MEMORIES[-1])
            usual[1, first:end] = _trailing_mean(means, span)
        return cls(period, span, usual)

    def after(self, origins: Positions, ages: Positions, ahead: int) -> Array:
        """(origins, 2, ahead): the sharp and the smooth part. Zeros where ``ages`` reach no earlier cycle."""
        then = origins[:, None] - self.period
        steps = np.arange(ahead) % self.period
        centred = np.minimum(steps + self.span // 2, self.period - 1)
        level = self.usual[1].take(then - 1 - self.span * np.arange(LEVEL_SPANS), mode="clip").mean(axis=1)
        sharp, smooth = self.usual[0].take(then + steps, mode="clip"), self.usual[1].take(then + centred, mode="clip")
        moves = np.stack((sharp - smooth, smooth - level[:, None]), axis=1)
        return np.asarray(moves * (ages >= self.period + LEVEL_SPANS * self.span)[:, None, None])
