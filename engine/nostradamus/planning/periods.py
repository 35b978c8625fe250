"""Calendar periods, such as months, that a forecast is added up by."""

import re
import warnings

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.tseries.frequencies import to_offset

from nostradamus.calendar import Calendar
from nostradamus.errors import InputError
from nostradamus.record import Record
from nostradamus.utils import timestamps
from nostradamus.utils.timestamps import DAY, SECOND, WEEK, YEAR

Micros = NDArray[np.int64]
_USUAL = {
    "D": ("day", DAY),
    "W": ("week", WEEK),
    "MS": ("month", YEAR / 12),
    "QS": ("quarter", YEAR / 4),
    "YS": ("year", YEAR),
}
_ALIASES = {name: alias for alias, (name, _) in _USUAL.items()}
_RETIRED = {"M": "ME", "Q": "QE", "Y": "YE", "A": "YE", "AS": "YS", "H": "h", "T": "min"}
_LONGEST = 20 * YEAR


def suggested(record: Record) -> dict[str, str]:
    """The usual periods that are longer than the step, by alias, shortest first. None without dates."""
    step = record._dataset._calendar.step_seconds if record._dataset and record._can_plan else None
    return {alias: name for alias, (name, length) in _USUAL.items() if step and length > 1.5 * step * SECOND}


def offset_of(by: object, calendar: Calendar) -> pd.DateOffset:
    """The period that an alias or a word names, if this data can be added up by it."""
    if calendar.step_seconds is None:
        raise InputError("The data has no dates, so it has no calendar periods. Leave out `by`.")
    text = re.sub(r"^(\d*)([A-Z]+)", lambda m: m[1] + _RETIRED.get(m[2], m[2]), _ALIASES.get(str(by).lower(), str(by)))
    try:
        with warnings.catch_warnings(action="ignore"):
            offset = to_offset(by if isinstance(by, pd.DateOffset) else text)
        start = pd.Timestamp("2001-01-01") + offset
        length = (start + 4 * offset - start).total_seconds() / 4
    except (ValueError, OverflowError, TypeError, NotImplementedError):
        length = 0
    if not 0 < length * SECOND <= _LONGEST:
        raise InputError(f"{by!r:.40} is no period. Give a pandas alias: D, W, MS, QS or YS for a day up to a year.")
    if length < 0.95 * calendar.step_seconds:
        raise InputError(
            f"The period {by!r:.40} is shorter than the data's step, a {calendar.unit}. Give a longer one."
        )
    return offset


def starts_of(clock: Micros, offset: pd.DateOffset, origin: int) -> Micros:
    """The start of the period that holds each time; for one before the period of ``origin``, some earlier time.

    All are microseconds on the local clock. Periods of several days, weeks or months are counted from the origin's.
    """
    midnight = origin // DAY * DAY
    if isinstance(offset, pd.offsets.Tick | pd.offsets.Day):
        length = offset.nanos // 1000
        return (clock - midnight) // length * length + midnight
    # pandas names a week, and periods such as ME, by the last day.
    late = DAY if isinstance(offset, pd.offsets.Week) or type(offset).__name__.endswith("End") else 0
    first, last = timestamps.naive(np.array([midnight - late, clock.max(initial=origin)]))
    edges = timestamps.local(pd.date_range(offset.base.rollback(first), last, freq=offset, unit="us")) + late
    return np.append(edges[0] - 1, edges)[np.searchsorted(edges, clock, side="right")]
