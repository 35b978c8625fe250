"""Finding the step of stamps despite gaps and jitter, and the days and hours that are closed."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from nostradamus.calendar import Calendar, Fixed, Opening
from nostradamus.reading.grid.monthly_steps import fit_months, fit_part_months, usual_time
from nostradamus.reading.grid.spacing import firsts, intervals, lasts, mode, phases
from nostradamus.utils import timestamps
from nostradamus.utils.timestamps import DAY, HOUR, MINUTE, MONDAY, SECOND, WEEK

ROUND_STEPS = np.array(
    [
        *(1000 * each for each in (1, 2, 5, 10, 20, 50, 100, 200, 250, 500)),
        *(unit * each for unit in (SECOND, MINUTE) for each in (1, 2, 3, 5, 6, 10, 15, 20, 30)),
        *(HOUR * each for each in (1, 2, 3, 4, 6, 8, 12)),
        *(DAY * each for each in (1, 2, 3, 7, 10, 14)),
    ]
)


@dataclass(frozen=True)
class Fit:
    calendar: Calendar
    ds: pd.Index  # the stamps, moved onto the calendar

    def occupancy(self, series: np.ndarray) -> float:
        """The share of open steps that have a stamp."""
        steps = self.calendar.distance(self.ds[firsts(series)], self.ds[lasts(series)]) + 1
        return min(len(series) / float(steps.sum(dtype=float)), 1)


def find_step(ds: pd.DatetimeIndex, series: np.ndarray) -> Fit | None:
    """Given distinct stamps sorted by series and time, their calendar; None if they are irregular."""
    wall = timestamps.local(ds)
    gaps = intervals(wall, series)
    if not len(gaps):
        gaps = np.diff(np.unique(wall))
    if not len(gaps):
        return Fit(Fixed(step=DAY, wall=True), ds)
    typical = np.median(gaps)
    if typical >= 25 * DAY and (found := fit_months(ds, series, gaps)):
        return Fit(found[0], timestamps.like(ds, found[1], wall=True))
    if 9 * DAY <= typical <= 18 * DAY and (calendar := fit_part_months(ds)):
        return Fit(calendar, timestamps.like(ds, wall // DAY * DAY + usual_time(wall), wall=True))
    clocks = [True] if ds.tz is None else [True, False] if typical >= DAY else [False, True]
    for on_wall in clocks:
        if fit := _exact(ds, series, on_wall, gaps):
            return fit
    return _uneven(ds, series, gaps)


def with_closures(fit: Fit) -> Fit:
    if not isinstance(fit.calendar, Fixed):
        return fit
    return Fit(find_opening(timestamps.local(fit.ds), fit.calendar.step) or fit.calendar, fit.ds)


def _exact(ds: pd.DatetimeIndex, series: np.ndarray, on_wall: bool, gaps: np.ndarray) -> Fit | None:
    if not on_wall and len(elapsed := intervals(timestamps.elapsed(ds), series)):
        gaps = elapsed
    step = mode(gaps)
    if (gaps == step).all():
        return Fit(Fixed(step=step, wall=on_wall), ds)
    if (gaps % step).any():
        return None
    fit = with_closures(Fit(Fixed(step=step, wall=on_wall), ds))
    return fit if (gaps == step).mean() >= 0.5 or _fills_enough(fit, series, step) else None


def _uneven(ds: pd.DatetimeIndex, series: np.ndarray, gaps: np.ndarray) -> Fit | None:
    common = int(np.gcd.reduce(gaps))
    finest = with_closures(Fit(Fixed(step=common, wall=common >= DAY), ds))
    if isinstance(finest.calendar, Opening) and finest.occupancy(series) >= 0.8:
        return finest  # such as Monday, Wednesday and Friday
    fit = _jittered(ds, series, gaps)
    return fit or (finest if common in ROUND_STEPS and _fills_enough(finest, series, common) else None)


def _fills_enough(fit: Fit, series: np.ndarray, step: int) -> bool:
    """Irregular stamps are multiples of their resolution too, but leave most of its steps empty."""
    if fit.occupancy(series) >= (0.2 if step >= DAY else 0.35):
        return True
    together = fit.ds.unique().sort_values()  # items that each sell rarely, but between them sell daily
    return step >= DAY and Fit(fit.calendar, together).occupancy(np.zeros(len(together), np.int64)) >= 0.7


def _jittered(ds: pd.DatetimeIndex, series: np.ndarray, gaps: np.ndarray) -> Fit | None:
    step = mode(gaps)
    if (gaps == step).mean() < 0.7:
        step = int(ROUND_STEPS[np.argmin(np.abs(np.log(ROUND_STEPS / np.median(gaps))))])
    multiples = np.round(gaps / step)
    near = (np.abs(gaps / step - multiples) <= 0.3) & (multiples > 0)
    if near.mean() < 0.75 or (multiples == 1).mean() < 0.5 or (multiples == 0).mean() > 0.1:
        return None
    on_wall = step > HOUR
    wall = timestamps.local(ds)
    clock = wall if on_wall else timestamps.elapsed(ds)
    if step % DAY == 0:
        moved = _nearest(_days(wall, series), series, step // DAY) * DAY + usual_time(wall)
    else:
        offset = int(wall[0] - clock[0])  # so that a round time means round on the local clock
        moved = _nearest(clock + offset, series, step) - offset
    return with_closures(Fit(Fixed(step=step, wall=on_wall), timestamps.like(ds, moved, wall=on_wall)))


def _days(wall: np.ndarray, series: np.ndarray) -> np.ndarray:
    """Each stamp's own date, unless the stamps straddle midnight."""
    own, nearest = wall // DAY, (wall + DAY // 2) // DAY
    return max(
        own, nearest, key=lambda days: (np.diff(days) == mode(np.diff(days))).sum() + len(intervals(days, series))
    )


