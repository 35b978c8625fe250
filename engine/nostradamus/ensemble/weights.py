"""Weights and the combination. The ensemble sees backtests, never models."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nostradamus.models.base import Array

# A weight falls with this power of the config's error, given ample evidence. Higher powers pick a
# single winner, which does worse than a blend even on a thousand series.
ERROR_EXPONENT = 20.0
HALF_EXPONENT_SAMPLES = 150.0  # the effective sample size at which the exponent is half of that
# An error this many times the best one's is no accident, however few the backtests: past it, weights fall faster.
OVERWHELMING, OVERWHELMING_EXPONENT = 2.5, 6.0
TRIM = 0.12  # of the weight, at each end
MOST_POINTS = 60_000
LEAST_WEIGHT = 0.002  # of the largest


@dataclass(frozen=True)
class Backtests:
    """Forecasts beside what happened, one column for each point, in units of each series' scale."""

    bands: Array  # candidate, (point, low, high), point
    actual: Array
    step: Array
    evidence: float  # about how many independent errors they amount to

    @classmethod
    def of(cls, bands: Sequence[Array], actual: Array, scale: Array, covered: int) -> "Backtests":
        """``covered`` is the number of distinct steps that a series' windows span."""
        stride = max(1, actual.size // MOST_POINTS)
        actual, scale, stack = actual[::stride], scale[::stride, None, None], np.array([b[:, ::stride] for b in bands])
        seen = ~np.isnan(actual) & ~np.isnan(stack[:, 0]).all(axis=0)
        step = np.broadcast_to(np.arange(actual.shape[2]), actual.shape)[seen]
        # Errors within a window go together, as do series that share a calendar.
        evidence = seen.any(axis=(1, 2)).sum() ** 0.8 * covered / np.sqrt(actual.shape[2])
        return cls((stack / scale)[:, :, seen], (actual / scale)[seen], step, float(evidence))


def merits(prior: Array, backtests: Sequence[Backtests]) -> Array:
    """Return what each weight is multiplied by: 1 for the best, and less for others as far as the evidence allows."""
    backtests = [part for part in backtests if len(part.actual)]
    if not backtests or len(prior) == 1:
        return np.ones(len(prior))
    evidence = sum(part.evidence for part in backtests)
    points = np.hstack([part.bands[:, 0] for part in backtests])
    actual = np.concatenate([part.actual for part in backtests])
    shares = np.concatenate([np.full(len(p.actual), p.evidence / len(p.actual) / evidence) for p in backtests])
    points = np.where(np.isnan(points), combine(points, prior), points)
    # A series may be too short for every member, and have only the baselines' forecasts.
    made = ~np.isnan(points[0])
    if not made.any():
        return np.ones(len(prior))
    points, actual, shares = points[:, made], actual[made], shares[made]
    sureness = evidence / (evidence + HALF_EXPONENT_SAMPLES)

    errors = np.abs(points - actual).clip(max=20) @ shares + 1e-6
    excess = np.log(errors / errors.min())
    beyond = (excess - np.log(OVERWHELMING)).clip(min=0) * min(1.0, evidence / 4)
    return np.asarray(np.exp(-ERROR_EXPONENT * sureness * excess - OVERWHELMING_EXPONENT * beyond))


def weigh(prior: Array, backtests: Sequence[Backtests]) -> Array:
    """Move the prior weights toward what did well. They sum to 1."""
    weights = prior * merits(prior, backtests)
    weights[weights < LEAST_WEIGHT * weights.max()] = 0
    return np.asarray(weights / weights.sum())


def average(values: Array, weights: Array) -> Array:
    """The weighted mean over the first axis of whatever is there; NaN where nothing is."""
    total = np.tensordot(weights, ~np.isnan(values), 1)
    return np.asarray(np.tensordot(weights, np.nan_to_num(values), 1) / np.where(total > 0, total, np.nan))


def combine(points: Array, weights: Array) -> Array:
    """The weighted mean of the middle forecasts, so that one wild member cannot steer it."""
    points, weights = points[weights > 0], weights[weights > 0]
    order = np.argsort(points, axis=0)
    ranked = np.take_along_axis(points, order, axis=0)
    above = np.cumsum(np.where(np.isnan(ranked), 0, weights[order]), axis=0)
    above /= np.where(above[-1] > 0, above[-1], np.nan)
    kept = np.diff(above.clip(TRIM, 1 - TRIM), axis=0, prepend=TRIM) / (1 - 2 * TRIM)
    # Summed as offsets from the lowest, so that members that agree give back exactly their value.
    return np.asarray(ranked[0] + (kept * np.nan_to_num(ranked - ranked[0])).sum(axis=0))
