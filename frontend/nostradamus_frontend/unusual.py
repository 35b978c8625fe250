"""A series' anomalies, and the stretches that the user is choosing to ignore.

The stretches are in the page's address, one to a line, until a forecast is made with them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from nostradamus import InputError
from nostradamus.dataset import Dataset
from nostradamus.monitoring.anomalies import find_anomalies
from nostradamus.options import ForecastOptions, Stretch
from nostradamus.report import marks, traces
from nostradamus.report.blocks import Chart
from nostradamus.report.sections.data import history_chart
from nostradamus.report.timeline import TimeAxis
from nostradamus.utils import timestamps
from nostradamus.utils.formatting import fixed

JUDGED = 10_000  # the latest values, which keeps the page quick
_LISTED = 30


class Anomaly(NamedTuple):
    when: str
    value: str
    expected: str
    stretch: str | None  # as the option takes it; None once it is ignored


@dataclass(frozen=True)
class Unusual:
    chart: Chart
    timeline: TimeAxis
    series: str | None  # None where there is only one
    anomalies: list[Anomaly]  # the latest first
    found: int
    stretches: list[Stretch]
    problem: str

    @classmethod
    def of(cls, data: Dataset, name: str, title: str, options: ForecastOptions, ignore: str | None, view: str) -> Self:
        """``ignore`` is the address's, which replaces that of the options."""
        rows = np.flatnonzero(data.frame["unique_id"] == name)
        history, many = data.frame.iloc[rows], len(rows) < len(data.frame)
        timeline = TimeAxis(history["ds"], data._calendar.unit, view)
        stretches, problem = list(options.ignore), ""
        if ignore is not None:
            stretches, problem = _parsed(ignore.split("\n"), history)
        try:
            ignored = marks.ignored(history, stretches)
        except InputError as error:  # the options are those of a forecast of another reading
            stretches, problem, ignored = [], str(error), np.zeros(len(rows), bool)

        judged = rows[-JUDGED:]
        recent = replace(data, frame=data.frame.iloc[judged], _covariates=data._covariates.iloc[judged])
        found = find_anomalies(recent, holidays=options.holidays if timeline.dated else None)
        chart = marks.with_shades(history_chart(title, history, timeline), timeline, {marks.IGNORED: ignored})
        if len(found):
            dots = traces.dots("Unusual", "second", found["ds"], found["y"], symbol="circle-open", size=11)
            dots["marker"]["line"] = {"width": 2}
            chart = replace(chart, traces=[*chart.traces, dots | {"hovertemplate": "Unusual<extra></extra>"}])

        latest, decimals = found.tail(_LISTED)[::-1], traces.decimals_for(history["y"])
        moments, done = timestamps.written(pd.Index(latest["ds"])), latest["ds"].isin(history["ds"][ignored])
        anomalies = [
            Anomaly(
                timeline.label(row.ds),
                fixed(row.y, decimals),
                fixed(row.expected, decimals),
                None if is_ignored else "..".join([moment, moment, *[name] * many]),
            )
            for row, moment, is_ignored in zip(latest.itertuples(), moments, done, strict=True)
        ]
        return cls(chart, timeline, name if many else None, anomalies, len(found), stretches, problem)

    @property
    def lines(self) -> list[str]:
        return ["..".join(stretch) for stretch in self.stretches]


def _parsed(lines: Sequence[str], history: pd.DataFrame) -> tuple[list[Stretch], str]:
    """The stretches that can be used, and what is wrong with the last that cannot."""
    stretches: list[Stretch] = []
    problem = ""
    for line in filter(None, lines):
        try:
            given = ForecastOptions.parse(ignore=[line]).ignore
            marks.ignored(history[:1], [(each[0], each[1]) for each in given])
            stretches += given
        except InputError as error:
            problem = str(error)
    return list(dict.fromkeys(stretches)), problem
