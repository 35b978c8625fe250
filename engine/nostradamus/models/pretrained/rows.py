"""Arithmetic on a block of equally long series, a row for each. No row affects another."""

import numpy as np
from numpy.typing import NDArray

Block = NDArray[np.floating]  # single precision, which halves the time
Steps = NDArray[np.int64]  # 1 is the first step after the history

TINY = 1e-6


def dot(first: Block, second: Block) -> Block:
    return np.einsum("ij,ij->i", first, second)


def size(values: Block) -> Block:
    """The mean absolute value; zero if there are none."""
    return np.einsum("ij->i", np.abs(values)) / max(values.shape[1], 1)


def log_size(values: Block) -> Block:
    return np.log(size(values) + 0.003) / 2


def change(values: Block, lag: int) -> Block:
    return values[:, lag:] - values[:, :-lag]


def correlation(values: Block, lag: int) -> Block:
    """Range values ``lag`` apart, about zero; zero if the rows are too short."""
    late, early = values[:, lag:], values[:, :-lag]
    return 2 * dot(late, early) / np.sqrt(dot(late, late) * dot(early, early) + TINY)


def latest(values: Block, count: int) -> Block:
    """The last ``count`` columns, with zeros in front if there are fewer."""
    padded = np.zeros((len(values), count), np.float32)
    have = min(count, values.shape[1])
    padded[:, count - have :] = values[:, values.shape[1] - have :]
    return padded


def median(values: Block) -> Block:
    """Along axis 1. For short rows, a sort is several times quicker than np.median."""
    ordered, count = np.sort(values, axis=1), values.shape[1]
    return (ordered[:, count // 2] + ordered[:, (count - 1) // 2]) / 2


def fading(count: int, memory: float) -> Block:
    """Weights that sum to one and fall by a factor of e every ``memory`` places back from the last."""
    weights = np.exp(np.maximum(np.arange(1 - count, 1, dtype=np.float32) / memory, -30))
    return weights / weights.sum()


def squash(values: Block) -> Block:
    """Linear near zero and a square root far from it, so that no input swamps the others."""
    values = np.clip(values, -100, 100)
    return values / np.sqrt(1 + np.abs(values))
