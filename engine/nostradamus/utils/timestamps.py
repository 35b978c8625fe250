"""Dates as int64 microseconds from 1970, which reach any year and make calendar arithmetic plain NumPy."""

from datetime import tzinfo

import numpy as np
import pandas as pd

SECOND = 1_000_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
WEEK = 7 * DAY
YEAR = 8766 * HOUR
DAY_SECONDS = DAY // SECOND
YEAR_DAYS = YEAR / DAY
MONDAY = -3 * DAY  # 29 December 1969


def start_of(year: int) -> int:
    return int(np.datetime64(year - 1970, "Y").astype("M8[us]").astype(np.int64))


EARLIEST, LATEST = start_of(1), start_of(10_000)


def elapsed(ds: pd.Index) -> np.ndarray:
    """Microseconds in UTC."""
    values = np.asarray(ds.values)
    if values.dtype == "M8[ns]" and not np.isnat(values).any():
        return values.view(np.int64) // 1000  # several times faster than a cast
    return values.astype("M8[us]", copy=False).view(np.int64)


def local(ds: pd.Index) -> np.ndarray:
    """Microseconds on the local clock."""
    return elapsed(ds if getattr(ds.dtype, "tz", None) is None else pd.DatetimeIndex(ds).tz_localize(None))


def naive(micros: np.ndarray) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(micros.view("M8[us]"))


def index(micros: np.ndarray, zone: tzinfo | None = None, *, wall: bool = False) -> pd.DatetimeIndex:
    """Stamps in pandas' usual nanoseconds, unless those would leave too little room."""
    roomy = len(micros) == 0 or (micros.min() >= start_of(1700) and micros.max() < start_of(2100))
    return _zoned(micros, "ns" if roomy else "us", zone, wall)


def like(model: pd.Index, micros: np.ndarray, *, wall: bool) -> pd.DatetimeIndex:
    """Stamps with the unit and zone of ``model``."""
    model = pd.DatetimeIndex(model)
    end = 2262 if model.unit == "ns" else 10_000
    if micros.max(initial=0) >= start_of(end):
        raise OverflowError(f"the year {end - 1}")
    return _zoned(micros, model.unit, model.tz, wall)


def check_reach(micros: float) -> None:
    """Refuse a leap before it can wrap around in int64."""
    if micros > LATEST - EARLIEST:
        raise OverflowError("the year 9999")


def _zoned(micros: np.ndarray, unit: str, zone: tzinfo | None, wall: bool) -> pd.DatetimeIndex:
    ds = pd.DatetimeIndex(micros.view("M8[us]").astype(f"M8[{unit}]"))
    if zone is None:
        return ds
    if wall:
        return ds.tz_localize(zone, ambiguous=np.ones(len(ds), bool), nonexistent="shift_forward")
    return ds.tz_localize("UTC").tz_convert(zone)


def weekday(days: np.ndarray) -> np.ndarray:
    """Monday is 0."""
    return (days + 3) % 7


def first_day(months: np.ndarray) -> np.ndarray:
    """Days from 1970 of the first day of each month, months also being counted from 1970."""
    return months.astype("M8[M]").astype("M8[D]").view(np.int64)


def month_and_day(micros: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Months from 1970, and the day of the month from 1."""
    days = micros // DAY
    months = days.view("M8[D]").astype("M8[M]").view(np.int64)
    return months, days - first_day(months) + 1


def written(ds: pd.Index) -> np.ndarray:
    """Stamps as a person writes them: a time only if some stamp has one, and the offset if there is a zone."""
    if not isinstance(ds, pd.DatetimeIndex):
        return np.asarray(ds).astype(str).astype(object)
    codes, distinct = pd.factorize(ds)
    clock = local(distinct)
    unit = next(name for name, size in (("D", DAY), ("s", SECOND), ("ms", 1000), ("us", 1)) if not (clock % size).any())
    text = [each.replace("T", " ") for each in np.datetime_as_string(clock.view("M8[us]"), unit).tolist()]  # type: ignore[call-overload]
    if ds.tz is not None and unit != "D":
        offsets = ((clock - elapsed(distinct)) // MINUTE).tolist()
        text = [
            f"{each}{'-' if offset < 0 else '+'}{abs(offset) // 60:02}:{abs(offset) % 60:02}"
            for each, offset in zip(text, offsets, strict=True)
        ]
    return np.array([*text, None], dtype=object)[codes]
