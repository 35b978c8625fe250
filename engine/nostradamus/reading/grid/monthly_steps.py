"""Finding steps of months, and the day of the month that they keep to."""

import numpy as np
import pandas as pd

from nostradamus.calendar import Monthly
from nostradamus.reading.grid.spacing import differences, firsts, intervals, mode, phases
from nostradamus.utils import timestamps
from nostradamus.utils.timestamps import DAY


def fit_months(ds: pd.DatetimeIndex, series: np.ndarray, gaps: np.ndarray) -> tuple[Monthly, np.ndarray] | None:
    """The calendar and each stamp's place on it, by the local clock; None if the stamps do not go by months."""
    wall = timestamps.local(ds)
    months, day = timestamps.month_and_day(wall)
    anchor, share = _best_anchor(ds, series, months, day)
    if share < 1:
        if len(gaps) >= 3 and (gaps % mode(gaps) == 0).mean() > 0.9 and mode(gaps) % (365 * DAY):
            return None  # such as every four weeks
        if share < 0.6:
            anchor = _typical_day(day)
        months = _nearest_months(ds, series, anchor, months)
        if (differences(months, series) == 0).mean() > 0.15:
            return None
    calendar = anchor.model_copy(update={"months": _stride(months, series, exact=share == 1)})
    return calendar, calendar.anchor_days(months, ds) * DAY + usual_time(wall)


def fit_part_months(ds: pd.DatetimeIndex) -> Monthly | None:
    """Two or three fixed days in each month, such as the 15th and the last."""
    wall = timestamps.local(ds)
    day = timestamps.month_and_day(wall)[1]
    ends_month = timestamps.month_and_day(wall + DAY)[1] == 1
    for last in (31, 30):
        days = np.unique(np.where(ends_month, last, day))
        if 2 <= len(days) <= 3 and len(np.unique(wall)) >= 2 * len(days):
            return Monthly(days=tuple(days.tolist()))
    return None


def usual_time(wall: np.ndarray) -> int:
    """The time of day that most stamps have, or midnight."""
    times = wall % DAY
    return mode(times) if (times == mode(times)).mean() > 0.75 else 0


def _best_anchor(
    ds: pd.DatetimeIndex, series: np.ndarray, months: np.ndarray, day: np.ndarray
) -> tuple[Monthly, float]:
    days = timestamps.local(ds) // DAY

    def share(anchor: Monthly) -> float:
        return float((anchor.anchor_days(months, ds) == days).mean())

    plain = [Monthly(days=(each,)) for each in dict.fromkeys((1, 31, int(day.max()), mode(day)))]
    for anchor in plain:
        if share(anchor) == 1:
            return anchor, 1
    weekday = mode(timestamps.weekday(days))
    business_day = mode(np.busday_count(timestamps.first_day(months).view("M8[D]"), days.view("M8[D]"))) + 1
    moving = [Monthly(anchor="business", days=(nth,)) for nth in (-1, min(business_day, 20))]
    if len(days) >= 4:
        moving += [Monthly(anchor="weekday", weekday=weekday, days=(nth,)) for nth in (-1, min(mode(day + 6) // 7, 4))]
    best = max(plain + moving, key=share)
    if share(best) < 1 and series[-1] > 0:
        starts = firsts(series)
        own, origins = Monthly(anchor="own"), ds[starts].repeat(np.diff(starts, append=len(ds)))
        if (own.anchor_days(months, origins) == days).all():
            return own, 1
    return best, share(best)


def _typical_day(day: np.ndarray) -> Monthly:
    typical = round(float(phases(day - 1, np.zeros(len(day), int), 30.5)[0])) + 1
    return Monthly(days=(1 if typical > 30 else typical,))


def _nearest_months(ds: pd.DatetimeIndex, series: np.ndarray, anchor: Monthly, months: np.ndarray) -> np.ndarray:
    """A stamp keeps its own month, unless moving to the nearest anchor spaces the stamps better."""
    days = timestamps.local(ds) // DAY
    distances = [np.abs(anchor.anchor_days(months + move, ds) - days) for move in (-1, 0, 1)]
    nearest = months + np.argmin(distances, axis=0) - 1

    def evenness(candidate: np.ndarray) -> float:
        steps = differences(candidate, series)
        return float((steps == max(mode(steps), 1)).mean()) if len(steps) else 0

    return max(months, nearest, key=evenness)


def _stride(months: np.ndarray, series: np.ndarray, *, exact: bool) -> int:
    steps = intervals(months, series)
    if not len(steps):
        steps = np.diff(np.unique(months))
    if not len(steps):
        return 1
    if (steps % mode(steps) == 0).mean() >= 0.9:
        return mode(steps)
    for usual in (12, 6, 3):
        if not exact and (np.abs(steps - usual) <= usual / 3).mean() >= 0.8:
            return usual
    return int(np.gcd.reduce(steps))
