"""Many series: each one's error, worst first."""

from collections.abc import Callable
from dataclasses import replace

import pandas as pd

from nostradamus.record import Record
from nostradamus.report.blocks import Cell, Section, Table, TableColumn
from nostradamus.report.focus import Focus, largest_first, mean_forecasts
from nostradamus.report.sections.forecast import fan_chart
from nostradamus.utils.formatting import finite, fixed, places

# What the table can be ordered by, and its name for people.
ORDERS = {
    "wape": "Worst first, in percent",
    "mae": "Worst first, in units",
    "mase": "Worst first, by MASE",
    "level": "Largest first",
    "name": "By name",
}
_REPORT_ROWS, _REPORT_CHARTS = 200, 3


def ordered(result: Record, order: str = "wape", search: str = "") -> pd.DataFrame:
    scores = result._evidence.series
    scores = scores.assign(level=mean_forecasts(result).reindex(scores["unique_id"]).to_numpy())
    if search:
        scores = scores[scores["unique_id"].astype(str).str.casefold().str.contains(search.casefold(), regex=False)]
    if order == "name":
        return scores.sort_values("unique_id", key=lambda names: names.astype(str).str.casefold())
    return scores.sort_values(order, ascending=False, kind="stable")


def _each_rounded(title: str, values: pd.Series) -> TableColumn:
    """Series differ in size, so no one number of decimals suits a column."""
    return TableColumn(title, [Cell(fixed(value, places(value)), finite(value)) for value in values], numeric=True)


def series_table(scores: pd.DataFrame, focus: Focus, link: Callable[[str], str] | None = None) -> Table:
    names = list(scores["unique_id"])
    cells = [
        Cell(
            focus.label_of(name),
            detail="" if method == "ensemble" else f"Forecast by {method}",
            link=link(name) if link else None,
        )
        for name, method in zip(names, scores["method"], strict=True)
    ]
    columns = [
        TableColumn("Series", cells),
        TableColumn.of_numbers("Off by (WAPE)", scores["wape"], decimals=1, suffix="%", bars=True),
        _each_rounded("In units (MAE)", scores["mae"]),
        _each_rounded("Average forecast", scores["level"]),
        TableColumn.of_numbers(
            "MASE", scores["mase"], decimals=2, hint="Holdout MAE over a naive forecast's usual miss"
        ),
        TableColumn.of_numbers("History", scores["points"], decimals=0, hint="Values in the series"),
    ]
    if focus.summary.refreshed:  # which tests nothing
        columns = [
            column for column in columns if any(cell.value is not None or not column.numeric for cell in column.cells)
        ]
    highlight = names.index(focus.name) if focus.name in names else None
    return Table(title="Error of each series", columns=columns, highlight=highlight, sortable=not link, wide=True)


def series_section(focus: Focus) -> Section:
    """For the report, which cannot hold every chart: the largest series and the worst."""
    scores = ordered(focus.result)
    names = [*largest_first(focus.result)[: _REPORT_CHARTS + 1], *scores["unique_id"].head(_REPORT_CHARTS)]
    charts = [
        replace(fan_chart(Focus(focus.result, name)), size="small", wide=False)
        for name in dict.fromkeys(names)
        if name != focus.name
    ]
    table = series_table(scores.head(_REPORT_ROWS), focus)
    cut = f"The worst {_REPORT_ROWS} of {len(scores):,}. " if len(scores) > _REPORT_ROWS else "Worst first. "
    table = replace(table, caption=cut + "A dash means that there was nothing to score.", scrolls=True)
    lead = f"The largest series and those that were hardest to forecast. The chapters below look at {focus.label}."
    return Section(lead, [*charts, table])
