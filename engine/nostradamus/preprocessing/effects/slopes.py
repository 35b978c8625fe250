"""The linear terms: each known covariate with its neighbours in time, and the working days of a month."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from nostradamus.preprocessing.effects.filters import TINY, Array, mean, moving_mean
from nostradamus.preprocessing.effects.shrinkage import cell_sums, shrink
from nostradamus.preprocessing.effects.terms import Cells

# The squared z-scores from which a term counts: a column that the user chose needs less proof than its echoes.
OWN, ECHO = 3.0, 8.0
SWEEPS = 4
LOCAL_SHARE = 0.3  # of a term's variance, from which the evidence on its slope counts in full


@dataclass(frozen=True)
class Terms:
    values: Array  # (term, series, steps with the horizon)
    sources: list[int]  # the covariate behind each term; the first terms are the covariates themselves
    thresholds: list[float]
    units: Array  # (covariate, series): what a term's 1 is in the covariate's own units
    beyond: Array  # (covariate, series, steps): how far each lies outside the range seen, which ``values`` leave out

    @classmethod
    def of(cls, known: Array, weights: Array) -> Self:
        """``known`` is (covariate, series, steps with the horizon)."""
        length = weights.shape[1]
        seen, past = weights > 0, known[:, :, :length]
        centre = mean(past, weights)
        spread = np.sqrt(mean((past - centre) ** 2, weights))
        flags = ((known == 0) | (known == 1)).all(axis=(1, 2))
        # A price is comparable across products as a share of its mean, and a flag as it is.
        relative = (np.where(seen, past, 1).min(axis=(1, 2)) > 0)[:, None, None]
        size = np.where(relative, np.abs(centre) + TINY, 1.0)
        units = np.where(flags[:, None, None], 1.0, size * np.sqrt(((spread / size) ** 2).mean(axis=1, keepdims=True)))
        units = np.where(units > 1e-9 * np.abs(centre), units, np.inf)
        scaled = (known - centre) / units
        low, high = (
            pick(scaled[:, :, :length], axis=2, where=seen, initial=0, keepdims=True) for pick in (np.min, np.max)
        )
        inside = np.where(
            flags[:, None, None], scaled, scaled.clip(low.min(axis=1, keepdims=True), high.max(axis=1, keepdims=True))
        )
        steps, count = np.arange(known.shape[2]), len(known)
        terms = [inside, inside[:, :, (steps - 1).clip(min=0)], inside[:, :, (steps + 1).clip(max=steps[-1])]]
        # The second lag and a bend, for effects that linger and those that are not a straight line.
        terms.append(np.where(flags[:, None, None], inside[:, :, (steps - 2).clip(min=0)], np.abs(inside)))
        values = np.concatenate(terms, dtype=np.float32)
        return cls(values, [*range(count)] * 4, [OWN] * count + [ECHO] * 3 * count, units[:, :, 0], scaled - inside)

    def plus(self, columns: Array, source: int) -> Self:
        """With columns (steps, term) that are the same for every series."""
        count, shape = columns.shape[1], self.values.shape[1:]
        extra = np.broadcast_to((columns - columns.mean(axis=0)).T[:, None], (count, *shape))
        values = np.concatenate((self.values, extra), dtype=np.float32)
        return type(self)(
            values, self.sources + [source] * count, self.thresholds + [ECHO] * count, self.units, self.beyond
        )


class Slopes:
    """Fitted on what the level and the seasons leave, so that a shared trend or season is not taken for a cause."""

    def __init__(self, terms: Terms, weights: Array, width: int, seasons: Sequence[tuple[Cells, Array]]) -> None:
        """``seasons`` are cells, each with the mask (series, 1) of those that have seen enough of them."""
        self.terms, self._weights, self._width, self._seasons = terms, weights, width, seasons
        length = weights.shape[1]
        self._inputs = np.stack([self._local(term[:, :length]) for term in terms.values], axis=1, dtype=np.float32)
        # A slow covariate moves little within the window, yet its slope is applied to all of its range.
        totals = np.array([(term[:, :length] ** 2 * weights).sum() for term in terms.values])
        self._credit = np.minimum(
            1, np.einsum("ijt,ijt->j", self._inputs, self._inputs) / (totals + TINY) / LOCAL_SHARE
        )
        self._gram: Array | None = None
        self._echo = 0.0
        self.values = np.zeros(self._inputs.shape[:2])  # (series, term)
        self.scores = np.zeros(len(terms.values))  # the mean over series of each term's squared z-score

    def _local(self, values: Array) -> Array:
        weights = self._weights
        values = (values - moving_mean(values, weights, self._width)) * weights
        for cells, able in self._seasons:
            cells, count = cells[: values.shape[1]], int(cells.max()) + 1
            means = cell_sums(values, cells, count) / (cell_sums(weights, cells, count) + TINY)
            values = values - means[:, cells] * weights * able
        return values

    def _whitened(self, values: Array) -> Array:
        return values[..., 1:] - np.float32(self._echo) * values[..., :-1]

    def update(self, target: Array, inflation: float) -> None:
        """Refit to rows (series, steps), by sweeps of coordinate descent that shrink each term in turn."""
        target, count = self._local(target), len(self.terms.units)
        if self._gram is None:
            own = self._inputs[:, :count].astype(float)
            gram = own @ own.swapaxes(1, 2)
            ridge = np.eye(count) * (0.02 * np.einsum("ijj->ij", gram) + 1e-3)[:, None]
            self.values[:, :count] = np.linalg.solve(gram + ridge, own @ target[:, :, None])[:, :, 0]
            misses = target - np.einsum("ij,ijt->it", self.values[:, :count], own)
            misses /= np.sqrt(mean(misses**2, self._weights)) + TINY
            self._echo = float(np.clip((misses[:, 1:] * misses[:, :-1]).sum() / ((misses**2).sum() + TINY), 0, 0.8))
            self._inputs = self._whitened(self._inputs)
            self._gram = (self._inputs @ self._inputs.swapaxes(1, 2)).astype(float)
        gram, target = self._gram, self._whitened(target)
        moments, squares = (self._inputs @ target[:, :, None].astype(np.float32))[:, :, 0], (target**2).sum(axis=1)
        power = np.einsum("ijj->ij", gram)
        power = np.where(power > 1e-3, power, 0)
        freedom = np.maximum(0.8 * self._weights.sum(axis=1) - count - 2, 0)
        for _ in range(SWEEPS):
            fitted = np.einsum("ijk,ik->ij", gram, self.values)
            left = (squares - (self.values * (2 * moments - fitted)).sum(axis=1)).clip(min=1e-6 * squares + TINY)
            for term, threshold in enumerate(self.terms.thresholds):
                slack = moments[:, term] - np.einsum("ik,ik->i", gram[:, term], self.values)
                estimate = (self.values[:, term] + slack / (power[:, term] + TINY)) * (power[:, term] > 0)
                precision = power[:, term] * freedom / left * self._credit[term]
                self.values[:, term] = shrink(estimate[:, None], precision[:, None], inflation, threshold)[:, 0]
                self.scores[term] = (self.values[:, term] ** 2 * precision).sum() / inflation

    def effects(self, source: int | None = None) -> Array:
        """Return the summed effect (series, steps with the horizon) of all terms, or of one covariate's."""
        chosen = [source in (None, one) for one in self.terms.sources]
        return np.einsum("ij,jit->it", (self.values * chosen).astype(np.float32), self.terms.values).astype(float)

    def beyond(self) -> Array:
        """Return the effect (series, steps with the horizon) of the covariates' excess over the range seen."""
        return np.asarray(np.einsum("ij,jit->it", self.values[:, : len(self.terms.units)], self.terms.beyond))
