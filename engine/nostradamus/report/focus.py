"""A result, with one of its series in view."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from nostradamus.hierarchy.structure import ALL
from nostradamus.planning.headline import kind_of
from nostradamus.record import Record
from nostradamus.report.timeline import TimeAxis, wall_clock
from nostradamus.report.traces import decimals_for
from nostradamus.summary import Summary
from nostradamus.utils.formatting import capitalised
from nostradamus.utils.timestamps import WEEK

REFERENCES = ("seasonal_naive", "naive", "pmdarima", "prophet")


def mean_forecasts(result: Record) -> pd.Series:
    return result.forecast.groupby("unique_id", sort=False, observed=True)["forecast"].mean()


def largest_first(result: Record) -> list[str]:
    return list(mean_forecasts(result).abs().sort_values(ascending=False, kind="stable").index)


def shown_name(name: str, hierarchy: bool) -> str:
    """A series' name for people, who read All where a hierarchy has a star."""
    if not hierarchy:
        return name
    return "All" if set(name.split("/")) == {ALL} else re.sub(r"(?<![^/])\*(?![^/])", "All", name)


@dataclass(frozen=True)
class Focus:
    result: Record
    name: str
    view: str = ""  # see TimeAxis
    earlier: Record | None = None  # the forecast that this one updates, or is a scenario of

    @classmethod
    def on(cls, result: Record, name: str | None = None) -> "Focus":
        """The named series or, failing that, the top of a hierarchy or the largest."""
        known = name is not None and (result._evidence.series["unique_id"] == name).any()
        if name is not None and known:
            return cls(result, name)
        nodes = result._evidence.nodes
        return cls(result, largest_first(result)[0] if nodes is None else nodes["unique_id"].iloc[0])

    @cached_property
    def before(self) -> "Focus | None":
        """The same series in the earlier forecast."""
        if self.earlier is None:
            return None
        focus = replace(self, result=self.earlier, earlier=None)
        return focus if len(focus.forecast) and (focus.forecast["unique_id"] == self.name).all() else None

    @property
    def has_new_data(self) -> bool:
        return self.before is not None and self.before.forecast["ds"].iloc[0] != self.forecast["ds"].iloc[0]

    @property
    def before_name(self) -> str:
        return "Previous forecast" if self.has_new_data else "Original forecast"

    @property
    def adds_up(self) -> bool:
        return kind_of(self.result) == "total"

    def label_of(self, name: str) -> str:
        return shown_name(name, self.summary.options.hierarchy)

    @property
    def label(self) -> str:
        return self.label_of(self.name)

    @property
    def title(self) -> str:
        """What is forecast. A sum's name says too little without that."""
        target, data = capitalised(self.summary.target), self.result._dataset
        if self.summary.options.hierarchy and data and len(data.understood.target) == 1:
            return f"{target}: {self.label}"
        return self.label if self.many else target

    @cached_property
    def parents(self) -> list[str]:
        """The sums that this series is part of, from the top down."""
        if (nodes := self.result._evidence.nodes) is None:
            return []
        labels = nodes.set_index("unique_id")
        own = labels.loc[[self.name]].iloc[0]
        return [name for name in labels.index[((labels == own) | (labels == ALL)).all(axis=1)] if name != self.name]

    @property
    def summary(self) -> Summary:
        return self.result.summary

    @property
    def many(self) -> bool:
        return self.summary.series > 1

    def titled(self, title: str) -> str:
        """The title of a figure that shows this series alone."""
        return f"{title}: {self.label}" if self.many else title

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
        """Every series' holdout, with the step and the references' forecasts beside it."""
        tables = (self.result.holdout, self.result._evidence.rivals)
        return pd.concat([table.reset_index(drop=True) for table in tables], axis=1)

    @cached_property
    def holdout(self) -> pd.DataFrame:
        return self.rows(self.pooled_holdout)

    @cached_property
    def timeline(self) -> TimeAxis:
        return TimeAxis(self.history["ds"], self.summary.unit, self.view)

    @cached_property
    def last_year(self) -> np.ndarray:
        """For each forecast step, the value a year before, on the same weekday where steps are short. NaN if none."""
        if not self.timeline.dated:
            return np.full(len(self.forecast), np.nan)
        past = pd.Series(self.values, wall_clock(self.history["ds"]))
        past, ahead = past[~past.index.duplicated()], pd.DatetimeIndex(wall_clock(self.forecast["ds"]))
        if self.timeline.step <= 4 * WEEK:
            return past.reindex(ahead - pd.Timedelta(weeks=52)).to_numpy()
        # The end of February moves, and so does a month's last working day.
        dates = ahead - pd.DateOffset(years=1)
        return past.sort_index().reindex(dates, method="nearest", tolerance=pd.Timedelta(days=5)).to_numpy()

    @cached_property
    def decimals(self) -> int:
        return decimals_for(self.values)

    def reference_name(self, model: str) -> str:
        """What a reference is called in mid-sentence."""
        if model == "seasonal_naive":
            cycle = self.timeline.cycle(self.summary.season)
            if cycle in ("week", "month", "year"):
                return f"repeating last {cycle}"
            return f"repeating the last {cycle or 'season'}"
        return {"naive": "repeating the last value", "pmdarima": "ARIMA", "prophet": "Prophet"}.get(model, model)
