"""Horizons that end where a calendar period does."""

import numpy as np
import pandas as pd

from nostradamus.dataset import Dataset
from nostradamus.planning.periods import starts_of
from nostradamus.report.timeline import written
from nostradamus.utils import timestamps
from nostradamus.utils.timestamps import DAY, SECOND

_MOST_STEPS = 400
_PERIODS = ((pd.offsets.MonthBegin(), "%B", 2), (pd.offsets.YearBegin(), "%Y", 2))


def period_ends(data: Dataset) -> dict[int, str]:
    """The steps to the end of the coming months and years, each with that period's name, for daily data or coarser."""
    calendar, last = data._calendar, pd.Index(data.frame["ds"].iloc[[data.frame["ds"].argmax()]])
    step = (calendar.step_seconds or 0) * SECOND
    if not DAY <= step < 300 * DAY:
        return {}
    try:
        ahead = timestamps.local(calendar.future(last, min(_MOST_STEPS, int(800 * DAY / step))))
    except ValueError:  # past the last date that can be written
        return {}
    ends: dict[int, str] = {}
    for offset, pattern, wanted in _PERIODS[step > 20 * DAY :]:
        for stop in np.flatnonzero(np.diff(starts_of(ahead, offset, int(ahead[0]))))[:wanted]:
            ends.setdefault(int(stop) + 1, written(timestamps.naive(ahead)[stop], pattern))
    most = data.understood.rows // data.understood.series // 2
    return {steps: name for steps, name in sorted(ends.items()) if steps <= most}


def suggested(data: Dataset, ends: dict[int, str]) -> int:
    """The reader's suggestion, stretched to a period's end if that is near, so that its total is whole."""
    usual = data.understood.suggested_horizon
    if data.understood.known_covariates:
        return usual
    return next((steps for steps in ends if usual <= steps <= 2 * usual + 2 and data._calendar.unit == "day"), usual)
