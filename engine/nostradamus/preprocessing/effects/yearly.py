"""The yearly profile, placed by the date, from as little as one sighting.

The series is split into bands of ever wider features. In each band the years are laid over each other, and their mean
is kept as far as they agree, in the band as a whole or around that date. A date seen only once has no other year to
agree with, so a peak there is judged by its look: see ``_first_sightings``.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from nostradamus.preprocessing.effects.filters import (
    TINY,
    Array,
    Mask,
    bridged,
    mean,
    moving_mean,
    moving_median,
    moving_sum,
    robust_scale,
)
from nostradamus.preprocessing.effects.terms import Cells, Periods
from nostradamus.utils import timestamps
from nostradamus.utils.timestamps import YEAR_DAYS

SHORTEST = 0.85  # years of history from which a profile is sought
FADING = 0.9  # the weight of a year against the next
FEWEST_SHARING = 3  # series, from which a set has a profile of its own
PEAK, YEAR_END_PEAK = 5.0, 3.0  # standard deviations from which a single sighting is a peak
LOADING_SPREAD = 0.6  # the prior standard deviation of a series' share in the set's profile
BASELINE_DAYS = 150  # of the running median that a single sighting is measured against


@dataclass(frozen=True)
class Grid:
    """Where each period lies in a table of years by dates. A week covers seven cells, and a month one."""

    cells: Cells  # (periods, cells covered)
    years: Cells  # the same shape, from 0
    size: int  # cells in a year

    @classmethod
    def by_date(cls, periods: Periods) -> Self:
        if periods.monthly:
            years, cells = np.divmod(
                periods.months[:, None] // round(periods.length * 12 / YEAR_DAYS), _per_year(periods)
            )
            return cls(cells, years - years.min(), _per_year(periods))
        days = periods.days[:, None] + np.arange(round(periods.length))
        # Years that begin in March put the leap day last, where it shares a cell with the 28th.
        years = (timestamps.month_and_day(days * timestamps.DAY)[0] - 2) // 12
        return cls(np.minimum(days - timestamps.first_day(12 * years + 2), 364), years - years.min(), 365)

    @classmethod
    def by_week(cls, periods: Periods) -> Self:
        """By ISO week and weekday. A 53rd week counts as the 52nd."""
        days = periods.days[:, None] + np.arange(round(periods.length))
        thursdays = days - timestamps.weekday(days) + 3
        years = timestamps.month_and_day(thursdays * timestamps.DAY)[0] // 12
        weeks = np.minimum((thursdays - timestamps.first_day(12 * years)) // 7, 51)
        return cls(7 * weeks + timestamps.weekday(days), years - years.min(), 364)

    def fold(self, values: Array) -> Array:
        """Return rows (series, periods so far) as (series, years, cells), with 0 where there is no period."""
        cells, years = self.cells[: values.shape[1]], self.years[: values.shape[1]]
        table = np.zeros((len(values), years.max() + 1, self.size), np.float32)
        table[:, years, cells] = values[:, :, None]
        return table

    def unfold(self, profile: Array) -> Array:
        """Return profiles (series, cells) along every period."""
        return np.asarray(profile[:, self.cells].mean(axis=2), dtype=float)


def _per_year(periods: Periods) -> int:
    """Periods in a year, by their real spacing: a shop that shuts on Sundays has fewer than 365."""
    spacing = np.ptp(periods.days) / (len(periods.days) - 1) if periods.length == 1 else periods.length
    return max(1, round(YEAR_DAYS / spacing))


def yearly_effects(rest: Array, weights: Array, periods: Periods) -> Array:
    """Return the effect of the date along all ``periods``, from rows (series, periods so far) with their level."""
    effects = np.zeros((len(rest), len(periods.days)))
    if rest.shape[1] < 3:
        return effects
    year, length = _per_year(periods), rest.shape[1]
    spans = length - (weights > 0).argmax(axis=1)
    old = (spans >= SHORTEST * year) & (weights.sum(axis=1) >= 0.4 * year)
    if year < 4 or not old.any():
        return effects
    rest = rest - _lasting_steps(rest, weights, year)
    if old.sum() < FEWEST_SHARING:
        grid = _best_grid(rest[old][:1], weights[old][:1], periods)
        effects[old] = _profiles(rest[old], weights[old], periods, grid, None, shared=False)[0]
        return effects
    detrended = rest[old] - _trend(rest[old], weights[old], year)
    scale = robust_scale(detrended, weights[old])
    votes = weights[old] / np.maximum(scale, np.median(scale))
    # One series' big order must not become the peak of all.
    centre = mean(detrended, votes, 0)
    for _ in range(2):
        centre = mean(
            detrended, votes / (1 + ((detrended - centre) / (3 * robust_scale(detrended - centre, votes))) ** 2), 0
        )
    seen = (weights[old].sum(axis=0, keepdims=True) >= 2).astype(float)
    grid = _best_grid(centre, seen, periods)
    common, peaks = _profiles(centre, seen, periods, grid, None, shared=True)
    effects += _loadings(rest, weights, common[:, :length], old, year) * common
    effects[old] += _profiles(rest[old] - effects[old, :length], weights[old], periods, grid, peaks, shared=False)[0]
    return effects


def _lasting_steps(values: Array, weights: Array, year: int) -> Array:
    """Return each row's sharpest change of level, as a step, if the year-on-year changes show that it stayed.

    A smooth trend would leave a sawtooth of it, which repeats from year to year just as a season does.
    """
    length, half = values.shape[1], max(year // 12, 2)
    if length <= max(year + 1, 4 * half):
        return np.zeros_like(values)
    filled, steps = bridged(values, weights), np.arange(length)
    sums = np.pad(np.cumsum(filled, axis=1), ((0, 0), (1, 0)))
    jumps = (sums[:, 2 * half :] - 2 * sums[:, half:-half] + sums[:, : -2 * half]) / half
    usual = np.minimum(robust_scale(jumps, np.ones_like(jumps)), robust_scale(np.diff(filled), weights[:, 1:]))
    yearly, seen = filled[:, year:] - filled[:, :-year], weights[:, year:] * weights[:, :-year]
    # A jump that comes every year is the season's, and cancels here.
    jumps[:, year:], jumps[:, :-year] = _nearer_zero(jumps[:, year:], jumps[:, :-year])
    at = np.abs(jumps).argmax(axis=1)[:, None]
    jump, across = np.take_along_axis(jumps, at, axis=1), (steps[year:] >= at + half) & (steps[:-year] < at + half)
    stayed = (mean(yearly, seen * across) - mean(yearly, seen * ~across)) / np.where(jump == 0, np.inf, jump)
    real = (np.abs(jump) > PEAK * usual) & (stayed > 0.7) & (stayed < 1.5)
    return np.asarray(real * jump * (steps >= at + half))


def _nearer_zero(later: Array, earlier: Array) -> tuple[Array, Array]:
    shared = np.where(later * earlier > 0, np.sign(later) * np.minimum(np.abs(later), np.abs(earlier)), 0)
    return later - shared, earlier - shared


def _trend(values: Array, weights: Array, year: int) -> Array:
    """A moving average of one year, which no yearly pattern moves, continued at both ends by its nearest slope."""
    length, steps = values.shape[1], np.arange(values.shape[1])
    filled = bridged(values, weights)
    smooth = moving_sum(filled, year | 1) / (year | 1)
    if year % 2 == 0:
        smooth = (moving_sum(filled, year + 1) + moving_sum(filled, year - 1)) / (2 * year)
    first = (weights > 0).argmax(axis=1)[:, None] + year // 2
    last = np.full_like(first, length - 1 - year // 2)
    whole = first <= last
    first, last = np.where(whole, first, 0), np.where(whole, last, 0)
    run = np.minimum(last - first, year)

    def at(places: Cells) -> Array:
        return np.take_along_axis(smooth, places, axis=1)

    early, late = (at(first + run) - at(first)), (at(last) - at(last - run))
    beyond = (early * (steps - first).clip(max=0) + late * (steps - last).clip(min=0)) / np.maximum(run, year / 8)
    return np.where(whole, at(steps.clip(first, last)) + beyond, mean(values, weights))


def _loadings(rest: Array, weights: Array, common: Array, old: Mask, year: int) -> Array:
    """Return each series' share in the set's profile, shape (series, 1). One that shows nothing gets 1."""
    width = max(year // 2, 5) | 1
    inputs, target = (part - moving_mean(part, weights, width) for part in (common + 0 * rest, rest))
    power = (weights * inputs**2).sum(axis=1, keepdims=True) + TINY
    slopes = (weights * inputs * target).sum(axis=1, keepdims=True) / power
    misses = (target - slopes * inputs) * weights
    count = weights.sum(axis=1, keepdims=True)
    echo = (mean(misses[:, 1:] * misses[:, :-1], weights[:, 1:]) / (mean(misses**2, weights) + TINY)).clip(0, 0.9)
    noise = (misses**2).sum(axis=1, keepdims=True) / np.maximum(count - 2, 1)
    noise = (count * noise + 4 * np.median(noise[old])) / (count + 4)
    variance = noise * (1 + echo) / (1 - echo) / power
    spread = np.clip(np.median((slopes[old] - 1) ** 2) / 0.455 - np.median(variance[old]), 0.1**2, LOADING_SPREAD**2)
    spread = np.maximum(spread, (slopes - 1) ** 2 - 9 * variance)
    return np.asarray(1 + (slopes - 1) * spread / (spread + variance))


def _best_grid(values: Array, weights: Array, periods: Periods) -> Grid:
    """By the date, unless the years agree clearly better by the week's number."""
    by_date = Grid.by_date(periods)
    if periods.length not in (1, 7) or weights.sum() < 1.5 * _per_year(periods):
        return by_date
    detail = values - moving_mean(values, weights, 21 if periods.length == 1 else 7)

    def agreement(grid: Grid) -> float:
        table, seen = grid.fold(detail * weights), grid.fold(weights)
        pairs = (seen.sum(axis=1) ** 2 - (seen**2).sum(axis=1)).sum()
        return float((table.sum(axis=1) ** 2 - (table**2).sum(axis=1)).sum() / (pairs + TINY))

    by_week = Grid.by_week(periods)
    margin = 2 * float(robust_scale(detail, weights)[0, 0]) ** 2 / np.sqrt(weights.sum())
    return by_week if agreement(by_week) > 1.05 * agreement(by_date) + margin else by_date


