"""Where the history is cut: the holdout, and the validation folds before it."""

from dataclasses import dataclass

import numpy as np

SHORTEST_FOR_HOLDOUT = 6
SHORTEST_TRAINING = 8


@dataclass(frozen=True)
class Fold:
    """Fit at the first cutoff, then forecast ``steps`` from each. A cutoff is counted back from the end."""

    offsets: tuple[int, ...]
    steps: int


def _spread(first: int, last: int, count: int) -> tuple[int, ...]:
    return tuple(dict.fromkeys(int(offset) for offset in np.linspace(first, last, count).round()))


def holdout_fold(length: int, horizon: int, most_windows: int) -> Fold | None:
    """The last tenth in whole horizons; one horizon if that is longer; a third if the history is too short."""
    if length < SHORTEST_FOR_HOLDOUT:
        return None
    if 2 * horizon > length:
        return Fold((length // 3,), length // 3)
    windows = max(1, round(length / 10 / horizon))
    return Fold(tuple(horizon * back for back in _spread(windows, 1, min(windows, most_windows))), horizon)


def validation_folds(length: int, horizon: int, origins: int, fits: int, day: int = 1) -> tuple[Fold, ...]:
    """Origins over the last quarter of what precedes the holdout. The latest windows may be cut short.

    With ``day`` steps in a day, all origins are at the time of day of the real cutoff, where there are days enough.
    """
    span = min(max(2 * horizon, length // 4), length * 2 // 5, length - SHORTEST_TRAINING)
    if span < 2:
        return ()
    steps = min(horizon, span)
    last = steps if span >= 3 * steps else max(1, steps // 2)
    # Short horizons need more origins for the same evidence, and a long history has room for more.
    offsets = _spread(span, last, origins * max(1, 6 // steps, min(3, span // (2 * steps * origins))))
    if day > 1 and span >= max(2 * len(offsets) * day, 4 * steps):
        offsets = tuple(dict.fromkeys(max(offset // day, -(-steps // day)) * day for offset in offsets))
    blocks = np.array_split(offsets, min(fits, len(offsets)))
    return tuple(Fold(tuple(map(int, block)), steps) for block in blocks)
