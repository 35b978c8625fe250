"""The kinds of data trained on, and the share of each."""

from dataclasses import dataclass

import numpy as np

from nostradamus.models.pretrained.features import Seasonality


@dataclass(frozen=True)
class Regime:
    """A kind of data: its share of training, its calendar, and the lengths and horizon that are usual for it."""

    share: float
    seasonality: Seasonality
    year: float  # steps in the time over which trends act; a true year for slow data
    lengths: tuple[int, int]
    horizon: int
    cyclic: float = 0.0  # the share of series that are free-running cycles


def draw_regime(rng: np.random.Generator) -> Regime:
    period = int(np.exp(rng.uniform(np.log(2), np.log(130))))
    day = int(rng.choice((8, 12, 48, 48, 96, 96, 144)))
    multiple = int(rng.integers(2, 25))
    regimes = (
        Regime(0.11, Seasonality(yearly=True), 1, (10, 60), 8, cyclic=0.03),
        Regime(0.04, Seasonality(yearly=True), 2, (60, 320), 32, cyclic=0.7),
        Regime(0.08, Seasonality(), float(np.exp(rng.uniform(0, 5))), (20, 400), 24, cyclic=0.25),
        Regime(0.17, Seasonality((4,)), 4, (16, 130), 10),
        Regime(0.31, Seasonality((12,)), 12, (30, 340), 22),
        Regime(0.06, Seasonality((52,)), 52, (60, 700), 30),
        Regime(0.05, Seasonality((7,)), 200, (28, 500), 56),
        Regime(0.05, Seasonality((7, 365)), 365, (250, 1800), 60),
        Regime(0.015, Seasonality((5,) if rng.random() < 0.5 else (5, 261)), 261, (60, 1400), 30),
        Regime(0.06, Seasonality((24, 168)), 1500, (300, 2200), 48 if rng.random() < 0.6 else 168),
        Regime(0.01, Seasonality((24,)), 1000, (60, 500), 48),
        Regime(0.01, Seasonality((day, 7 * day)), 60 * day, (4 * day, 24 * day), 2 * day),
        Regime(
            0.05, Seasonality((period,)), period * rng.uniform(1, 8), (3 * period, 12 * period + 60), period + 12, 0.3
        ),
        Regime(0.007, Seasonality((period, period * multiple)), 30 * period, (200, 2000), 60),
    )
    shares = np.array([regime.share for regime in regimes])
    return regimes[rng.choice(len(regimes), p=shares / shares.sum())]