def _profiles(
    values: Array, weights: Array, periods: Periods, grid: Grid, peaks: Mask | None, *, shared: bool
) -> tuple[Array, Mask]:
    """Return each row's profile along all periods, and the periods so far that are peaks seen once."""
    year, length = _per_year(periods), values.shape[1]
    sighted, peaks, weights = _first_sightings(values, weights, periods, grid, peaks, shared=shared)
    values = values - sighted
    profile = grid.fold(sighted).sum(axis=1) if peaks.any() else np.zeros((len(values), grid.size), np.float32)
    widths = [width for width in (1, 3, 9, 27, 81) if width <= max(year / 4, 1)]
    smooths = [values, *(moving_mean(moving_mean(values, weights, w), weights, w) for w in widths[1:])]
    ages = np.arange(length)[::-1]
    margins = np.minimum(np.cumsum(np.cumsum(weights, axis=1) > 0, axis=1), ages + 1)
    for width, (finer, coarser) in zip(widths, pairwise([*smooths, _trend(values, weights, year)]), strict=True):
        # A band is unsure near the history's ends. Fading it out there also spares the profile a step at the cutoff.
        seen = grid.fold(weights * FADING ** (ages / year) * np.minimum(margins / (1.5 * width), 1))
        profile += _agreed(grid.fold(finer - coarser), seen, max(1, round(width * grid.size / year)), width == 1)
    return grid.unfold(profile), peaks


