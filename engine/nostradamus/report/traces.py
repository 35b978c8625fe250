"""Plotly traces and axes, as plain JSON-safe dictionaries."""

import html
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from nostradamus.report.blocks import Chart, Trace
from nostradamus.report.diagnostics import varies
from nostradamus.report.timeline import TimeAxis, Zoom, wall_clock
from nostradamus.utils.formatting import places

Values: TypeAlias = pd.Series | np.ndarray | Sequence[Any]
CHART_POINTS = 2000
_MARKED = 40  # a line of so few points shows each of them
_SHADES = 100


def inert(text: object, limit: int = 60) -> str:
    """Plotly renders tags in its labels, so every text from a user passes through here."""
    text = str(text)
    return html.escape(text if len(text) <= limit else text[: limit - 1] + "…", quote=False)


def listed(values: Values) -> list[Any]:
    array = wall_clock(values) if isinstance(values, pd.Series) else np.asarray(values)
    if array.dtype.kind == "M":
        whole_seconds = (array == array.astype("datetime64[s]")).all()
        return list(np.datetime_as_string(array, unit="s" if whole_seconds else "ms").tolist())
    if array.dtype.kind == "f":
        return [float(f"{value:.10g}") if np.isfinite(value) else None for value in array.tolist()]
    return list(array.tolist())


def _trace(name: str, colour: str, shape: str, x: Values, y: Values, **style: Any) -> Trace:
    key = {"label": name, "colour": colour, "shape": shape}
    return {"type": "scatter", "name": inert(name), "meta": key, "x": listed(x), "y": listed(y), **style}


def line(name: str, colour: str, x: Values, y: Values, *, dash: str = "solid", width: float = 2, **more: Any) -> Trace:
    style = {
        "mode": "lines+markers" if len(y) <= _MARKED and dash == "solid" else "lines",
        "line": {"color": f"@{colour}", "width": width, "dash": dash},
        "marker": {"size": 2.5 * width},
    }
    return _trace(name, colour, dash, x, y, **style | more)


def dots(name: str, colour: str, x: Values, y: Values, *, symbol: str = "circle", size: int = 7, **more: Any) -> Trace:
    marker = {"color": f"@{colour}", "size": size, "symbol": symbol}
    return _trace(name, colour, "dot-mark", x, y, mode="markers", marker=marker, **more)


def bars(name: str, colour: str, x: Values, y: Values, **more: Any) -> Trace:
    return _trace(name, colour, "area", x, y, type="bar", marker={"color": f"@{colour}"}, **more)


def band(name: str, colour: str, x: Values, low: Values, high: Values, decimals: int) -> list[Trace]:
    edge = {"mode": "lines", "line": {"width": 0, "color": f"@{colour}"}}
    hover = f"%{{customdata:,.{decimals}f}} to %{{y:,.{decimals}f}}"
    fill: Trace = {"fill": "tonexty", "fillcolor": f"@{colour}", "customdata": listed(low), "hovertemplate": hover}
    if len(x) == 1:  # an area needs two points, so one step gets a bar from bound to bound
        reach = {"symmetric": False, "array": [0], "arrayminus": listed(np.asarray(high) - np.asarray(low))}
        fill["error_y"] = {**reach, "color": f"@{colour}", "thickness": 14, "width": 0}
    return [
        _trace(name, colour, "area", x, low, hoverinfo="skip", **edge),
        _trace(name, colour, "area", x, high, **edge, **fill),
    ]


