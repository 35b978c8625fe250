"""Cuts synthetic series into training examples."""

from collections.abc import Iterator

import numpy as np

from nostradamus.models.pretrained.examples import STEPS, example
from nostradamus.models.pretrained.features import FURTHEST
from nostradamus.models.pretrained.rows import Block
from training.generator import generate
from training.regimes import draw_regime

SERIES = 128  # generated together
CUTS = 3  # of each series


def _cuts(rng: np.random.Generator) -> Iterator[list[Block]]:
    """The fields of Inputs, then the floor and the targets, for a block of series at each of a few cutoffs."""
    regime = draw_regime(rng)
    shortest, longest = regime.lengths
    if rng.random() < 0.1:
        shortest, longest = 1, shortest + 1
    elif rng.random() < 0.03:
        shortest, longest = longest, max(longest, 400)
    horizon = min(regime.horizon, FURTHEST)
    if rng.random() < 0.07:
        horizon = int(np.exp(rng.uniform(np.log(horizon), np.log(FURTHEST))))
    last = np.exp(rng.uniform(np.log(shortest * 1.2), np.log(longest * 1.2)))
    lengths = np.maximum(last * rng.uniform(0.65, 1, CUTS), 1).astype(int)
    series = generate(rng, regime, int(lengths.max()) + horizon, SERIES)
    for length in lengths:
        steps = 1 + (horizon * ((np.arange(STEPS) + rng.random(STEPS)) / STEPS) ** 1.3).astype(np.int64)
        y = series[:, length - regime.seasonality.lookback(length) : length]
        kept = y.any(axis=1)
        yield example(y[kept], series[kept][:, length - 1 + steps], regime.seasonality, steps, rng)


def examples(rng: np.random.Generator, count: int) -> list[Block]:
    """At least ``count`` examples, not shuffled."""
    blocks: list[list[Block]] = []
    while count > 0:
        for block in _cuts(rng):
            blocks.append(block)
            count -= len(block[0])
    return [np.concatenate(field) for field in zip(*blocks, strict=True)]
