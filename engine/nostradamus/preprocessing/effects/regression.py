"""The effects on a block of series that end together, in the series' own units."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from nostradamus.models.base import FitContext
from nostradamus.preprocessing.effects import terms
from nostradamus.preprocessing.effects.backfitting import HOLIDAYS, Backfit
from nostradamus.preprocessing.effects.filters import Array, Mask, mean, moving_mean
from nostradamus.preprocessing.effects.shrinkage import cell_sums
from nostradamus.preprocessing.effects.slopes import Terms
from nostradamus.preprocessing.effects.terms import Cells
from nostradamus.utils.timestamps import DAY_SECONDS, YEAR_DAYS

LARGEST_LOG_EFFECT = 5.0
SPARSE = 0.5  # the share of zeros from which effects only multiply
DOUBT = 0.2  # the standard error of an effect seen in one year, as a share of it
MOST_COMPARED = 20  # series, up to which effects that add are tried beside effects that multiply


@dataclass(frozen=True)
class Effects:
    """A series is a scale times its adjusted self, plus an offset."""

    along: Array  # (3, series, steps with the horizon): the scale, the offset, and the relative doubt about both
    noise: float  # the relative size of the white noise in the set's older series; 0 if it has too few
    # For each covariate, then for the holidays, summed over series so that blocks can be added up:
    scores: Array  # the squared z-scores of its terms
    slopes: Array  # what 1 more of it adds, in the series' units
    swings: Array  # the mean size of its effect, in the series' units


@dataclass(frozen=True)
class _Form:
    """Effects multiply a series that is logged, and add to one that is not. Every field is (series, 1)."""

    unit: Array
    logged: Mask
    shift: Array

    @classmethod
    def of(cls, y: Array, weights: Array) -> Self:
        # The more values there are near zero, the less a log suits them: a large shift makes it nearly linear.
        low = weights * (y <= 0.1 * moving_mean(y, weights, 13))
        shift = (12 * mean(low, weights)).clip(max=0.1) + 2 * mean(y == 0, weights)
        shift = np.where(low.any(axis=1, keepdims=True), shift.clip(0.05, 1), 0)
        return cls(mean(np.abs(y), weights) + 1e-300, y.min(axis=1, keepdims=True) >= 0, shift)

    def apply(self, y: Array) -> Array:
        return np.where(self.logged, np.log(np.maximum(y / self.unit + self.shift, 1e-9)), y / self.unit)

    def in_units(self, effect: Array) -> tuple[Array, Array]:
        """Return the scale and the offset that an effect amounts to."""
        scale = np.exp(effect.clip(-LARGEST_LOG_EFFECT, LARGEST_LOG_EFFECT) * self.logged)
        return scale, self.unit * np.where(self.logged, self.shift * (scale - 1), effect)


def estimate(y: Array, aside: Mask, known: Array, stamps: Array, context: FitContext, *, seasonal: bool) -> Effects:
    """Fit rows ``y`` (series, steps), NaN in gaps, on ``known`` (covariate, series, steps with the horizon)."""
    length, seasons, closures = y.shape[1], terms.season_cells(stamps, context), _closures(y, known)
    closed = np.asarray(closures.any(axis=0))
    weights = (~np.isnan(y) & ~aside & ~closed[:, :length] & ~_always_zero(y, seasons)).astype(float)
    y, linear = np.where(weights > 0, y, 0), Terms.of(known, weights)

    def fitted(form: _Form) -> Backfit:
        fit = Backfit(form.apply(y) * weights, weights, stamps, seasons, context, seasonal=seasonal)
        fit.run(linear)
        return fit

    form = _Form.of(y, weights)
    fit = fitted(form)
    if len(known) and len(y) <= MOST_COMPARED and form.logged.any():
        # By likelihood, with the log's Jacobian. Multiplying is the usual way, so adding must be clearly better.
        other = fitted(added := replace(form, logged=form.logged & False))
        in_logs = np.log(fit.spread()) + mean(form.apply(y), weights) * form.logged
        if np.mean(np.log(other.spread()) - in_logs) < -0.1:
            form, fit = added, other

    effect = fit.removed()
    effect -= mean(effect[:, :length], weights)
    # Outside the range seen, a covariate goes on in a straight line, where a log would explode.
    if fit.slopes and (excess := fit.slopes.beyond()).any():
        straight = np.log1p(np.abs(excess) / np.exp(fit.part("slopes").clip(0, LARGEST_LOG_EFFECT)))
        effect += np.where(form.logged & (excess > 0), straight, excess)
    scale, offset = form.in_units(effect)
    # Where zeros are the rule, a busy day must not turn them into something.
    sparse = form.logged & (mean(y == 0, weights) > SPARSE)
    scale, offset = np.where(sparse, (scale + offset / form.unit).clip(min=0), scale), offset * ~sparse
    # The further the calendar takes a forecast from the usual, and the fewer years show it, the less sure it is.
    dated = fit.part("holidays") + fit.part("year")
    dated -= dated[:, max(length - fit.width, 0) : length].mean(axis=1, keepdims=True)
    years = np.ptp(stamps[:length]) / DAY_SECONDS / YEAR_DAYS * weights.mean(axis=1, keepdims=True)
    doubt = DOUBT * np.abs(dated).clip(max=1) / np.sqrt(years.clip(min=1)) * form.logged

    scores = np.array([fit.score(source) for source in (*range(len(known)), HOLIDAYS)])
    scores[:-1] += 1e6 * closures.any(axis=(1, 2))
    slopes, swings = np.zeros((2, len(scores)))
    for source, covariate in enumerate(known[:, :, :length] if fit.slopes else ()):
        assert fit.slopes
        part, shut = fit.slopes.effects(source)[:, :length], closures[source, :, :length]
        slopes[source], swings[source] = _size(y, form, part, covariate, weights, shut)
    return Effects(np.array([scale * ~closed, offset * ~closed, doubt]), fit.noise(), scores, slopes, swings)


def _size(y: Array, form: _Form, part: Array, covariate: Array, weights: Array, shut: Mask) -> tuple[float, float]:
    """Return the slope of a straight line through a covariate's effect, and its mean size, summed over series."""
    scale, offset = form.in_units(part)
    effect = (mean((y - offset) / scale, weights) * scale + offset) * ~shut
    weights = weights + shut
    effect, covariate = effect - mean(effect, weights), covariate - mean(covariate, weights)
    slopes = mean(effect * covariate, weights) / (mean(covariate**2, weights) + 1e-300)
    return float(slopes.sum()), float(mean(np.abs(effect), weights).sum())


