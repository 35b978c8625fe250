"""The network's inputs. Training and forecasting both call this, so a change here needs new weights."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nostradamus.models.base import Array
from nostradamus.models.pretrained import classical, cycles
from nostradamus.models.pretrained.rows import (
    TINY,
    Block,
    Steps,
    change,
    correlation,
    latest,
    log_size,
    median,
    size,
    squash,
)
from nostradamus.models.pretrained.views import POWERS, View

FURTHEST = 400  # the furthest step trained on
RECENT = 320  # what the autoregressions and analogues read


@dataclass(frozen=True)
class Seasonality:
    seasons: tuple[int, ...] = ()
    yearly: bool = False

    @property
    def season(self) -> int:
        return self.seasons[0] if self.seasons else 1

    def usable(self, length: int) -> list[int]:
        """The two shortest seasons that a history has been through."""
        return [period for period in self.seasons if 2 <= period <= length - 2][:2]

    def lookback(self, length: int) -> int:
        """How many of a history's latest values are read."""
        longest = max(self.usable(length), default=1)
        return min(length, max(RECENT, min(8 * longest, 1400), 3 * longest))


class Inputs(NamedTuple):
    context: Block  # by series and feature
    ahead: Block  # by series, step and feature
    guesses: Block  # by series, step and guess: corrections to base, which the network weighs
    base: Block  # by series and step: the recent level and the seasons


def describe(y: Array, view: View, seasonality: Seasonality, steps: Steps) -> Inputs:
    values: Block = view.apply(y).astype(np.float32)
    count, length = values.shape
    periods = seasonality.usable(length)
    adjusted, effects = values, []
    base = np.zeros((count, len(steps)), np.float32)
    for period in periods:
        effects.append(cycles.profile(adjusted, period, memory=5.0 if period in (4, 12) else 10.0))
        adjusted = adjusted - effects[-1][:, np.arange(-length, 0) % period]
        base += effects[-1][:, (steps - 1) % period]
    levels, slopes, pools = classical.summaries(adjusted)
    level = levels[:, :1]
    base += level
    adjusted = adjusted - level

    facts, guesses = _dynamics(adjusted[:, -RECENT:], steps)
    waves, clarity = classical.beats(adjusted, seasonality.season, steps)
    guesses.append(waves)
    facts += [clarity, levels[:, 1:] - level, slopes * 4, pools / 2, latest(adjusted, 28), latest(values - level, 8)]
    facts += [latest(change(values, seasonality.season), 8), *_character(y, values, view)]
    guesses += [np.broadcast_to(other[:, None] - level, base.shape) for other in levels.T[1:]]
    lookback = steps.astype(np.float32)
    for slope, damping in zip(slopes.T, (6, 15, 40, 200, 200), strict=True):
        guesses.append(slope[:, None] * (lookback / (1 + lookback / damping)))
    hints = [np.maximum(view.floor.astype(np.float32) - base, -16) / 2]
    for effect in effects:
        for collected, found in zip(
            (facts, guesses, hints), cycles.evidence(values, adjusted, effect, base, steps), strict=True
        ):
            collected += found
    absent = 2 - len(effects)
    facts.append(np.zeros((count, absent * cycles.FACTS), np.float32))
    guesses += [np.zeros_like(base)] * (absent * cycles.GUESSES)
    hints += [np.zeros_like(base)] * (absent * cycles.HINTS)

    setting, clock = _setting(seasonality, length), _clock(steps, seasonality.season, length)
    context = np.column_stack((*facts, np.broadcast_to(setting, (count, len(setting))))).astype(np.float32)
    stacked = np.stack(guesses + hints, axis=2)
    ahead = np.concatenate((squash(stacked), np.broadcast_to(clock, (count, *clock.shape))), axis=2)
    return Inputs(squash(context), ahead, stacked[..., : len(guesses)], base)


