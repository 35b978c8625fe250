"""Small measures of stamps that are sorted by series, then by time."""

import numpy as np
import pandas as pd


def mode(values: np.ndarray) -> int:
    """The commonest value; the smallest of them on a tie."""
    if (values == values[0]).all():
        return int(values[0])
    codes, distinct = pd.factorize(values)
    counts = np.bincount(codes)
    return int(distinct[counts == counts.max()].min())


def differences(clock: np.ndarray, series: np.ndarray) -> np.ndarray:
    """From each stamp to the next in its series."""
    return np.diff(clock)[series[1:] == series[:-1]]


def intervals(clock: np.ndarray, series: np.ndarray) -> np.ndarray:
    """The differences, without those between repeats of a stamp."""
    found = differences(clock, series)
    return found[found > 0]


def firsts(series: np.ndarray) -> np.ndarray:
    """The row at which each series starts."""
    return np.flatnonzero(np.diff(series, prepend=-1))


def lasts(series: np.ndarray) -> np.ndarray:
    return np.flatnonzero(np.diff(series, append=-1))


def phases(clock: np.ndarray, series: np.ndarray, cycle: float) -> np.ndarray:
    """Where in the cycle each stamp's series tends to fall: a mean around the circle, in [0, cycle)."""
    angle = clock % cycle / cycle * 2 * np.pi
    mean = np.arctan2(np.bincount(series, np.sin(angle)), np.bincount(series, np.cos(angle)))
    return (mean / (2 * np.pi) % 1 * cycle)[series]
