"""The one place where series are cut and repaired for a model to see. Nothing here reads a value past the cutoff."""

import hashlib
from collections import OrderedDict, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from nostradamus.models.base import Z80, Array, FitContext, History
from nostradamus.preprocessing.effects.filters import Mask
from nostradamus.preprocessing.effects.regression import Effects, estimate
from nostradamus.preprocessing.repairs import fill_gaps, find_outliers
from nostradamus.preprocessing.series import LONGEST_HISTORY, Series, carry_forward
from nostradamus.preprocessing.shocks import find_dead_end, find_repeats, find_shocks, find_stock_outs
from nostradamus.utils.timestamps import DAY_SECONDS, YEAR_DAYS

BLOCK_SERIES, BLOCK_POINTS = 1024, 400_000  # the most in one fit of the effects
YEARS_READ = 12
REPAIRED_POINTS = 2500
YOUNG = 10  # values
FAINTEST = 0.15  # an effect that leaves less of a value than this leaves too little to recover the rest from
# Every model of a job needs the same effects and repairs, and often runs in the same process.
CACHE_BYTES, PREPARERS_KEPT = 64 * 2**20, 2


@dataclass(frozen=True)
class Prepared:
    """A history without its effects, and what was done to it. Masks and ``step_at`` count along ``history.y``."""

    history: History
    effects: Array | None  # over the horizon, as in Effects.along
    never_negative: bool
    stock_outs: Mask
    repeats: Mask
    shocks: Mask
    outliers: Mask
    step_at: int | None

    def restored(self, bands: Array) -> Array:
        """Return (point, low, high) by step with the effects put back, and widened by the doubt about them."""
        if self.effects is None:
            return bands
        scale, offset, doubt = self.effects
        bands = bands * scale + offset
        widths = np.hypot(bands[1:] - bands[0], Z80 * doubt * bands[0])
        return np.vstack((bands[0], bands[0] + np.array([[-1], [1]]) * widths))


@dataclass(frozen=True)
class Fit:
    """When the effects are estimated and how far they must reach, both counted back from the series' end."""

    offset: int
    until: int  # negative past the end
    seasonal: bool = True  # False leaves out the effects of the hour, the weekday and the date


