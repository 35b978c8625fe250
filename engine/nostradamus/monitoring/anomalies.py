"""Values that the rest of their series would not lead one to expect."""

from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np
import pandas as pd
from dateutil.easter import easter
from pydantic import Field
from scipy.special import stdtrit

from nostradamus import reading
from nostradamus.calendar import Calendar
from nostradamus.dataset import Dataset
from nostradamus.errors import InputError
from nostradamus.models.base import Array
from nostradamus.monitoring.expectation import Keys, expect, roughly, typical
from nostradamus.options import Options
from nostradamus.preprocessing.seasons import seasons_of
from nostradamus.preprocessing.series import LONGEST_HISTORY
from nostradamus.reading.options import ReadKeywords
from nostradamus.utils import timestamps
from nostradamus.utils.holidays import named_days
from nostradamus.utils.timestamps import DAY, SECOND, WEEK, YEAR

FEWEST_VALUES = 12
FREEDOM = 50  # degrees, at most: errors have heavier tails than a normal curve
MOST_LABELS = 12
COLUMNS = ["y", "expected", "lo", "hi", "score"]


class AnomalyOptions(Options):
    level: float = Field(99.9, ge=50, le=99.99999)
    holidays: str | None = Field(None, max_length=12)


def anomalies(
    data: Any, level: float = 99.9, *, holidays: str | None = None, **options: Unpack[ReadKeywords]
) -> pd.DataFrame:
    """Find the values that a forecast made without them would not expect.

    A season, a peak that comes every year, a covariate's effect and a lasting change of level are no anomalies.
    A series needs 12 values to be judged.

    Parameters
    ----------
    data : Dataset, path, bytes, file object, DataFrame or Series
        The history. The options of `read` may be given here too.
    level : float, default 99.9
        The percentage of ordinary values that the band should hold. A lower one finds more.
    holidays : str, optional
        A country or region whose public holidays are expected to matter.

    Returns
    -------
    pandas.DataFrame
        A row for each anomaly: unique_id, ds, y, expected, lo and hi (the band), and score (its distance from what was
        expected, in standard deviations).

    Raises
    ------
    InputError
        If the data or an option cannot be used.

    Examples
    --------
    >>> list(nostradamus.anomalies("examples/sales.csv").columns)
    ['unique_id', 'ds', 'y', 'expected', 'lo', 'hi', 'score']
    """
    AnomalyOptions.parse(level=level, holidays=holidays)  # before a large file is read
    return find_anomalies(reading.read(data, **options), level, holidays)