def _agreed(table: Array, weights: Array, width: int, finest: bool) -> Array:
    """Return the mean over years of one band (series, years, cells), shrunk by Wiener's gain. ``width`` is in cells."""
    present = weights > 0
    for _ in range(2 if table.shape[1] > 2 else 1):
        total = weights.sum(axis=1) + TINY
        average = (weights * table).sum(axis=1) / total
        misses = (table - average[:, None]) ** 2
        share = ((weights**2).sum(axis=1) / total**2).clip(max=1)  # 1 over the effective number of years
        twice = (share < 0.9) & (total > 1e-6)
        scatter = (weights * misses).sum(axis=1) / total / np.maximum(1 - share, 0.1) * twice
        noise = mean(scatter, twice)
        noise = 1.15 * mean(np.minimum(scatter, 5 * noise), twice) + TINY
        # A year that is far from the others there, as in a shock, has less say.
        weights = weights / (1 + (misses / (4 * noise[:, None] + 0.25 * average[:, None] ** 2)) ** 2)
    signal = (average**2 - scatter * share) * twice
    samples = twice.sum(axis=1, keepdims=True) / (width if finest else 2.5 * width)
    usual_share = mean(share, twice)
    ratio = mean(signal.clip(max=12 * noise + 4 * mean(np.abs(signal), twice)), twice) / noise
    doubt = usual_share * np.sqrt(2 / np.maximum(samples, 0.25) / np.maximum(1 - usual_share, 0.1))
    if len(table) >= FEWEST_SHARING:
        # A set says how much agreement is usual, which steadies each series' own estimate.
        typical = np.median(ratio[samples > 0]) if samples.any() else 0.0
        ratio = np.maximum(ratio - 1.5 * doubt, np.minimum(typical, ratio + doubt) - doubt / np.sqrt(len(table)))
    else:
        ratio = ratio - doubt
    ratio = np.maximum(ratio, 0) * np.minimum(samples / 2, 1)
    if not finest:
        signal, scatter = (_around_the_year(part, twice, width) for part in (signal, scatter))
    power = np.maximum(ratio * noise, signal - 5 * noise * share)
    gain = power / (power + np.maximum(noise, (noise + scatter) / 2) * share + TINY)
    if finest:
        return np.asarray(average * gain)
    seen = np.asarray(present.any(axis=1))
    average = np.where(seen, average, _around_the_year(average, seen, width))
    return np.asarray(average * _around_the_year(gain, seen, width))


