"""Stretches that say nothing of the future: stock-outs and passing shocks."""

import numpy as np
from numpy.typing import NDArray

from nostradamus.models.base import Array, FitContext
from nostradamus.preprocessing.effects.filters import Mask, moving_median
from nostradamus.preprocessing.effects.terms import season_cells
from nostradamus.utils.timestamps import DAY_SECONDS, YEAR_DAYS

SURPRISE = 7.0  # the log of the odds against a run of zeros, anywhere in the history, from which it is a stock-out
SHOCK = 7.0  # robust standard deviations
STEP = 7.0  # of the changes
MOST_SHOCKS = 3  # more are the series' nature
LARGEST_SHARE = 0.25  # of the history that may be set aside
SHORTEST = 20
BASELINE_POINTS = 25


def runs(mask: Mask) -> NDArray[np.int64]:
    """Return the start and the end (one past the last) of each run of True, shape (runs, 2)."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def _steps_in_a_year(stamps: Array, context: FitContext) -> int | None:
    if not context.step_seconds or context.step_seconds > 100 * DAY_SECONDS or stamps[-1] <= stamps[0]:
        return None
    return round(YEAR_DAYS * DAY_SECONDS * (len(stamps) - 1) / (stamps[-1] - stamps[0]))


def _recurs(marked: Array, start: int, end: int, year: int | None, *, unseen: bool = False) -> bool:
    """Whether about the same dates are ``marked`` (0 to 1, NaN if unknown) in half of the other years, or more."""
    if not year:
        return False
    slack, found = year // 20, []
    for shift in range(-(end // year) * year, len(marked) - start, year):
        there = marked[max(start + shift - slack, 0) : max(end + shift + slack, 0)]
        if shift and np.count_nonzero(~np.isnan(there)) >= (end - start) / 2 + slack:
            found.append(np.nansum(there) >= 0.35 * (end - start))
    return bool(2 * sum(found) >= len(found)) if found else unseen


def find_stock_outs(y: Array, stamps: Array, context: FitContext) -> Mask:
    """Mark the runs of zeros that chance cannot explain and the year does not repeat.

    One that is still going on counts only if earlier ones lasted about as long. Otherwise the product may be gone.
    """
    aside, zero, seen = np.zeros(len(y), dtype=bool), y == 0, ~np.isnan(y)
    if len(y) < SHORTEST or zero.sum() < 2 or (y < 0).any() or not (y > 0).any():
        return aside
    # Gaps, such as closed days, neither break a run nor lengthen it.
    places = np.flatnonzero(seen)
    spans = runs(zero[seen])
    spans = spans[(spans[:, 0] > 0) & (spans[:, 1] - spans[:, 0] >= 2)]
    if not len(spans):
        return aside
    spans = np.column_stack((places[spans[:, 0]], places[spans[:, 1] - 1] + 1))
    cells = [cells for cells in season_cells(stamps[: len(y)], context) if 3 * (cells.max() + 1) <= len(y)]
    cell = cells[-1] if cells else np.zeros(len(y), dtype=int)
    usual = seen & (np.arange(len(y)) >= (y > 0).argmax()) & (np.arange(len(y)) < len(y) - (y[::-1] > 0).argmax())
    share = (zero[usual].sum() + 0.5) / (usual.sum() + 1)
    chance = (np.bincount(cell, zero & usual) + share) / (np.bincount(cell, usual) + 1)
    surprise = np.concatenate(([0], np.cumsum(-np.log(chance[cell]) * zero)))
    scores = surprise[spans[:, 1]] - surprise[spans[:, 0]]
    year, lengths = _steps_in_a_year(stamps, context), list[int]()
    spans, scores = spans[scores > SURPRISE / 2], scores[scores > SURPRISE / 2]
    for (start, end), score in zip(spans, scores, strict=True):
        if end <= places[-1]:
            counts = score > SURPRISE + np.log(len(y))
        else:
            counts = len(lengths) > 0 and end - start <= 1.25 * max(lengths)
        if counts and not _recurs(
            np.where(seen, zero, np.nan), start, end, year, unseen=_at_new_year(stamps[start:end], year)
        ):
            aside[start:end] = True
            lengths.append(end - start)
    return aside & seen if aside.sum() <= LARGEST_SHARE * len(y) else aside & False


def find_dead_end(y: Array, stamps: Array, context: FitContext) -> Mask:
    """Mark the zeros that a series ends in, if they are long, unusual, and were not there a year ago."""
    dead, alive = np.zeros(len(y), dtype=bool), np.flatnonzero(np.nan_to_num(y))
    if len(alive) and np.count_nonzero(y[alive[-1] :] == 0) >= max(4, min(2 * context.season, 28)):
        start, zeros = alive[-1] + 1, np.where(np.isnan(y), np.nan, y == 0)
        usual = np.nanmean(zeros[alive[0] : start])
        dead[start:] = usual < 0.2 and not _recurs(zeros, start, len(y), _steps_in_a_year(stamps, context))
    return dead


def _at_new_year(stamps: Array, year: int | None) -> bool:
    """Whether a short stretch holds the last days of December, when many close every year."""
    days = (stamps // DAY_SECONDS).astype("int64").view("M8[D]")
    return bool(year and len(days) <= year / 10 and ((days + 10).astype("M8[Y]") > days.astype("M8[Y]")).any())


def _spread(values: Array) -> float:
    middle = np.partition(values, len(values) // 2)[len(values) // 2]
    return 0.87 * float(np.partition(np.abs(values - middle), len(values) * 3 // 4)[len(values) * 3 // 4])


def _baseline(values: Array, width: int) -> Array:
    stride = max(1, width // BASELINE_POINTS)
    if stride == 1:
        return moving_median(values, width | 1)
    blocks = values[len(values) % stride :].reshape(-1, stride).mean(axis=1)
    middles = len(values) % stride + stride * (np.arange(len(blocks)) + 0.5)
    return np.interp(np.arange(len(values)), middles, moving_median(blocks, width // stride | 1))


def _deseasonalised(y: Array, seasons: tuple[int, ...]) -> Array:
    """In logs where that is possible, and by medians, so that a shock leaves no trace in the season."""
    values = np.log(y + 0.02 * y.mean()) if y.min() >= 0 else y / np.abs(y).mean()
    for period in seasons:
        if (count := len(y) // period) >= 3:
            cycles = values[-count * period :].reshape(count, period)
            lag = cycles[1:] - cycles[:-1]
            cycles = cycles - np.median(lag) * np.arange(period) / period
            profile = np.median(cycles - cycles.mean(axis=1, keepdims=True), axis=0)
            profile += np.median(cycles - profile - np.median(cycles - profile, axis=1, keepdims=True), axis=0)
            values = values - profile[np.arange(-len(y), 0) % period]
    return values


def find_shocks(y: Array, stamps: Array, context: FitContext) -> tuple[Mask, int | None, float]:
    """In a series without gaps, mark the stretches that were far from its course and came back.

    Also return where it last stepped to a new level and stayed, or None, and the step: a log ratio, or a share of the
    mean size for a series with negative values.
    """
    aside = np.zeros(len(y), dtype=bool)
    if len(y) < SHORTEST or np.mean(y == 0) > 0.2:
        return aside, None, 0.0
    values = _deseasonalised(y, context.seasons)
    changes = np.diff(values)
    # With a few cycles, the seasonal medians fit a share of the values exactly, and the rest look wilder than they are.
    cycles = min((len(y) // period for period in context.seasons if len(y) >= 3 * period), default=np.inf)
    jitter = _spread(changes) * (1 + 1.5 / cycles)
    if jitter < 1e-9 or np.ptp(values) < SHOCK * jitter / 1.5:
        return aside, None, 0.0
    year = _steps_in_a_year(stamps, context)
    third = len(y) // 3
    level = values - np.median(values[third:] - values[:-third]) / third * np.arange(len(y))
    deviation = level - _baseline(level, min(len(y) * 2 // 3, max(2 * (year or 0), BASELINE_POINTS)))
    scale = max(_spread(deviation), jitter / 1.4)
    found = []
    for side in (deviation, -deviation) if np.abs(deviation).max() > SHOCK * scale else ():
        for start, end in runs(_bridged(side > 1.2 * scale, (year or 0) // 100)):
            if (peak := side[start:end].max()) <= SHOCK * scale:
                continue
            start, end = start + np.flatnonzero(side[start:end] > peak / 12)[[0, -1]] + (0, 1)
            lasts = np.count_nonzero(side[start:end] > max(SHOCK * scale / 2, peak / 4)) >= max(2, (year or 0) // 60)
            if lasts and start > 0 and end < len(y):
                height = side[start:end].mean()
                if not _recurs((side > height / 2).astype(float), start, end, year):
                    found.append((start, end))
    if len(found) <= MOST_SHOCKS and sum(end - start for start, end in found) <= LARGEST_SHARE * len(y):
        for start, end in found:
            aside[start:end] = True
    return aside, *_last_step(values, aside, jitter)


def _bridged(mask: Mask, gap: int) -> Mask:
    """With holes of up to ``gap`` steps closed, since noise breaks a long run of days into pieces."""
    places = np.flatnonzero(mask)
    near = np.diff(places) <= gap + 1
    edges = np.bincount(places[:-1][near], minlength=len(mask)) - np.bincount(places[1:][near], minlength=len(mask))
    return np.asarray(mask | (np.cumsum(edges) > 0))


def _last_step(values: Array, aside: Mask, jitter: float) -> tuple[int | None, float]:
    places = np.flatnonzero(~aside)
    values = values[places]
    changes = np.diff(values)
    changes -= np.median(changes)
    jumps = np.flatnonzero(np.abs(changes) > STEP * jitter) + 1
    if not 0 < len(jumps) <= 2 * MOST_SHOCKS:
        return None, 0.0
    for place in jumps[::-1]:
        if not 6 <= place <= len(values) - 3:
            continue
        before, after, jump = values[max(place - 6, 0) : place], values[place : place + 6], changes[place - 1]
        step = float(np.median(after[:5]) - np.median(before[-5:]))
        flat = max(np.ptp(before), np.ptp(after)) < 0.6 * abs(step)
        if flat and step / jump > 0.6 and (values[-3:].mean() - before.mean()) / step > 0.5:
            return int(places[place]), step
    return None, 0.0


def find_repeats(y: Array, context: FitContext) -> Mask:
    """Mark where one value was repeated through whole seasons, as by a stuck meter or in a filled gap."""
    aside, same = np.zeros(len(y), dtype=bool), (y[1:] == y[:-1]) & (y[1:] != 0)
    shortest = max(3 * context.season, SHORTEST)
    if not context.seasons or same.sum() < shortest:
        return aside
    spans = runs(same)
    for start, end in spans[spans[:, 1] - spans[:, 0] >= shortest]:
        aside[start + 1 : end + 1] = True
    rest = ~aside[1:] & (y[1:] != 0)
    return aside if rest.sum() > len(y) / 2 and same[rest].mean() < 0.02 else aside & False
