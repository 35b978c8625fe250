"""Weights and the combination. The ensemble sees backtests, never models."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax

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
# Stacking overfits the backtests of a few series. Past that, its strength grows with their number toward the most.
FEWEST_STACKED, HALF_STRENGTH_SERIES, STACKING_STRENGTH = 20, 60, 75.0
STACKED_POINTS = 20_000


@dataclass(frozen=True)
class Backtests:
    """Forecasts beside what happened, one column for each point, in units of each series' scale."""

    bands: Array  # candidate, (point, low, high), point
    actual: Array
    step: Array
    evidence: float  # about how many independent errors they amount to
    series: int

    @classmethod
    def of(cls, bands: Sequence[Array], actual: Array, scale: Array, covered: int) -> "Backtests":
        """``covered`` is the number of distinct steps that a series' windows span."""
        stride = max(1, actual.size // MOST_POINTS)
        actual, scale, stack = actual[::stride], scale[::stride, None, None], np.array([b[:, ::stride] for b in bands])
        seen = ~np.isnan(actual) & ~np.isnan(stack[:, 0]).all(axis=0)
        step = np.broadcast_to(np.arange(actual.shape[2]), actual.shape)[seen]
        # Errors within a window go together, as do series that share a calendar.
        series = int(seen.any(axis=(1, 2)).sum())
        evidence = series**0.8 * covered / np.sqrt(actual.shape[2])
        return cls((stack / scale)[:, :, seen], (actual / scale)[seen], step, float(evidence), series)


@dataclass(frozen=True)
class _Misses:
    """The errors of all backtests, side by side."""

    errors: Array  # candidate, point
    shares: Array  # of each point in a mean
    evidence: float
    series: int

    @classmethod
    def of(cls, prior: Array, backtests: Sequence[Backtests]) -> "_Misses | None":
        """None if there is nothing to judge by, or no choice to make."""
        backtests = [part for part in backtests if len(part.actual)]
        if not backtests or len(prior) == 1:
            return None
        evidence = sum(part.evidence for part in backtests)
        errors = np.hstack([part.bands[:, 0] - part.actual for part in backtests])
        shares = np.concatenate([np.full(len(p.actual), p.evidence / len(p.actual) / evidence) for p in backtests])
        gaps = np.isnan(errors).any(axis=0)
        errors[:, gaps] = np.where(np.isnan(errors[:, gaps]), combine(errors[:, gaps], prior), errors[:, gaps])
        # A series may be too short for every member, and have only the baselines' forecasts.
        made = ~np.isnan(errors[0])
        series = max(part.series for part in backtests)
        return cls(errors[:, made].clip(-20, 20), shares[made], evidence, series) if made.any() else None

    @property
    def sureness(self) -> float:
        return self.evidence / (self.evidence + HALF_EXPONENT_SAMPLES)

    def merits(self) -> Array:
        errors = np.abs(self.errors) @ self.shares + 1e-6
        excess = np.log(errors / errors.min())
        beyond = (excess - np.log(OVERWHELMING)).clip(min=0) * min(1.0, self.evidence / 4)
        return np.asarray(np.exp(-ERROR_EXPONENT * self.sureness * excess - OVERWHELMING_EXPONENT * beyond))

    def stacked(self, weights: Array) -> Array:
        """Move the weights toward the blend with the least error, which rewards members whose errors cancel.

        The Kullback-Leibler divergence from ``weights`` is the penalty.
        """
        kept = weights > 0
        # A fixed stride could fall on the same step of every window.
        points = np.random.default_rng(0).permutation(len(self.shares))[:STACKED_POINTS]
        errors, shares = self.errors[kept][:, points], self.shares[points] / self.shares[points].sum()
        errors = errors / (np.abs(weights[kept] @ errors) @ shares + 1e-6)
        strength = STACKING_STRENGTH * self.sureness * self.series / (self.series + HALF_STRENGTH_SERIES)
        start = np.log(weights[kept])

        def loss(logits: Array) -> tuple[float, Array]:
            logs = log_softmax(logits)
            moved = np.exp(logs)
            miss = np.einsum("i,ij", moved, errors)
            size = np.hypot(miss, 0.05)  # the absolute error, made smooth
            slope = strength * np.einsum("ij,j", errors, shares * miss / size) + logs - start
            return strength * (size * shares).sum() + moved @ (logs - start), moved * (slope - moved @ slope)

        found = np.zeros(len(weights))
        found[kept] = np.exp(log_softmax(minimize(loss, start, jac=True, method="L-BFGS-B").x))
        return found


def merits(prior: Array, backtests: Sequence[Backtests]) -> Array:
    """Return what each weight is multiplied by: 1 for the best, and less for others as far as the evidence allows."""
    misses = _Misses.of(prior, backtests)
    return misses.merits() if misses else np.ones(len(prior))


def weigh(prior: Array, backtests: Sequence[Backtests], *, stack: bool = True) -> Array:
    """Move the prior weights toward what did well. They sum to 1."""
    misses = _Misses.of(prior, backtests)
    weights = _pruned(prior * misses.merits() if misses else prior)
    return _pruned(misses.stacked(weights)) if stack and misses and misses.series > FEWEST_STACKED else weights


def _pruned(weights: Array) -> Array:
    weights = np.where(weights < LEAST_WEIGHT * weights.max(), 0, weights)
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