def _around_the_year(values: Array, weights: Array, half: int) -> Array:
    """The moving mean of rows (series, cells), in which the year's end meets its start."""
    around = np.arange(-half, values.shape[1] + half) % values.shape[1]
    return moving_mean(values[:, around], weights[:, around], 2 * half + 1)[:, half:-half]


def _first_sightings(
    values: Array, weights: Array, periods: Periods, grid: Grid, peaks: Mask | None, *, shared: bool
) -> tuple[Array, Mask, Array]:
    """Judge what stands out on dates that were seen in one year only.

    A rise that lasts or that a whole set shares is taken to be a season, and so is anything at Christmas. A lone spike
    is a big order, and a dip is a shock: these get no weight. Return the peaks' heights, their mask, and the weights.
    """
    year, length = _per_year(periods), values.shape[1]
    once = grid.unfold(grid.fold(weights > 0).sum(axis=1))[:, :length] < 1.3
    heights, found = np.zeros_like(values), np.zeros(values.shape, dtype=bool)
    rows = np.flatnonzero((once & (weights > 0)).sum(axis=1) > year / 24)
    if not len(rows):
        return heights, found, weights
    filled, seen, once = bridged(values[rows], weights[rows]), weights[rows], once[rows]
    stride = 7 if periods.length == 1 else 1
    coarse = moving_median(
        moving_mean(filled, np.ones(length), stride)[:, ::stride], round(BASELINE_DAYS / periods.length / stride) | 1
    )
    deviation = filled - coarse[:, (np.arange(length) + stride // 2).clip(max=length - 1) // stride]
    scale = robust_scale(deviation, seen * (deviation != 0))
    smooth = moving_mean(deviation, np.ones(length), 5) if stride > 1 else deviation
    detail = deviation - smooth
    denoised = smooth + detail * (1 - 4 * scale**2 / (detail**2 + TINY)).clip(min=0)
    months, day = timestamps.month_and_day((periods.days + periods.ends)[:length] // 2 * timestamps.DAY)
    date = months % 12 * 31 + day - 1
    christmas, festive = (date >= 11 * 31 + 14) | (date < 3), (date >= 10 * 31 + 19) | (date < 7)
    score = np.maximum(np.abs(deviation) / scale, np.abs(smooth) / robust_scale(smooth, seen * (smooth != 0)))
    odd = once & (seen > 0) & (score > np.where(festive, YEAR_END_PEAK, PEAK))
    weights = weights.copy()
    for place, row in enumerate(rows):
        if peaks is not None:
            odd[place] &= ~peaks[0]
        if not odd[place].any():
            continue
        sides = np.sign(denoised[place]) * (np.abs(denoised[place]) > 0.5 * scale[place])
        runs = np.cumsum(np.diff(sides, prepend=2) != 0)
        for run in np.unique(runs[odd[place] & (sides != 0)]):
            inside = (runs == run) & once[place]
            sizes = np.abs(denoised[place, inside])
            lasts = (sizes > 0.3 * sizes.max()).sum() >= (4 if stride > 1 else 2) and run != runs[0]
            rises = sides[inside][0] > 0 and (lasts or shared)
            if rises or christmas[inside].any() or (festive[inside].any() and shared):
                found[row] |= inside
            else:
                weights[row, inside] = 0
    heights[rows] = denoised * found[rows]
    if peaks is not None and peaks.any():
        # Where the whole set peaks, a series' own departure from it is real as far as it exceeds the noise.
        power = (mean((deviation / scale) ** 2, seen, 0) - 1).clip(min=0)
        heights[rows] = np.where(peaks & once, deviation * power / (1 + power), heights[rows])
        found[rows] |= peaks & once
    return heights, found, weights
