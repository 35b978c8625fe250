"""A result, with one of its series in view."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from nostradamus.record import Record
from nostradamus.report.timeline import TimeAxis
from nostradamus.report.traces import decimals_for
from nostradamus.summary import Summary

RIVALS = ("seasonal_naive", "naive", "pmdarima", "prophet")


def mean_forecasts(result: Record) -> pd.Series:
    return result.forecast.groupby("unique_id", sort=False, observed=True)["forecast"].mean()


def largest_first(result: Record) -> list[str]:
    return list(mean_forecasts(result).abs().sort_values(ascending=False, kind="stable").index)


@dataclass(frozen=True)
class Focus:
    result: Record
    name: str

    @classmethod
    def on(cls, result: Record, name: str | None = None) -> "Focus":
        """The named series or, failing that, the largest."""
        known = name is not None and (result._evidence.series["unique_id"] == name).any()
        return cls(result, name if name is not None and known else largest_first(result)[0])

    @property
    def summary(self) -> Summary:
        return self.result.summary

    @property
    def many(self) -> bool:
        return self.summary.series > 1

    def titled(self, title: str) -> str:
        """The title of a figure that shows this series alone."""
        return f"{title}: {self.name}" if self.many else title

    def rows(self, table: pd.DataFrame) -> pd.DataFrame:
        return table[table["unique_id"] == self.name] if self.many and len(table) else table

    @cached_property
    def history(self) -> pd.DataFrame:
        return self.rows(self.result._evidence.history)

    @cached_property
    def values(self) -> np.ndarray:
        return self.history["y"].to_numpy(float)

    @cached_property
    def forecast(self) -> pd.DataFrame:
        return self.rows(self.result.forecast)

    @cached_property
    def pooled_holdout(self) -> pd.DataFrame:
        """Every series' holdout, with the step and the rivals' forecasts beside it."""
        tables = (self.result.holdout, self.result._evidence.rivals)
        return pd.concat([table.reset_index(drop=True) for table in tables], axis=1)

    @cached_property
    def holdout(self) -> pd.DataFrame:
        return self.rows(self.pooled_holdout)

    @cached_property
    def timeline(self) -> TimeAxis:
        return TimeAxis(self.history["ds"], self.summary.unit)

    @cached_property
    def decimals(self) -> int:
        return decimals_for(self.values)

    def rival_name(self, model: str) -> str:
        """What a rival is called in mid-sentence."""
        if model == "seasonal_naive":
            cycle = self.timeline.cycle(self.summary.season)
            if cycle in ("week", "month", "year"):
                return f"repeating last {cycle}"
            return f"repeating the last {cycle or 'season'}"
        return {"naive": "repeating the last value", "pmdarima": "ARIMA", "prophet": "Prophet"}.get(model, model)
