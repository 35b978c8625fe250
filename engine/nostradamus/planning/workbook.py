"""The sheets of the Excel download."""

from typing import Any

import pandas as pd

from nostradamus.planning import periods
from nostradamus.planning.headline import kind_of
from nostradamus.planning.totals import stock, totals
from nostradamus.record import Record

MOST_PERIODS = 16  # in the horizon, for a period that nobody asked for


def sheets(
    record: Record, by: Any = None, target: float | None = None, lead_time: int | None = None, service_level: float = 95
) -> dict[str, pd.DataFrame]:
    """The forecast, its totals where they make sense or are asked for, the stock if asked for, and the evidence."""
    tables = {"Forecast": record.forecast}
    asked = by is not None or target is not None
    if asked or (record._can_plan and kind_of(record) == "total"):
        tables["Totals"] = totals(record, by, target)
        if not asked and (period := _usual_period(record)):
            tables[f"Totals by {period[1]}"] = totals(record, period[0])
    if lead_time is not None:
        tables["Stock"] = stock(record, lead_time, service_level)
    return tables | {"Holdout": record.holdout, "Models": record.leaderboard}


def _usual_period(record: Record) -> tuple[str, str] | None:
    """The shortest that cuts the horizon into few enough parts."""
    ds = record.forecast["ds"].iloc[: record.summary.options.horizon]
    for alias, name in periods.suggested(record).items():
        if len(pd.Series(0, pd.DatetimeIndex(ds)).resample(alias)) <= MOST_PERIODS:
            return alias, name
    return None