def find_anomalies(
    dataset: Dataset, level: float = 99.9, holidays: str | None = None, series: str | Sequence[str] | None = None
) -> pd.DataFrame:
    asked, frame, calendar = AnomalyOptions.parse(level=level, holidays=holidays), dataset.frame, dataset._calendar
    places = frame.groupby("unique_id", sort=False).indices
    names = list(places) if series is None else [series] if isinstance(series, str) else series
    if unknown := [name for name in names if name not in places]:
        raise InputError(f"There is no series {unknown[0]!r:.80}.")
    ds, y = pd.Index(frame["ds"]), frame["y"].to_numpy()
    y = np.nan_to_num(y) if dataset.understood.fill == "zero" else y
    days = _holiday_flags(asked.holidays, ds, calendar) if asked.holidays else []
    found, figures = [np.empty(0, dtype=int)], [np.empty((0, len(COLUMNS)))]
    for name in names:
        # A long series is judged in parts, so that memory stays small and its seasons may change.
        for rows in np.array_split(places[name], -(-len(places[name]) // (5 * LONGEST_HISTORY))):
            if np.count_nonzero(~np.isnan(y[rows])) >= FEWEST_VALUES:
                inputs = np.column_stack([_inputs(dataset._covariates, rows), *(each[rows] for each in days)])
                with np.errstate(all="ignore"):
                    odd, table = _judge(y[rows], ds[rows], inputs, calendar, asked.level)
                found.append(rows[odd])
                figures.append(table[odd])
    table = frame.iloc[np.concatenate(found)][["unique_id", "ds"]].reset_index(drop=True)
    return pd.concat([table, pd.DataFrame(np.concatenate(figures), columns=COLUMNS)], axis=1)


def _holiday_flags(code: str, ds: pd.Index, calendar: Calendar) -> list[Array]:
    """Mark the steps that hold each holiday, and those that hold the day before or after any."""
    starts, ends = (timestamps.local(bound) for bound in calendar.period_bounds(ds))
    firsts, lasts = starts // DAY, (ends - 1) // DAY
    named = named_days(code, int(firsts.min()), int(lasts.max()))
    days, names = np.array(list(named), dtype=np.int64), np.array(list(named.values()))
    marked = [*(days[names == name] for name in np.unique(names)), days - 1, days + 1]
    return [np.searchsorted(each, lasts, "right") > np.searchsorted(each, firsts) for each in marked]


def _inputs(covariates: pd.DataFrame, rows: Any) -> Array:
    columns = [np.empty((len(rows), 0))]
    for name in covariates:
        values = covariates[name].iloc[rows]
        if values.dtype == "category":
            columns += [(values == label).to_numpy(float) for label in values.value_counts().index[:MOST_LABELS]]
        else:
            columns.append(values.ffill().bfill().fillna(0).to_numpy(float))
    table = np.column_stack(columns)
    return table[:, np.ptp(table, axis=0) > 0]


def _calendars(ds: pd.Index, calendar: Calendar) -> list[Keys]:
    """Ways for a date to recur: by its day of the year or month, as the nth such weekday of its month, or by Easter."""
    if not isinstance(ds, pd.DatetimeIndex) or not 60 <= (step := calendar.step_seconds or 0) < 366 * 86_400:
        return []
    days, time = np.divmod(timestamps.local(ds), DAY)
    months, day = timestamps.month_and_day(days * DAY)
    if step * SECOND > 2 * WEEK:
        return [months % 12 * 32 + day * (step < 27 * 86_400)]
    years, year = np.unique(months // 12 + 1970, return_inverse=True)
    since_easter = days - np.array([easter(int(each)) for each in years], dtype="M8[D]").astype(np.int64)[year]
    of_year = days - timestamps.first_day(months - months % 12)
    if step * SECOND > DAY:  # the week that holds a date starts on another day each year
        width = round(step / 86_400)
        return [(of_year + shift) // width for shift in (0, 2, 4, 6)] + [since_easter // width]
    left = timestamps.first_day(months + 1) - days
    weekdays = months % 12 * 7 + timestamps.weekday(days)
    keys = [months % 12 * 32 + day, day, left, since_easter, weekdays * 5 + (left - 1) // 7]
    # The day after a fourth Thursday is the fourth or the fifth Friday, so weeks are also counted from the 2nd and 5th.
    keys += [weekdays * 6 + (day + 7 - first) // 7 for first in (1, 2, 5)]
    return [key * DAY + time for key in keys]


def _judge(y: Array, ds: pd.Index, inputs: Array, calendar: Calendar, level: float) -> tuple[Any, Array]:
    """Whether each value is an anomaly, and a row of COLUMNS for each."""
    seen = y[~np.isnan(y)]
    lowest, size = seen.min(), np.abs(seen).max()
    seasons = seasons_of(y[-LONGEST_HISTORY:], calendar.seasons)
    whole, amounts = not (seen % 1).any(), lowest >= 0
    # Where zeros come at any time, they are no surprise, and only the sizes of the other values are judged.
    if amounts and np.mean(seen == 0) > (0.6 if seasons else 0.3):
        y, seasons = np.where(y > 0, y, np.nan), []
        if np.count_nonzero(seen) < FEWEST_VALUES // 2:
            return np.zeros(len(y), dtype=bool), np.zeros((len(y), len(COLUMNS)))
    # A month or a year that is no whole number of steps is left to the calendars.
    months = np.array(seasons) * (calendar.step_seconds or 0) * SECOND / (YEAR / 12)
    drifting = (months > 0.9) & (np.abs(months - months.round()) < 0.1) & (np.abs(months - months.round()) > 1e-6)
    seasons = np.array(seasons, dtype=int)[~drifting].tolist()
    calendars, offset = _calendars(ds, calendar), 0.375 if whole else 0.01 * np.nanmean(np.abs(y))

    def scaled(values: Array, power: float) -> Array:
        return values if power == 1 else np.sqrt(values + offset) if power else np.log(values + offset)

    def unscaled(values: Array, power: float) -> Array:
        return values if power == 1 else ((values.clip(min=0) ** 2 if power else np.exp(values)) - offset).clip(min=0)

    def misfit(power: float) -> float:
        """By likelihood: the scale on which the errors are most alike in size."""
        slope = 0 if power == 1 else np.nanmean(np.log((power or 1) * (y + offset) ** (power - 1)))
        values = scaled(y, power)
        return float(np.log(typical(values - roughly(values, seasons, inputs)) + 1e-300) - slope)

    # Logarithms would hide a large value among small counts.
    powers = (1,) if not amounts or size == lowest else (1, 0.5) if whole and np.nanmedian(y) < 20 else (1, 0.5, 0)
    power = min(powers, key=misfit)
    values = scaled(y, power)
    fit = expect(values, seasons, inputs, calendars)
    expected = unscaled(fit.value, power)
    # Rounding alone is never an anomaly.
    least = scaled(expected + (0.5 if whole else 1e-6 * size), power) - scaled(expected, power)
    deviation = np.maximum(fit.deviation, least)
    reach = deviation * stdtrit(min(FREEDOM, np.count_nonzero(~np.isnan(y)) / 3), 0.5 + level / 200)
    miss = values - fit.value
    # A value that fits the level before it or the level after it is the edge of a change, and no anomaly.
    odd = (np.abs(miss) > reach) & (np.sign(miss) * (values - fit.alternatives) > 0.6 * reach).all(axis=0)
    low, high = unscaled(fit.value - reach, power), unscaled(fit.value + reach, power)
    return odd, np.column_stack((y, expected, low.clip(min=0) if amounts else low, high, np.abs(miss) / deviation))
