"""Public holidays as covariates, counted in the period that holds them."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from nostradamus.calendar import Calendar
from nostradamus.errors import InputError
from nostradamus.models.base import Array
from nostradamus.models.common.calendar_features import DAY_SECONDS


def holidays_of(code: str, years: Iterable[int] = ()) -> Any:
    import holidays

    country, _, region = code.upper().partition("-")
    if not country.isalpha() or len(country) not in (2, 3):
        country = "??"
    try:
        return holidays.country_holidays(country, subdiv=region or None, years=years, expand=False)
    except NotImplementedError:
        raise InputError(
            f"No holidays are known for {code!r}. Give an ISO country code such as BR or US, or a region such as US-CA."
        ) from None


def holiday_columns(code: str, ds: pd.Index, calendar: Calendar) -> dict[str, Array]:
    starts, ends = (bound.to_numpy().astype("datetime64[s]").astype("int64") for bound in calendar.period_bounds(ds))
    first, last = (
        np.array([starts.min(), ends.max()]).astype("datetime64[s]").astype("datetime64[Y]").astype(int) + 1970
    )
    years = range(max(first, 1), min(last + 1, 9999) + 1)
    days = np.array(sorted(holidays_of(code, years)), dtype="datetime64[D]").astype("int64")

    first_days, last_days = starts // DAY_SECONDS, (ends - 1) // DAY_SECONDS

    def count(marked: Array) -> Array:
        return (np.searchsorted(marked, last_days, "right") - np.searchsorted(marked, first_days)).astype(float)

    if (calendar.step_seconds or 0) > DAY_SECONDS:
        return {"holidays": count(days)}
    return {"holiday": count(days), "day before a holiday": count(days - 1), "day after a holiday": count(days + 1)}
