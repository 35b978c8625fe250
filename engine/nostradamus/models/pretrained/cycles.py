"""What a block of series says about one season."""

import numpy as np

from nostradamus.models.pretrained.rows import (
    TINY,
    Block,
    Steps,
    change,
    correlation,
    fading,
    latest,
    log_size,
    median,
)

FACTS, GUESSES, HINTS = 14, 12, 3


def detrend(values: Block, period: int) -> Block:
    """Less a centred moving average of one period, which is continued in a straight line at both ends."""
    sums = np.zeros((len(values), values.shape[1] + 1))
    np.cumsum(values, axis=1, dtype=np.float64, out=sums[:, 1:])
    middle = (sums[:, period:] - sums[:, :-period]).astype(np.float32) / period
    if period % 2 == 0:
        middle = (middle[:, 1:] + middle[:, :-1]) / 2
    lookback = min(period, middle.shape[1] - 1)
    edge = np.arange(1, period // 2 + 1, dtype=np.float32) / max(lookback, period // 2)
    before = middle[:, :1] - edge[::-1] * (middle[:, lookback, None] - middle[:, :1])
    after = middle[:, -1:] + edge * (middle[:, -1:] - middle[:, -1 - lookback, None])
    return values - np.concatenate((before, middle, after), axis=1)


def _fold(values: Block, period: int) -> Block:
    """By series, cycle and phase. Phase 0 is that of the next step, and the first cycle is padded with zeros."""
    count = -(-values.shape[1] // period)
    return latest(values, count * period).reshape(len(values), count, period)


def _weights(length: int, period: int, memory: float) -> Block:
    """By cycle and phase: older cycles count less, and padding not at all."""
    present = _fold(np.ones((1, length), np.float32), period)[0]
    weights = present * fading(len(present), memory)[:, None]
    return weights / weights.sum(axis=0)


def _average(folded: Block, weights: Block) -> Block:
    return np.einsum("icp,cp->ip", folded, weights)


def _pool_harmonics(power: Block) -> Block:
    pooled = 2 * power
    pooled[:, 1:] += power[:, :-1]
    pooled[:, :-1] += power[:, 1:]
    return pooled + power.mean(axis=1, keepdims=True) * (power.shape[1] < 8)


def profile(values: Block, period: int, memory: float) -> Block:
    """The seasonal effect of the next ``period`` steps, each harmonic shrunk by its share of noise."""
    length = values.shape[1]
    folded, weights = _fold(detrend(values, period), period), _weights(length, period, memory)
    mean = _average(folded, weights)
    harmonics = np.fft.rfft(mean)
    harmonics[:, 0] = 0
    if length < 2 * period:
        # Noise cannot be told from season yet, so only part of the smooth shape is trusted.
        harmonics *= 0.6 / (1 + (np.arange(harmonics.shape[1]) / 6) ** 2)
    else:
        share = float((weights**2).sum(axis=0).mean())
        strays = np.fft.rfft((folded - mean[:, None]) * np.sqrt(weights))[..., 1:]
        noise = (strays.real**2 + strays.imag**2).sum(axis=1) * share / (1 - share)
        signal = _pool_harmonics(np.abs(harmonics[:, 1:]) ** 2)
        harmonics[:, 1:] *= np.clip(1 - _pool_harmonics(noise) / (signal + TINY), 0, 1)
    return np.fft.irfft(harmonics, period).astype(np.float32)


def evidence(
    values: Block, adjusted: Block, effect: Block, base: Block, steps: Steps
) -> tuple[list[Block], list[Block], list[Block]]:
    """Facts about the series; and for each step, guesses at a correction to ``base``, and hints."""
    length, period = values.shape[1], effect.shape[1]
    phase = (steps - 1) % period
    rest = detrend(adjusted, period)
    folded = _fold(rest, period)
    slow = _weights(length, period, 40.0)
    quick = _average(folded, _weights(length, period, 1.5))
    same = folded[:, :, phase]
    absent = np.zeros_like(base)
    across, moves, rest_moves = change(values, period), change(values, 1), change(rest, 1)
    whole = length // period
    facts = [
        log_size(effect),
        log_size(rest),
        log_size(rest[:, -period:]),
        log_size(across),
        log_size(change(across, 1)),
        *(correlation(moves, lag * period) for lag in (1, 2)),
        *(correlation(rest, lag * period) for lag in (1, 2, 3)),
        correlation(rest_moves, period),
        correlation(change(across, 1), period),
        effect[:, -1],
        (folded[:, -1] * effect).sum(axis=1) / ((effect**2).sum(axis=1) + 0.1) * 3,
    ]
    guesses = [
        effect[:, phase],
        *(same[:, -back] if back <= same.shape[1] else absent for back in (1, 2)),
        quick[:, phase],
        # A year is no whole number of weeks, so what recurs may come a step early or late.
        quick[:, phase - 1],
        quick[:, (phase + 1) % period] + effect[:, (phase + 1) % period] - effect[:, phase],
        (effect[:, phase - 1] + effect[:, (phase + 1) % period]) / 2 - effect[:, phase],
        _average(same, slow[:, phase]),
        median(same[:, -min(whole, 9) :]),
        values[:, phase - period] - base,
        np.broadcast_to(across[:, -1:], base.shape),
        across[:, -period:].mean(axis=1, keepdims=True) * np.minimum((steps - 1) // period + 1, 4).astype(np.float32),
    ]
    angle = np.broadcast_to((2 * np.pi * steps / period).astype(np.float32), base.shape)
    scatter = np.log(_average(np.abs(same), slow[:, phase]) + 0.03)
    return facts, guesses, [scatter, np.cos(angle), np.sin(angle)]
