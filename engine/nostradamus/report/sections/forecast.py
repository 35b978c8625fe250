"""The forecast itself: the fan chart and the table."""

from dataclasses import replace

import numpy as np
import pandas as pd

from nostradamus.report import traces
from nostradamus.report.blocks import Chart, Section, Table, TableColumn, Trace
from nostradamus.report.focus import Focus
from nostradamus.report.thinning import CHART_POINTS
from nostradamus.report.timeline import TimeAxis
from nostradamus.utils.formatting import capitalised, count, finite, number, percent

_TABLE_ROWS = 120


def drawn_levels(table: pd.DataFrame) -> list[str]:
    """The levels to draw, widest first: at most two, as more would be a blur."""
    levels = sorted((name[3:] for name in table.columns if name.startswith("lo-")), key=float)
    middle = min(levels[:-1], key=lambda level: abs(float(level) - 80), default=None)
    return [level for level in (*levels[-1:], middle) if level]


def bands(table: pd.DataFrame, levels: list[str], decimals: int) -> list[Trace]:
    colours = ("band-outer", "band-inner")[-len(levels) :]
    return [
        trace
        for level, colour in zip(levels, colours, strict=False)
        for trace in traces.band(
            f"{level}% band", colour, table["ds"], table[f"lo-{level}"], table[f"hi-{level}"], decimals
        )
    ]


def fan(title: str, history: pd.DataFrame, forecast: pd.DataFrame, unit: str, season: int = 1) -> Chart:
    """One series' history and forecast. A long history opens on its last part."""
    window = max(4 * len(forecast), min(3 * season, 12 * len(forecast)), 48)
    window = window if len(history) > 1.5 * window else len(history)
    older, recent = traces.thinned(history.iloc[:-window], "y"), traces.thinned(history.iloc[-window:], "y")
    ahead, levels = traces.thinned(forecast, "forecast"), drawn_levels(forecast)
    decimals = traces.decimals_for(np.concatenate([recent["y"], ahead["forecast"]]))

    last = recent.dropna(subset="y").tail(1)
    join = traces.line("Forecast", "forecast", [], [], dash="dot", width=1.5, hoverinfo="skip")
    join |= {"x": traces.listed(last["ds"]) + traces.listed(ahead["ds"].head(1))}
    join |= {"y": traces.listed(last["y"]) + traces.listed(ahead["forecast"].head(1))}
    drawn = [
        *bands(ahead, levels, decimals),
        *traces.observed(pd.concat([older, recent]) if len(older) else recent),
        join,
        traces.line("Forecast", "forecast", ahead["ds"], ahead["forecast"], width=2.5),
    ]
    if window > 100 and len(ahead) > 1:
        drawn[-1]["mode"] = "lines"  # markers would run together
    view = None
    if len(older):
        shown = ahead[["forecast", *(f"{side}-{level}" for level in levels for side in ("lo", "hi"))]]
        values = np.concatenate([recent["y"], shown.to_numpy(float).ravel()])
        low, high = np.nanmin(values), np.nanmax(values)
        margin = 0.06 * (high - low) or 1
        ends = pd.concat([recent["ds"].head(1), ahead["ds"].tail(1)])
        ends.iloc[1] += (ends.iloc[1] - ends.iloc[0]) // 50
        view = {"x": traces.listed(ends), "y": [float(low - margin), float(high + margin)]}
    layout = traces.over_time(TimeAxis(history["ds"], unit), decimals)
    caption = "Long stretches are thinned to their highs and lows." if len(history) > window + CHART_POINTS else ""
    return Chart(title=title, caption=caption, traces=drawn, layout=layout, size="large", wide=True, recent=view)


def fan_chart(focus: Focus) -> Chart:
    summary = focus.summary
    title = focus.name if focus.many else capitalised(summary.target)
    chart = fan(title, focus.history, focus.forecast, summary.unit, summary.season)
    if not focus.many:
        return chart
    own = focus.rows(focus.result._evidence.series).iloc[0]
    caption = "This series had nothing to be tested on."
    if finite(own["mae"]) is not None:
        share = "" if finite(own["wape"]) is None else f", or {percent(own['wape'])}"
        caption = f"This series was typically off by {number(own['mae'])}{share}."
    if own["method"] != "ensemble":
        caption += f" The ensemble could not forecast it, so {own['method']} did."
    return replace(chart, caption=f"{caption} {chart.caption}".strip())


def numbers_section(focus: Focus) -> Section:
    rows, levels = focus.forecast.head(_TABLE_ROWS), focus.summary.options.levels
    columns = [
        TableColumn.of_text("Date" if focus.timeline.dated else "Step", map(focus.timeline.label, rows["ds"])),
        TableColumn.of_numbers("Forecast", rows["forecast"], decimals=focus.decimals),
        *(
            TableColumn.of_numbers(f"{title} ({level:g}%)", rows[f"{side}-{level:g}"], decimals=focus.decimals)
            for level in levels
            for side, title in (("lo", "Low"), ("hi", "High"))
        ),
    ]
    cut = f"The first {count(len(rows), focus.summary.unit)}. " if len(rows) < len(focus.forecast) else ""
    caption = f"{cut}The CSV and Excel files hold every value, unrounded."
    lead = "The forecast, step by step."
    if levels:
        lead += f" The real value should fall between the {levels[0]:g}% low and high {levels[0]:g} times in 100."
    return Section(lead, [Table(title=focus.titled("Forecast"), caption=caption, columns=columns, wide=True)])
