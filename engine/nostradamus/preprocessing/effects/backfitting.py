"""Fits each group of terms in turn to what the others leave, around a moving level."""

import numpy as np

from nostradamus.models.base import FitContext
from nostradamus.preprocessing.effects import terms
from nostradamus.preprocessing.effects.filters import TINY, Array, Mask, mean, moving_mean, robust_scale
from nostradamus.preprocessing.effects.shrinkage import cell_effects, cell_sums, common_noise
from nostradamus.preprocessing.effects.slopes import Slopes, Terms
from nostradamus.preprocessing.effects.terms import Cells, Periods
from nostradamus.preprocessing.effects.yearly import FEWEST_SHARING, yearly_effects
from nostradamus.utils.timestamps import DAY_SECONDS, YEAR_DAYS

PASSES = 3
HUBER = 2.5  # standard deviations at which a residual is capped
ENOUGH_CYCLES = 3  # from which the models can learn a season themselves
WORKING_DAYS, HOLIDAYS = -2, -1  # sources of terms that are no covariate


class Backfit:
    """Parts are (series, steps with the horizon)."""

    def __init__(
        self, values: Array, weights: Array, stamps: Array, seasons: list[Cells], context: FitContext, *, seasonal: bool
    ) -> None:
        self._seasonal = seasonal
        self._values, self._weights, self._stamps, self._context = values, weights, stamps, context
        self._length, step = values.shape[1], context.step_seconds
        self._periods = Periods.of(stamps, step) if step and step < 100 * DAY_SECONDS else None
        self._spans = self._length - (weights > 0).argmax(axis=1)[:, None]
        self._seasons = [(cells, self._spans >= ENOUGH_CYCLES * (cells.max() + 1)) for cells in seasons]
        self._parts: dict[tuple[str, int], Array] = {}
        self._sum = np.zeros((len(values), len(stamps)))
        self.slopes: Slopes | None = None
        longest = int(seasons[-1].max()) + 1 if seasons else 1
        if step and step <= DAY_SECONDS:
            self.width = min(longest * (5 if step == DAY_SECONDS else 1), 1009) | 1
        else:
            self.width = max(longest + 1, 9) | 1

    def run(self, linear: Terms) -> None:
        periods, code, calendar = self._periods, self._context.holidays, []
        if periods and periods.monthly:
            days, moving = terms.working_day_terms(periods, code)
            linear = linear.plus(days, WORKING_DAYS).plus(moving, HOLIDAYS)
        elif periods:
            calendar += [("holidays", cells) for cells in (terms.holiday_cells(periods, code) if code else ())]
            if self._seasonal and periods.days[periods.of_step[self._length - 1]] - periods.days[0] > 85:
                calendar += [("month", cells) for cells in terms.month_cells(periods)]
        if len(linear.values) and self._length > 4:
            self.slopes = Slopes(linear, self._weights, self.width, self._seasons)
        for done in range(PASSES if calendar or len(linear.units) else 2):
            if done and periods and self._seasonal:
                self._fit_year(periods)
            residuals = self._rest() - self._level()
            for number, (cells, able) in enumerate(self._seasons):
                residuals = self._refit(("season", number), residuals, self._season(residuals, number, cells, able))
            scale = robust_scale(residuals, self._weights)
            if done:
                residuals = residuals.clip(-HUBER * scale, HUBER * scale)
            inflation = common_noise(residuals.clip(-HUBER * scale, HUBER * scale), self._weights)
            if self.slopes:
                self.slopes.update(self._with(("slopes", 0), residuals), inflation)
                residuals = self._refit(("slopes", 0), residuals, self.slopes.effects())
                residuals = residuals - moving_mean(residuals, self._weights, self.width)
            if periods and calendar:
                self._fit_cells(periods, calendar, residuals, inflation)

    def _rest(self) -> Array:
        return self._values - self._sum[:, : self._length]

    def _level(self) -> Array:
        rest = self._rest()
        level = moving_mean(rest, self._weights, self.width)
        limit = HUBER * robust_scale(rest - level, self._weights)
        return level + moving_mean((rest - level).clip(-limit, limit), self._weights, self.width)

    def _with(self, name: tuple[str, int], residuals: Array) -> Array:
        return residuals + self._parts[name][:, : self._length] if name in self._parts else residuals

    def _refit(self, name: tuple[str, int], residuals: Array, part: Array) -> Array:
        """Replace a part, and return the residuals that then remain."""
        change = part - self._parts.get(name, 0)
        self._parts[name] = part
        self._sum += change
        return residuals - change[:, : self._length]

    def _season(self, residuals: Array, number: int, cells: Cells, able: Mask) -> Array:
        target, weights = self._with(("season", number), residuals), self._weights
        if self._periods and self._periods.monthly:
            count, seen = int(cells.max()) + 1, cells[: self._length]
            return (cell_sums(target * weights, seen, count) / (cell_sums(weights, seen, count) + TINY))[
                :, cells
            ] * able
        return cell_effects(target, weights, cells, robust_scale(residuals, weights), 1.0)

    def _fit_cells(
        self, periods: Periods, calendar: list[tuple[str, Cells]], residuals: Array, inflation: float
    ) -> None:
        means, seen = periods.means(residuals, self._weights)
        scale = robust_scale(means, seen)
        lagged = mean(means[:, 1:] * means[:, :-1], seen[:, 1:] * seen[:, :-1], (0, 1)) / (
            mean(means**2, seen, (0, 1)) + TINY
        )
        echo = float(lagged.clip(0, 0.9)[0, 0])
        for number, (kind, cells) in enumerate(calendar):
            if (inside := cells >= 0).any():
                # Neighbouring days miss together, so a cell that spans several holds less evidence than its size says.
                span = inside.sum() / (inside & (np.diff(cells, prepend=-1) != 0)).sum()
                noise = scale * np.sqrt(min(1 + (span - 1) * echo, (1 + echo) / (1 - echo)))
                target = periods.means(self._with((kind, number), residuals), self._weights)[0]
                part = cell_effects(target, seen, cells, noise, inflation)
                residuals = self._refit((kind, number), residuals, part[:, periods.of_step])

    def _fit_year(self, periods: Periods) -> None:
        rest = self._with(("year", 0), self._rest())
        young = self._spans * periods.length < ENOUGH_CYCLES * YEAR_DAYS - 15
        if periods.monthly:
            if not young.any():
                return
            rest = self._with(("season", 0), rest)
        part = yearly_effects(*periods.means(rest, self._weights), periods)[:, periods.of_step]
        self._refit(("year", 0), rest, part * young if periods.monthly else part)

    def spread(self) -> Array:
        """Return the size of each series' residuals, shape (series, 1)."""
        return robust_scale(self._rest() - self._level(), self._weights)

    def score(self, source: int) -> float:
        """Return the squared z-scores of the terms of one covariate, or of the holidays, summed."""
        score = self.slopes.scores[np.array(self.slopes.terms.sources) == source].sum() if self.slopes else 0.0
        if source == HOLIDAYS and self._periods:
            means, seen = self._periods.means(self.part("holidays")[:, : self._length], self._weights)
            score += (means**2 * seen / self.spread() ** 2).sum(axis=1).max()
        return float(score)

    def noise(self) -> float:
        """White noise makes each change undo part of the last, which a wandering level does not."""
        changes, seen = np.diff(self._rest()), self._weights[:, 1:] * self._weights[:, :-1]
        older = seen.sum(axis=1) >= 20
        echoes = mean(changes[:, 1:] * changes[:, :-1], seen[:, 1:] * seen[:, :-1])[older]
        return float(np.sqrt(max(-np.median(echoes), 0))) if older.sum() >= FEWEST_SHARING else 0.0

    def part(self, kind: str) -> Array:
        return sum((part for (one, _), part in self._parts.items() if one == kind), np.zeros_like(self._sum))

    def removed(self) -> Array:
        """Return the effect that the models are spared. They keep a short season, where they can follow its drift."""
        step = self._context.step_seconds
        steps = np.diff(self._stamps)
        clock_changes = step and step < DAY_SECONDS and ((steps != step) & (np.abs(steps - step) <= 3600)).any()
        kept = [
            self._parts[("season", number)] * (able & (not clock_changes) | (not self._seasonal))
            for number, (_, able) in enumerate(self._seasons)
        ]
        return self._sum - sum(kept)
