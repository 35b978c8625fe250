"""The rules of a weighted high-order fuzzy time series, learnt by counting."""

from collections.abc import Sequence

import numpy as np

from nostradamus.models.base import Array, ModelError
from nostradamus.models.fuzzy.sets import Indices, Partition, sets_of

MOST_LEFT_SIDES = 2**24
CHUNK = 8192  # values worked on at once, so that the temporaries stay in the processor's cache


def _tally(keys: Indices, size: int, *amounts: Array) -> tuple[Indices, list[Array]]:
    """The distinct keys and each amount's total for them. The first amount is positive."""
    if size > 4 * len(keys) + 4096:
        distinct, places = np.unique(keys, return_inverse=True)
        return distinct, [np.bincount(places, amount).astype(float) for amount in amounts]
    totals = [np.bincount(keys, amount).astype(float, copy=False) for amount in amounts]
    distinct = np.flatnonzero(totals[0])
    return distinct, [total[distinct] for total in totals]


def _combine(fuzzified: Sequence[tuple[Indices, np.ndarray]], count: int) -> tuple[Indices, np.ndarray]:
    """Every choice of one set for each lag, a row each: its number, and the least of its grades."""
    keys, strengths = fuzzified[0]
    for sets, grades in fuzzified[1:]:
        keys = (keys[:, None] * count + sets).reshape(-1, sets.shape[1])
        strengths = np.minimum(strengths[:, None], grades).reshape(keys.shape)
    return keys, strengths


class RuleBase:
    """A rule is a set for each lag, and the mean centre of the sets that followed them."""

    def __init__(self, values: Array, partition: Partition, lags: Sequence[int]) -> None:
        self.partition, self.lags, self.depth = partition, tuple(lags), max(lags)
        count, order = len(partition), len(lags)
        if count**order > MOST_LEFT_SIDES:
            raise ModelError(f"{count} sets on {order} lags allow too many rules. Use fewer sets or fewer lags.")
        if len(values) <= self.depth:
            raise ModelError(f"A lag of {self.depth} needs more than {len(values)} values. Use shorter lags.")
        self._states = np.concatenate(
            [partition.states(values[at : at + CHUNK]) for at in range(0, len(values), CHUNK)]
        )
        sets, present = sets_of(np.arange(2 * count - 1))
        following = self._lagged(0)
        sizes, sums = present.sum(axis=0, dtype=float), (partition.centres[sets] * present).sum(axis=0)
        self._keys, (self.support, totals) = self._count(self.lags, sizes[following], sums[following])
        self.outcomes = totals / self.support
        self._slots = np.zeros(count**order, np.int32)  # 0 for a left side that never occurred
        self._slots[self._keys] = np.arange(1, len(self) + 1)
        self._outcome_of_slot = np.concatenate(([0.0], self.outcomes))

    def __len__(self) -> int:
        return len(self._keys)

    def _lagged(self, lag: int) -> Indices:
        return self._states[self.depth - lag : len(self._states) - lag]

    def _count(self, lags: Sequence[int], *amounts: Array) -> tuple[Indices, list[Array]]:
        """Totals for each combination of sets. Like rows are merged first, so that few need expanding."""
        count = len(self.partition)
        patterns = self._lagged(lags[0])
        for lag in lags[1:]:
            patterns = patterns * (2 * count) + self._lagged(lag)
        patterns, totals = _tally(patterns, (2 * count) ** len(lags), *amounts)
        states = np.unravel_index(patterns, (2 * count,) * len(lags))
        keys, present = _combine([sets_of(state) for state in states], count)
        sources = np.nonzero(present)[1]
        return _tally(keys[present], count ** len(lags), *(total[sources] for total in totals))

    def left_sides(self) -> Indices:
        """A row for each rule, with its set for each lag."""
        return np.column_stack(np.unravel_index(self._keys, (len(self.partition),) * len(self.lags)))

    def right_sides(self) -> tuple[Indices, Indices, Array]:
        """Every rule and set that followed it, with that set's weight in the rule."""
        keys, (counts,) = self._count((*self.lags, 0), np.ones(len(self._states) - self.depth))
        rules = self._slots[keys // len(self.partition)].astype(np.int64) - 1
        return rules, keys % len(self.partition), counts / self.support[rules]

    def _fire(self, fuzzified: Sequence[tuple[Indices, Array]]) -> tuple[np.ndarray, Array]:
        keys, strengths = _combine(fuzzified, len(self.partition))
        slots = self._slots[keys]
        return slots, strengths * (slots > 0)

    def _infer(self, fuzzified: Sequence[tuple[Indices, Array]], otherwise: Array) -> Array:
        slots, strengths = self._fire(fuzzified)
        total = strengths.sum(axis=0)
        weighted = (strengths * self._outcome_of_slot.take(slots)).sum(axis=0)
        return np.asarray(np.divide(weighted, total, out=otherwise.copy(), where=total > 0))

    def _latest(self, recent: Array) -> list[tuple[Indices, Array]]:
        sets, grades = self.partition.fuzzify(recent[[-lag for lag in self.lags]])
        return [(sets[:, place], grades[:, place]) for place in range(len(self.lags))]

    def next_value(self, recent: Array, *, changes: bool = False) -> Array:
        """What follows each column of ``recent``. With no rule the level holds, which for ``changes`` is 0."""
        return self._infer(self._latest(recent), 0 * recent[-1] if changes else recent[-1])

    def shares(self, values: Array) -> Array:
        """Each rule's part in the forecast that follows ``values``."""
        slots, strengths = self._fire(self._latest(values[:, None]))
        return np.asarray(np.bincount(slots[:, 0], strengths[:, 0], len(self) + 1)[1:] / (strengths.sum() or 1))

    def one_step(self, values: Array, *, changes: bool = False) -> Array:
        """A forecast of each value after the first ``depth``, from those before it."""
        forecasts = []
        for at in range(0, len(values) - self.depth, CHUNK):
            chunk = values[at : at + self.depth + CHUNK]
            sets, grades = self.partition.fuzzify(chunk)
            spans = [slice(self.depth - lag, -lag) for lag in self.lags]
            last = chunk[self.depth - 1 : -1]
            forecasts.append(self._infer([(sets[:, s], grades[:, s]) for s in spans], 0 * last if changes else last))
        return np.concatenate(forecasts)
