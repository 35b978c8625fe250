"""Empirical Bayes: an estimate is pulled toward the set's, and the set's toward zero, as far as its noise warrants."""

import numpy as np

from nostradamus.preprocessing.effects.filters import TINY, Array, mean


def common_noise(residuals: Array, weights: Array) -> float:
    """Return how many times noisier the mean over series is than if they were independent."""
    if len(residuals) == 1:
        return 1.0
    scaled = residuals * weights / np.sqrt(mean(residuals**2, weights) + TINY)
    return max(1.0, float((scaled.sum(axis=0) ** 2).sum() / (weights.sum() + TINY)))


def shrink(estimates: Array, precisions: Array, inflation: float, threshold: float) -> Array:
    """Return posterior means, shape (series, terms), for estimates of that shape and their precisions.

    A term counts for as much as its whole group shows to be real, or for more if its own squared z-score is past
    ``threshold``. ``inflation`` is ``common_noise``. A series that never saw a term (precision 0) gets the set's.
    """
    total = precisions.sum(axis=0) + TINY
    if len(estimates) == 1:
        return estimates * _gain(estimates[0] ** 2 * total, total > 1e-6, threshold)
    # The variance between series, by DerSimonian and Laird's moment estimate.
    scatter = (precisions * (estimates - mean(estimates, precisions, 0)) ** 2).sum(axis=0)
    excess = scatter - ((precisions > 0).sum(axis=0) - 1).clip(min=0) - np.sqrt(2 * len(estimates))
    between = excess.clip(min=0) / (total - (precisions**2).sum(axis=0) / total + 1e-6)
    weights = precisions / (1 + precisions * between)
    centre = mean(estimates, weights, 0)[0]
    centre *= _gain(centre**2 * np.minimum(weights.sum(axis=0), total / inflation), total > 1e-6, threshold)
    own = estimates - centre
    ratio = np.maximum(between * precisions, own**2 * precisions - threshold - 2 * np.log(len(estimates)))
    return np.asarray(centre + own * ratio / (1 + ratio))


def _gain(squared_scores: Array, seen: Array, threshold: float) -> Array:
    count = max(int(seen.sum()), 1)
    group = np.minimum(squared_scores[seen], threshold).sum() / count - 1 - 2.5 / np.sqrt(count)
    ratio = np.maximum(max(group, 0) * (count > 3), squared_scores - threshold)
    return np.asarray(ratio / (1 + ratio))


def cell_sums(values: Array, cells: Array, count: int) -> Array:
    """Return the sums of rows (series, time) by ``cells`` (time,), shape (series, count). Cell -1 is left out."""
    inside = cells >= 0
    if not inside.all():
        values, cells = values[:, inside], cells[inside]
    places = cells + count * np.arange(len(values))[:, None]
    return np.bincount(places.ravel(), values.ravel(), len(values) * count).reshape(len(values), count)


def cell_effects(residuals: Array, weights: Array, cells: Array, scale: Array, inflation: float) -> Array:
    """Return the shrunk mean of the residuals in each cell, laid out along all of ``cells``: (series, len(cells))."""
    count, seen = int(cells.max()) + 1, cells[: residuals.shape[1]]
    sizes, sums, squares = (
        cell_sums(part, seen, count) for part in (weights, residuals * weights, residuals**2 * weights)
    )
    means = sums / (sizes + TINY)
    # Sightings that disagree are weaker evidence than the usual noise suggests.
    scatter = (squares - sums * means + scale**2) / np.maximum(sizes, 1)
    effects = shrink(means, sizes / np.maximum(scatter, scale**2), inflation, 1.5 * np.log(count + 8) + 1)
    return np.where(cells >= 0, effects[:, cells], 0.0)
