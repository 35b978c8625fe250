import numpy as np

from nostradamus.models.base import History

NO_COLUMNS = np.empty((30_000, 0))


def history(values, horizon=6, known=NO_COLUMNS, past=NO_COLUMNS, start=0):
    """Hourly from a midnight."""
    steps = len(values) + horizon
    return History(
        0, np.asarray(values), start, known[:steps], past[: len(values)], 3600.0 * (start + np.arange(steps))
    )


def tent(length, lag=1, seed=0):
    """Each value is a noisy peak-shaped function of the one ``lag`` before it, which no straight line explains."""
    random = np.random.default_rng(seed)
    values = random.random(length)
    for n in range(lag, length):
        values[n] = np.clip(0.95 - 1.8 * abs(values[n - lag] - 0.5) + random.normal(0, 0.02), 0, 1)
    return values
