"""Draws what a model says of itself, knowing only the kind of exhibit."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle
from typing import Any

import numpy as np

from nostradamus.exhibit import Exhibit
from nostradamus.report import traces
from nostradamus.report.blocks import Block, Chart, Table, TableColumn
from nostradamus.utils.formatting import MISSING, capitalised

_ROWS, _BARS = 100, 12
_LOOKS = (
    ("forecast", "solid", "circle"),
    ("second", "dash", "diamond"),
    ("third", "dashdot", "square"),
    ("fourth", "dot", "x"),
)


def draw(exhibit: Exhibit, *, name_series: bool) -> Block:
    columns = list(zip(*exhibit.rows, strict=True))
    drawer = {"bars": _bars, "line": _plot, "scatter": _plot, "matrix": _matrix}.get(exhibit.kind, _table)
    block = drawer(exhibit, columns)
    title = f"{exhibit.title}: {exhibit.series}" if name_series and exhibit.series is not None else exhibit.title
    return replace(block, title=title, caption=f"{exhibit.caption} {block.caption}".strip())


def _numeric(cells: Sequence[Any]) -> bool:
    return not any(isinstance(cell, str) for cell in cells)


def _floats(cells: Sequence[Any]) -> np.ndarray:
    return np.array([np.nan if cell is None or isinstance(cell, str) else cell for cell in cells], dtype=float)


def _table(exhibit: Exhibit, columns: list[tuple]) -> Table:
    drawn = [
        TableColumn.of_numbers(title, cells[:_ROWS])
        if _numeric(cells)
        else TableColumn.of_text(title, (MISSING if cell is None else str(cell) for cell in cells[:_ROWS]))
        for title, cells in zip(map(capitalised, exhibit.columns), columns, strict=True)
    ]
    rules = exhibit.kind == "rules"
    cut = f"The first {_ROWS} of {len(exhibit.rows):,}." if len(exhibit.rows) > _ROWS else ""
    return Table(title="", caption=cut, columns=drawn, wide=rules or len(drawn) > 4, scrolls=True, sentences=rules)


def _bars(exhibit: Exhibit, columns: list[tuple]) -> Chart:
    values = _floats(columns[1])
    kept = np.sort(np.argsort(-np.nan_to_num(np.abs(values)), kind="stable")[:_BARS])
    # Positions rather than categories: two long labels may be cut to the same text.
    labels = [traces.inert(columns[0][row], 28) for row in kept]
    rows = {"tickvals": list(range(len(kept))), "ticktext": labels, "autorange": "reversed", "showgrid": False}
    hover = "%{x:,.3~r}<extra></extra>"
    drawn = traces.bars("", "forecast", values[kept], np.arange(len(kept)), orientation="h", hovertemplate=hover)
    layout = traces.axes(exhibit.columns[1], x_axis={"showgrid": True}, y_axis=rows, bargap=0.35)
    cut = f"The {_BARS} largest of {len(values):,}." if len(values) > _BARS else ""
    return Chart(title="", caption=cut, traces=[drawn], layout=layout)


def _plot(exhibit: Exhibit, columns: list[tuple]) -> Chart:
    numeric = _numeric(columns[0])
    x = _floats(columns[0]) if numeric else np.array([traces.inert(cell) for cell in columns[0]])
    drawn = []
    for name, cells, (colour, dash, symbol) in zip(exhibit.columns[1:], columns[1:], cycle(_LOOKS), strict=False):
        y = _floats(cells)
        kept = traces.thin(y)
        if exhibit.kind == "line":
            drawn.append(traces.line(name, colour, x[kept], y[kept], dash=dash))
        else:
            drawn.append(traces.dots(name, colour, x[kept], y[kept], symbol=symbol))
    layout = traces.axes(
        exhibit.columns[0],
        exhibit.columns[1] if len(drawn) == 1 else "",
        x_axis=traces.whole_ticks(columns[0]) if all(isinstance(cell, int) for cell in columns[0]) else {},
        hovermode="x unified" if exhibit.kind == "line" else "closest",
    )
    return Chart(title="", traces=drawn, layout=layout)


def _matrix(exhibit: Exhibit, columns: list[tuple]) -> Chart:
    heat = {
        "type": "heatmap",
        "x": [traces.inert(name, 24) for name in exhibit.columns[1:]],
        "y": [traces.inert(label, 24) for label in columns[0]],
        "z": [traces.listed(_floats(row[1:])) for row in exhibit.rows],
        "colorscale": [[0, "@wash"], [1, "@forecast"]],
        # A colour bar, or cells without gaps, would need inline styles, which the security policy forbids.
        "showscale": False,
        "xgap": 1,
        "ygap": 1,
        "texttemplate": "%{z:,.3~r}" if len(columns) <= 13 else "",
        "hovertemplate": "%{y} → %{x}: %{z:,.3~r}<extra></extra>",
    }
    grid = {"type": "category", "showgrid": False, "nticks": 12, "ticks": ""}
    layout = traces.axes("", exhibit.columns[0], x_axis=grid, y_axis=grid)
    return Chart(title="", caption="A stronger colour is a larger value.", traces=[heat], layout=layout, size="medium")