def _closures(y: Array, known: Array) -> Mask:
    """Mark, as ``known`` is shaped, where a covariate such as "open" has a value that has always meant zero."""
    closures = np.zeros(known.shape, dtype=bool)
    seen, zero = ~np.isnan(y), y == 0
    for column, closed in zip(known, closures, strict=True) if zero.any() else ():
        for value in {0.0, float(column.max())}:
            there = column == value
            inside = seen & there[:, : y.shape[1]]
            if inside.sum() >= 3 and zero[inside].mean() > 0.98 and mean(zero, seen & ~inside, (0, 1)) < 0.3:
                closed |= there & (mean(~zero, inside) < 0.1)
    return closures


def _always_zero(y: Array, seasons: list[Cells]) -> Mask:
    """Mark the hours or days on which a series is nearly always zero. They say nothing of any other effect."""
    idle = np.zeros(y.shape, dtype=bool)
    for cells in seasons if (y == 0).any() else ():
        cells, count = cells[: y.shape[1]], int(cells.max()) + 1
        zeros, sizes = cell_sums(y == 0, cells, count), cell_sums(~np.isnan(y), cells, count)
        idle |= ((sizes >= 2) & (zeros > 0.9 * sizes))[:, cells] & (y == 0)
    # Scattered zeros are demand, not opening hours.
    return idle & (
        ((y == 0) & ~idle).sum(axis=1, keepdims=True) < 0.3 * (~np.isnan(y) & ~idle).sum(axis=1, keepdims=True)
    )