def _nearest(clock: np.ndarray, series: np.ndarray, step: int) -> np.ndarray:
    rest = clock % step
    phase: np.ndarray | int = mode(rest)
    if (rest == phase).mean() < 0.5:
        # Loggers aim at a round time and write a little late.
        found = phases(clock, series, step)
        grain = step // 4 if step >= SECOND else 1
        aimed = (np.abs(found / step - 0.5) >= 0.25) & (step >= 1000)
        phase = np.where(aimed, 0, np.round(found / grain) * grain).astype(np.int64)
    return (clock - phase + step // 2) // step * step + phase


def usual_alias(ds: pd.DatetimeIndex, series: np.ndarray, orders: bool) -> str:
    """The step at which irregular rows make a usable series: the finest that few periods are left empty at."""
    wall = timestamps.local(ds)
    span = wall.max() - wall.min()
    choices: list[tuple[str, int, float]] = [
        ("s", SECOND, 15 * MINUTE),
        ("min", MINUTE, 2 * DAY),
        ("h", HOUR, WEEK if orders else 4 * WEEK),
    ]
    choices += [
        ("D", DAY, np.inf),
        ("W", WEEK, np.inf),
        ("MS", timestamps.YEAR // 12, np.inf),
        ("QS", timestamps.YEAR // 4, np.inf),
    ]
    for alias, step, longest in choices:
        if span < longest:
            periods = wall // step
            filled = len(intervals(periods, series)) + len(firsts(series))
            if filled >= 0.4 * (periods[lasts(series)] - periods[firsts(series)] + 1).sum():
                return alias
    return "YS"


def find_opening(wall: np.ndarray, step: int) -> Opening | None:
    """The open slots of the week, if some others are absent more steadily than chance would explain."""
    if DAY % step or step < SECOND:
        return None
    ticks, phase = np.divmod(wall - MONDAY, step)
    if (phase != phase[0]).any():
        return None
    per_week = WEEK // step
    if np.bincount(ticks % per_week, minlength=per_week).all():
        return None
    ticks = pd.unique(ticks)
    seen = np.bincount(ticks % per_week, minlength=per_week).reshape(7, -1)
    # How often each slot could have occurred, in the weeks that have any data.
    slot = np.arange(per_week).reshape(7, -1)
    weeks = len(pd.unique(ticks // per_week))
    chances = weeks - (slot < ticks.min() % per_week) - (slot > ticks.max() % per_week)

    days_seen = np.bincount(pd.unique(ticks // seen.shape[1]) % 7, minlength=7)
    day_chances = np.maximum(chances.min(axis=1), days_seen)
    closed_days = _closed(days_seen, day_chances, least=2)
    if not days_seen[5:].any() and day_chances[5:].all() and days_seen[:5].sum() >= 0.8 * day_chances[:5].sum() > 4:
        closed_days[5:] = True  # one weekend is enough
    open_days = days_seen > 0
    closed_times = _closed(seen[open_days].sum(axis=0), chances[open_days].sum(axis=0), least=2)
    is_open = ~closed_days[:, None] & ~closed_times
    is_open[is_open] = ~_closed(seen[is_open], chances[is_open], least=3)  # such as Saturday afternoons
    if is_open.all() or is_open.sum() < 2:
        return None
    return Opening(step=step, slots=tuple((slot[is_open] * step + phase[0]).tolist()))


def _closed(seen: np.ndarray, chances: np.ndarray, least: int) -> np.ndarray:
    offered = chances[seen > 0].sum()
    miss_rate = (offered - seen.sum() + 1) / (offered + 2)
    return (seen == 0) & (chances >= least) & (miss_rate ** np.maximum(chances, 0) * min(len(seen), 50) < 0.05)
