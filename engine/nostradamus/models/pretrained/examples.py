"""Cuts a job's own series into examples for fine-tuning."""

from collections.abc import Iterator, Sequence

import numpy as np

from nostradamus.models.base import Array, FitContext, History
from nostradamus.models.common.windows import Positions, favour_recent
from nostradamus.models.pretrained.dates import date_features
from nostradamus.models.pretrained.features import FURTHEST, Seasonality, describe
from nostradamus.models.pretrained.rows import Block, Steps
from nostradamus.models.pretrained.views import POWERS, View

STEPS = 8  # of each forecast
ROWS_AT_ONCE = 128
USUAL_REACH = 800  # examples that read more than this cost more, so fewer are made
LENGTH_BITS = 5


def example(
    y: Array, future: Array, seasonality: Seasonality, steps: Steps, random: np.random.Generator
) -> list[Block]:
    """The fields of Inputs, then the floor and the targets, each row in a view chosen at random."""
    view = View.of(y, np.where(y.min(axis=1) < 0, 1.0, random.choice(POWERS, len(y))), seasonality.season)
    target = np.maximum(view.apply(future), view.floor).clip(-1e3, 1e3)
    return [*describe(y, view, seasonality, steps), view.floor.astype(np.float32), target.astype(np.float32)]


def training_examples(
    histories: Sequence[History], seasonality: Seasonality, context: FitContext, most: int, random: np.random.Generator
) -> Iterator[list[np.ndarray]]:
    """Blocks of examples, each with its targets' dates last. A target past the end of its series is NaN."""
    values, lengths = np.concatenate([one.y for one in histories]), np.array([len(one.y) for one in histories])
    stamps = np.concatenate([one.stamps[: len(one.y)] for one in histories])
    most = int(most * min(1, USUAL_REACH / seasonality.lookback(int(lengths.max()))))
    origins, ages, ends = _draw(lengths, seasonality.season, most, random)
    distinct, places = np.unique(ages, return_inverse=True)
    reads = np.array([_read(int(age), seasonality) for age in distinct], dtype=int)[places]
    blocks = [
        part
        for alike in (np.flatnonzero(reads == read) for read in np.unique(reads))
        for part in np.array_split(alike, -(-len(alike) // ROWS_AT_ONCE))
    ]
    horizon = min(context.horizon, FURTHEST)
    count = min(horizon, STEPS)
    # Shuffled, so that a deadline leaves histories of every length.
    for rows in (blocks[number] for number in random.permutation(len(blocks))):
        y = values[origins[rows, None] + np.arange(-reads[rows[0]], 0)]
        if not (varies := np.ptp(y, axis=1) > 0).any():
            continue
        steps = 1 + (horizon * (np.arange(count) + random.random(count)) / count).astype(np.int64)
        targets, limits = origins[rows[varies], None] - 1 + steps, ends[rows[varies], None]
        future = np.where(targets < limits, values.take(targets, mode="clip"), np.nan)
        dates = date_features(stamps.take(targets, mode="clip"), context.step_seconds)
        yield [*example(y[varies], future, seasonality, steps, random), dates]


def _draw(lengths: Positions, season: int, most: int, random: np.random.Generator) -> tuple[Positions, ...]:
    """Origins in the series laid end to end, the number of values before each, and the end of its series."""
    youngest = np.clip(np.maximum(lengths // 5, season + 2), 1, np.maximum(lengths // 2, 1))
    counts = lengths - youngest
    ends = np.repeat(lengths.cumsum(), counts)
    left = np.repeat(counts.cumsum(), counts) - np.arange(counts.sum())
    origins, ages = ends - left, np.repeat(lengths, counts) - left
    if not len(origins):
        return origins, ages, ends
    drawn = random.choice(len(origins), min(most, len(POWERS) * len(origins)), p=favour_recent(origins, ends))
    return origins[drawn], ages[drawn], ends[drawn]


def _read(age: int, seasonality: Seasonality) -> int:
    """How many values an example reads. Dropping a few of the oldest lets many examples share a block."""
    if (lookback := seasonality.lookback(age)) < age:
        return lookback
    spare = max(age.bit_length() - LENGTH_BITS, 0)
    return age >> spare << spare