def _dynamics(adjusted: Block, steps: Steps) -> tuple[list[Block], list[Block]]:
    """Facts on how the adjusted series moves, and the forecasts that follow from them."""
    count, length = adjusted.shape
    mean = adjusted.mean(axis=1, keepdims=True)
    centred = adjusted - mean
    moves = change(adjusted, 1) if length > 1 else np.zeros_like(adjusted)
    drift = moves.mean(axis=1, keepdims=True)
    surprises = moves - drift
    typical = size(surprises)[:, None] + 0.003
    both = np.concatenate((centred, latest(surprises, length)))
    partial, paths = classical.autoregression(both, int(steps.max()))
    similar, closeness = classical.analogues(centred, steps)
    standard = np.clip(surprises / typical, -8, 8)
    squares = standard * standard
    ordered = np.sort(adjusted, axis=1)
    facts = [
        3 * partial[:count],
        3 * partial[count:],
        closeness,
        latest(moves / typical, 16),
        drift / typical * 3,
        median(moves[:, -60:])[:, None] / typical * 3,
        2 * np.sign(moves).mean(axis=1),
        (squares * standard).mean(axis=1) / 3,
        np.log(squares.mean(axis=1) + 0.1) * 2,
        ordered[:, (np.array([0, 0.1, 0.25, 0.75, 0.9, 1]) * (length - 1)).astype(int)] / 2,
        log_size(centred),
        *(log_size(surprises[:, -last:]) for last in (4, 12, 36, RECENT)),
        *(log_size(change(adjusted, lag) - lag * drift) for lag in (2, 3, 4, 6, 9, 12, 18, 24, 48)),
        *(correlation(standard[:, -36:], lag) for lag in (1, 2)),
        *(correlation(centred, lag) for lag in (1, 3, 6, 10, 16, 24, 36)),
    ]
    walked = adjusted[:, -1:] + np.cumsum(paths[count:], axis=1)[:, steps - 1]
    return facts, [paths[:count, steps - 1] + mean, walked, similar + mean]


def _character(y: Array, values: Block, view: View) -> list[Block]:
    """The view, where zero lies, and signs of counts and of idle periods."""
    zeros = y == 0
    spread = values - values.mean(axis=1, keepdims=True)
    swings = np.abs(change(values, 1))
    swings -= size(swings)[:, None]
    heights = spread[:, 1:] + spread[:, :-1]
    found = [
        view.power == np.array(POWERS),
        view.signed,
        np.log(view.scale) / 2 + 1,
        np.arcsinh(view.zero) / 2,
        view.shift * 10,
        *(3 * zeros[:, -last:].mean(axis=1) for last in (1, 4, 12, 36, RECENT)),
        3 * size((change(values[:, -36:], 1) == 0).astype(np.float32)),
        # Swings that grow with the level call for a lower power.
        3 * (swings * heights).sum(axis=1) / np.sqrt((swings**2).sum(axis=1) * (heights**2).sum(axis=1) + TINY),
    ]
    return [column.astype(np.float32) for column in found]


def _setting(seasonality: Seasonality, length: int) -> Block:
    periods = [*seasonality.usable(length), 0, 0][:2]
    setting = [seasonality.yearly, np.log(length) - 4, 3 / length, np.log(min(seasonality.season, 400)) / 2]
    setting += [seasonality.season == common for common in (1, 4, 7, 12, 24, 52)]
    setting += [length < limit for limit in (8, 16, 28)]
    for period in periods:
        setting += [1, np.log(min(period, 400)) / 3, 3 * period / length, length < 2 * period] if period else [0] * 4
    return np.array(setting, np.float32)


def _clock(steps: Steps, season: int, length: int) -> Block:
    """By step and feature. The first is the log of the step."""
    step = np.minimum(steps, FURTHEST)
    fades = [np.exp(-np.minimum(step / span, 20)) * 2 for span in (1.5, 5, 16, 50, season)]
    return np.column_stack((np.log(step) - 2, np.log1p(step / length) * 2, *fades)).astype(np.float32)