def blocks(count: int, length: int) -> Iterator[range]:
    """Cut ``count`` series of about ``length`` values into even blocks of bounded size."""
    size = int(np.clip(BLOCK_POINTS // max(length, 1), 16, BLOCK_SERIES))
    size = -(-count // -(-count // size))
    return (range(first, min(first + size, count)) for first in range(0, count, size))


class Preparer:
    def __init__(self, series: Sequence[Series], fill: str) -> None:
        self._series, self._fill = series, fill
        self._effects: dict[tuple[object, ...], dict[int, tuple[Effects, int]]] = {}
        self._prepared: dict[tuple[object, ...], Prepared] = {}

    def prepare(
        self, key: int, offset: int, context: FitContext, *, lookback: int, repair: bool, fit: Fit | None
    ) -> Prepared:
        """Return what a forecaster ``offset`` steps before the end could know. With no ``fit``, effects stay in."""
        name = (
            key,
            offset,
            context.horizon,
            context.step_seconds,
            context.seasons,
            context.known_names,
            context.holidays,
            lookback,
            repair,
            fit,
        )
        if name not in self._prepared:
            self._prepared[name] = self._prepare(key, offset, context, lookback, repair, fit)
        return self._prepared[name]

    def _prepare(
        self, key: int, offset: int, context: FitContext, lookback: int, repair: bool, fit: Fit | None
    ) -> Prepared:
        one = self._series[key]
        end = len(one.y) - offset
        first = max(end - lookback, 0)
        # A long gap before the cutoff must not leave the window empty.
        if np.isnan(one.y[first:end]).all():
            first = max(int(np.flatnonzero(~np.isnan(one.y[:end]))[-1]) + 1 - lookback, 0)
        y, stamps = one.y[first:end], one.stamps[first : end + context.horizon]
        never_negative, nothing = not (y < 0).any(), np.zeros(len(y), dtype=bool)
        effects = self._effects_along(key, first, end + context.horizon, fit, context) if fit else None
        plain, hidden = y, nothing
        if effects is not None and np.isnan(y[effects[0, : len(y)] >= FAINTEST]).all():
            effects = None
        if effects is not None:
            scale, shift, _ = effects[:, : len(y)]
            plain, hidden = (y - shift) / np.maximum(scale, FAINTEST), scale < FAINTEST
            plain = np.maximum(plain, 0) if never_negative else plain
        stock_outs = find_stock_outs(np.where(hidden, np.nan, y), stamps, context) if repair else nothing
        if not stock_outs[-1] and find_dead_end(np.where(hidden, np.nan, y), stamps, context).any():
            # No effect and no repair may bring a discontinued product back.
            effects, plain, hidden, repair = None, y, nothing, False
        repeats = find_repeats(y, context) if repair else nothing
        if self._fill != "interpolate":
            plain = fill_gaps(plain, self._fill, ())
        plain = np.where(hidden | stock_outs | repeats, np.nan, plain)
        filled = fill_gaps(plain, "interpolate", context.seasons)
        if fit and effects is not None and len(filled) < YOUNG:
            filled = _denoised(filled, self.effects(fit, context)[key][0].noise)
        known = carry_forward(one.known[first : end + context.horizon, : len(context.known_names)])
        shocks, outliers, step_at = nothing, nothing, None
        if repair:
            filled, shocks, outliers, step_at = _repaired(filled, np.isnan(plain), known[: len(y)], stamps, context)
        history = History(key, filled, one.start + first, known, carry_forward(one.past[first:end]), stamps)
        later = None if effects is None else effects[:, len(y) :].copy()
        return Prepared(history, later, never_negative, stock_outs, repeats, shocks, outliers, step_at)

    def _effects_along(self, key: int, first: int, last: int, fit: Fit, context: FitContext) -> Array | None:
        """The effects at a series' positions ``first`` to ``last``."""
        if key not in (fitted := self.effects(fit, context)):
            return None
        effects, row = fitted[key]
        columns = np.arange(first, last) - (len(self._series[key].y) - fit.until) + effects.along.shape[2]
        return effects.along[:, row, columns.clip(min=0)]

    def effects(self, fit: Fit, context: FitContext) -> dict[int, tuple[Effects, int]]:
        """Return the effects of each series' block, and its row in them. A block's series end together."""
        name = (fit, context.step_seconds, context.seasons, context.known_names, context.holidays)
        if name not in self._effects:
            cohorts, found = defaultdict(list), dict[int, tuple[Effects, int]]()
            for key, one in enumerate(self._series):
                if one.observed_before(fit.offset) >= 2:
                    cohorts[one.cohort].append(key)
            for keys in cohorts.values():
                for block in blocks(len(keys), typical_length([self._series[key] for key in keys])):
                    members = [keys[place] for place in block]
                    if effects := _block_effects([self._series[key] for key in members], fit, context):
                        found |= {key: (effects, row) for row, key in enumerate(members)}
            self._effects[name] = found
        return self._effects[name]


def shared_preparer(series: Sequence[Series], fill: str) -> Preparer:
    """Return the preparer that an earlier task on the same series left in this process, or a new one."""
    if sum(len(one.y) + one.known.size for one in series) > 4 * BLOCK_POINTS:
        return Preparer(series, fill)
    name = _digest(
        (fill, [(len(one.y), one.start, one.cohort) for one in series]),
        [part for one in series for part in (one.y, one.known, one.past, one.stamps)],
    )
    preparer = _preparers[name] = _preparers.pop(name) if name in _preparers else Preparer(series, fill)
    while len(_preparers) > PREPARERS_KEPT:
        _preparers.popitem(last=False)
    return preparer


def _digest(settings: object, arrays: Sequence[Array]) -> bytes:
    digest = hashlib.blake2b(repr(settings).encode())
    for part in arrays:
        digest.update(part.tobytes())
    return digest.digest()


def typical_length(series: Sequence[Series]) -> int:
    return min(max(len(one.y) for one in series), LONGEST_HISTORY)


def _repaired(
    y: Array, gaps: Mask, known: Array, stamps: Array, context: FitContext
) -> tuple[Array, Mask, Mask, int | None]:
    """Return a filled series without its shocks, its step and its outliers, and where each of those was.

    Only the latest part of a long history is searched, since the rest has little say in a forecast.
    """
    cycles = [season for season in context.seasons if 3 * season <= len(y)]
    first = max(len(y) - max(REPAIRED_POINTS, 8 * max(cycles, default=0)), 0)
    shocks, outliers = np.zeros((2, len(y)), dtype=bool)
    shocks[first:], step_at, step = find_shocks(y[first:], stamps[first:], context)
    if step_at is not None:
        step_at += first
        moved = y[:step_at] * np.exp(step) if y[first:].min() >= 0 else y[:step_at] + step * np.abs(y[first:]).mean()
        y = np.concatenate((moved, y[step_at:]))
    if shocks.any() and not (gaps | shocks).all():
        y = fill_gaps(np.where(gaps | shocks, np.nan, y), "interpolate", context.seasons)
    outliers[first:] = find_outliers(y[first:], context.seasons, known[first:])
    if outliers.any():
        y = np.append(y[:first], fill_gaps(np.where(outliers, np.nan, y)[first:], "interpolate", context.seasons))
    return y, shocks, outliers, step_at


def _denoised(y: Array, noise: float) -> Array:
    """Pull a new series' few values toward their mean, as far as the set's noise explains them. They show no trend."""
    return np.asarray(y.mean() + (y - y.mean()) * max(0, 1 - 2 * (noise * y.mean()) ** 2 / (y.var() + 1e-300)))


def _block_effects(series: Sequence[Series], fit: Fit, context: FitContext) -> Effects | None:
    step, longest = context.step_seconds, max(series, key=lambda one: len(one.y))
    if not context.known_names and not (step and step < 100 * DAY_SECONDS):
        return None
    most = max(round(YEARS_READ * YEAR_DAYS * DAY_SECONDS / step), 200) if step else LONGEST_HISTORY
    length, ahead = min(len(longest.y) - fit.offset, most, LONGEST_HISTORY), fit.offset - fit.until
    stamps = longest.stamps[len(longest.y) - fit.offset - length : len(longest.y) - fit.until]
    y, aside = np.full((len(series), length), np.nan), np.zeros((len(series), length), dtype=bool)
    known = np.zeros((len(context.known_names), len(series), length + ahead))
    for row, one in enumerate(series):
        end = len(one.y) - fit.offset
        have = min(end, length)
        y[row, -have:] = one.y[end - have : end]
        if len(known):
            columns = carry_forward(one.known[end - have : end + ahead])
            known[:, row] = np.pad(columns, ((length - have, 0), (0, 0)), mode="edge").T
    name = _digest((y.shape, fit.seasonal, replace(context, horizon=0, deadline=0, past_names=())), (y, known, stamps))
    if (effects := _cache.pop(name, None)) is None:
        for row, values in enumerate(y):
            unlaunched = np.cumsum(np.nan_to_num(values) != 0) == 0
            aside[row] = unlaunched | find_stock_outs(values, stamps, context) | find_repeats(values, context)
            aside[row] |= find_dead_end(values, stamps, context)
        effects = estimate(y, aside, known, stamps, context, seasonal=fit.seasonal)
    _cache[name] = effects
    while sum(one.along.nbytes for one in list(_cache.values())) > CACHE_BYTES or len(_cache) > 512:
        _cache.popitem(last=False)
    return effects


_cache: OrderedDict[bytes, Effects] = OrderedDict()
_preparers: OrderedDict[bytes, Preparer] = OrderedDict()
