"""A forecast by calendar period: totals where values add up, and averages where they do not."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from nostradamus.planning import periods
from nostradamus.planning.totals import totals
from nostradamus.report.focus import Focus
from nostradamus.report.timeline import wall_clock, written
from nostradamus.utils.timestamps import DAY, WEEK

# How a period is written, its length, and how far back the same one was last year.
_YEAR, _WEEKS = pd.DateOffset(years=1), pd.DateOffset(weeks=52)
_PERIODS = {
    "D": ("%a %-d %b %Y", pd.DateOffset(days=1), _WEEKS),
    "W": ("Week of %-d %b %Y", pd.DateOffset(weeks=1), _WEEKS),
    "MS": ("%B %Y", pd.DateOffset(months=1), _YEAR),
    "QS": ("Q%q %Y", pd.DateOffset(months=3), _YEAR),
    "YS": ("%Y", _YEAR, _YEAR),
}


def usual(focus: Focus) -> str | None:
    """The period that people plan such data by; None for the whole horizon."""
    step, offered = focus.timeline.step, periods.suggested(focus.result)
    span = step * len(focus.forecast)
    by = "D" if step < DAY and span <= 2 * WEEK else "MS" if step < WEEK else "QS" if step < 4 * WEEK else "YS"
    return by if by in offered and (by != "D" or span >= DAY / 2) else None


def of(focus: Focus, by: str | None, target: float | None = None, names: Sequence[str] = ()) -> pd.DataFrame:
    """``Result.totals`` of the series in view, or of the named ones, with each period's name in ``period``."""
    table = totals(focus.result, by, target if focus.adds_up else None, list(names) or focus.name)
    if by is None:
        table["period"] = f"Next {focus.summary.span.removeprefix('1 ')}"
    else:
        table["period"] = [written(start, _PERIODS[by][0]) for start in table["ds"]]
    if not focus.adds_up:
        values = [name for name in table if name == "forecast" or name.startswith(("lo-", "hi-"))]
        table[values] = table[values].div(_steps(focus, table), axis=0)
    return table


def _steps(focus: Focus, table: pd.DataFrame) -> np.ndarray:
    """How many values, recorded or forecast, each row sums. A day on which the clocks change has one more or less."""
    history, forecast, counts = focus.result._evidence.history, focus.result.forecast, []
    for name, starts in table.groupby("unique_id", sort=False)["ds"]:
        known = history.loc[(history["unique_id"] == name) & history["y"].notna(), "ds"]
        times = pd.concat([known, forecast.loc[forecast["unique_id"] == name, "ds"]])
        counts.append(np.diff(times.searchsorted(starts), append=len(times)))
    return np.concatenate(counts)


def with_comparisons(focus: Focus, by: str | None, target: float | None = None) -> pd.DataFrame:
    """With ``last_year`` and ``before``, the earlier forecast's figure. Both are NaN unless like is beside like."""
    table = of(focus, by, target)
    table["last_year"] = _last_year(focus, table, by)
    table["before"] = np.nan
    if (before := focus.before) and before.result._can_plan:
        earlier = of(before, by)
        if not focus.forecast["ds"].reset_index(drop=True).equals(before.forecast["ds"].reset_index(drop=True)):
            whole = table["complete"] & (by is not None)
            table["before"] = table["ds"].map(earlier[earlier["complete"]].set_index("ds")["forecast"]).where(whole)
        else:
            table["before"] = earlier["forecast"]
    return table


def _last_year(focus: Focus, table: pd.DataFrame, by: str | None) -> np.ndarray:
    combine = np.sum if focus.adds_up else np.mean
    if by is None:
        return np.array([combine(focus.last_year)])
    found = np.full(len(table), np.nan)
    if by == "MS" and focus.timeline.step >= WEEK:  # four weeks would stand beside five
        return found
    (_, length, back), clock = _PERIODS[by], pd.DatetimeIndex(wall_clock(focus.history["ds"]))
    ahead = wall_clock(focus.forecast["ds"])[0]
    for place, start in enumerate(pd.DatetimeIndex(wall_clock(table["ds"])) - back):
        first, stop = clock.searchsorted([start, start + length])
        begun = first > 0 or clock[0] - start < pd.Timedelta(microseconds=focus.timeline.step)
        if table["complete"].iloc[place] and begun and first < stop and start + length <= ahead:
            found[place] = combine(focus.values[first:stop])
    return found