def thin(values: np.ndarray, limit: int = CHART_POINTS) -> np.ndarray:
    """At most ``limit`` indices: both ends, and the lowest and highest value of each stretch.

    A stretch with nothing observed keeps one index, so that a long gap stays a gap.
    """
    size = len(values)
    if size <= limit:
        return np.arange(size)
    width = -(-size // (limit // 2 - 1))
    stretches = np.pad(values.astype(float), (0, -size % width), constant_values=np.nan).reshape(-1, width)
    missing = np.isnan(stretches)
    starts = np.arange(0, size, width)
    lowest = starts + np.where(missing, np.inf, stretches).argmin(axis=1)
    highest = starts + np.where(missing, -np.inf, stretches).argmax(axis=1)
    return np.unique(np.concatenate([[0, size - 1], lowest, highest]))


def thinned(frame: pd.DataFrame, column: str, limit: int = CHART_POINTS, zoom: Zoom | None = None) -> pd.DataFrame:
    """The outline of the whole, and as many rows again from the stretch that is zoomed in on."""
    values = frame[column].to_numpy(float)
    kept = thin(values, limit)
    if zoom and len(kept) < len(values):
        clock = wall_clock(frame["ds"])
        inside = np.flatnonzero((clock >= zoom[0]) & (clock <= zoom[1]))
        kept = np.union1d(kept, inside[thin(values[inside], limit)])
    return frame.iloc[kept]


def observed(history: pd.DataFrame, name: str = "Actual", colour: str = "actual") -> list[Trace]:
    """The history, with a faint line across its gaps so that a lone value between two of them shows."""
    width = 1.75 if len(history) < 400 else 1.1
    actual = line(name, colour, history["ds"], history["y"], width=width)
    if not history["y"].isna().any():
        return [actual]
    bridge = {"mode": "lines", "connectgaps": True, "line": {"color": "@quiet", "width": 1, "dash": "dot"}}
    return [actual | bridge | {"hoverinfo": "skip"}, actual]


def decimals_for(values: Values) -> int:
    """Enough decimals to see the series move."""
    array = np.asarray(values, dtype=float)
    array = array[np.isfinite(array)]
    if not len(array):
        return 0
    return min(max(places(float(np.ptp(array) / 2 if varies(array) else array[0])), 0), 15)


def over_time(timeline: TimeAxis, decimals: int, **more: Any) -> dict[str, Any]:
    x = {"type": "date", "hoverformat": timeline.pattern} if timeline.dated else {"hoverformat": ",d"}
    meta = {"thinned": len(timeline.times) > CHART_POINTS}  # so the page asks for more points after a zoom
    return {"xaxis": x, "yaxis": {"hoverformat": f",.{decimals}f"}, "hovermode": "x unified", "meta": meta, **more}


def shaded(times: pd.Series, inside: np.ndarray, label: str) -> list[dict[str, Any]]:
    """A rectangle behind each of the last runs of marked steps, half a step wider so that a single one shows."""
    clock = wall_clock(times)
    half = np.diff(clock).min() / 2 if len(clock) > 1 else 0
    edges = np.flatnonzero(np.diff(inside, prepend=False, append=False)).reshape(-1, 2)[-_SHADES:]
    look = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "layer": "below", "fillcolor": "@shade"}
    look |= {"line": {"width": 1, "color": "@shade"}, "name": label}
    spans = (listed(np.array([clock[first] - half, clock[stop - 1] + half])) for first, stop in edges)
    return [look | {"x0": x0, "x1": x1} for x0, x1 in spans]


def axes(x: str = "", y: str = "", *, x_axis: dict | None = None, y_axis: dict | None = None, **more: Any) -> dict:
    return {
        "xaxis": {"title": {"text": inert(x)}, **(x_axis or {})},
        "yaxis": {"title": {"text": inert(y)}, "hoverformat": ",.4~r", **(y_axis or {})},
        **more,
    }


def phase_axis(names: np.ndarray) -> dict[str, Any]:
    """The steps of a season. Ticks divide it evenly where they can: a week of hours gets one for each day."""
    parts = next((parts for parts in (7, 6, 4, 5) if len(names) % parts == 0), 6)
    return {"type": "category", **({"nticks": 13} if len(names) <= 12 else {"dtick": len(names) // parts})}


def whole_ticks(values: Iterable[float]) -> dict[str, Any]:
    """Keeps a short axis of counts from showing 1.5."""
    known = list(values)
    return {"dtick": 1} if known and max(known) - min(known) < 8 else {}


def correlogram(title: str, caption: str, correlations: np.ndarray, points: int, unit: str) -> Chart:
    lags, chance = np.arange(1, len(correlations)), 1.96 / np.sqrt(points)
    zone = {"type": "rect", "xref": "paper", "x0": 0, "x1": 1, "y0": -chance, "y1": chance, "layer": "below"}
    zone |= {"fillcolor": "@band-outer", "line": {"width": 0}}
    layout = axes(
        f"Lag ({unit})",
        x_axis=whole_ticks(lags),
        y_axis={"range": [-1.05, 1.05], "hoverformat": ".2f", "zeroline": True},
        shapes=[zone],
        bargap=0.45,
        hovermode="x unified",
    )
    return Chart(title=title, caption=caption, traces=[bars(title, "forecast", lags, correlations[1:])], layout=layout)
