"""The forecast itself: the fan chart and the table."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from nostradamus.report import marks, traces
from nostradamus.report.blocks import Chart, Section, Table, TableColumn, Trace
from nostradamus.report.focus import Focus
from nostradamus.report.timeline import TimeAxis
from nostradamus.utils.formatting import count, finite, number, percent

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


def fan(
    title: str,
    history: pd.DataFrame,
    forecast: pd.DataFrame,
    timeline: TimeAxis,
    season: int = 1,
    beside: Sequence[Trace] = (),
) -> Chart:
    """One series' history and forecast, with other lines ``beside`` it. A long history opens on its last part."""
    window = max(4 * len(forecast), min(3 * season, 12 * len(forecast)), 48)
    window = window if len(history) > 1.5 * window else len(history)
    older, recent = (traces.thinned(part, "y", zoom=timeline.zoom) for part in (history[:-window], history[-window:]))
    ahead, levels = traces.thinned(forecast, "forecast", zoom=timeline.zoom), drawn_levels(forecast)
    decimals = traces.decimals_for(np.concatenate([recent["y"], ahead["forecast"]]))

    last = recent.dropna(subset="y").tail(1)
    join = traces.line("Forecast", "forecast", [], [], dash="dot", width=1.5, hoverinfo="skip")
    join |= {"x": traces.listed(last["ds"]) + traces.listed(ahead["ds"].head(1))}
    join |= {"y": traces.listed(last["y"]) + traces.listed(ahead["forecast"].head(1))}
    drawn = [
        *bands(ahead, levels, decimals),
        *traces.observed(pd.concat([older, recent]) if len(older) else recent),
        *beside,
        join,
        traces.line("Forecast", "forecast", ahead["ds"], ahead["forecast"], width=2.5),
    ]
    if window > 100 and len(ahead) > 1:
        drawn[-1]["mode"] = "lines"  # markers would run together
    view = None
    if len(older):
        shown = ahead[["forecast", *(f"{side}-{level}" for level in levels for side in ("lo", "hi"))]]
        values = np.concatenate([recent["y"], shown.to_numpy(float).ravel()])
        ends = pd.concat([recent["ds"].head(1), ahead["ds"].tail(1)])
        ends.iloc[1] += (ends.iloc[1] - ends.iloc[0]) // 50
        view = {"x": traces.listed(ends), "y": [float(np.nanmin(values)), float(np.nanmax(values))]}
    layout = traces.over_time(timeline, decimals)
    layout["meta"]["thinned"] |= len(ahead) < len(forecast)
    caption = (
        "Long stretches are thinned to their highs and lows." if len(history) > window + traces.CHART_POINTS else ""
    )
    return Chart(title=title, caption=caption, traces=drawn, layout=layout, size="large", wide=True, recent=view)


def _beside(focus: Focus) -> list[Trace]:
    """Last year, which is off until asked for unless the season is in doubt, and the earlier forecast."""
    drawn, zoom = [], focus.timeline.zoom
    if np.isfinite(focus.last_year).any():
        rows = traces.thinned(focus.forecast.assign(y=focus.last_year), "y", zoom=zoom)
        drawn.append(traces.line("Last year", "third", rows["ds"], rows["y"], dash="dot", width=1.6))
        drawn[0]["meta"]["off"] = bool(focus.before) or not focus.summary.seasonal_test
    if focus.before:
        rows = traces.thinned(focus.before.forecast, "forecast", zoom=zoom)
        drawn.append(traces.line(focus.before_name, "second", rows["ds"], rows["forecast"], dash="dash", width=1.8))
    for trace in drawn:
        trace["meta"]["beside"] = True  # the opening view makes room for it while it is shown
        trace["mode"] = "markers" if len(trace["x"]) == 1 else "lines"
    return drawn


def fan_chart(focus: Focus) -> Chart:
    summary = focus.summary
    chart = fan(focus.title, focus.history, focus.forecast, focus.timeline, summary.season, _beside(focus))
    chart = marks.with_shades(chart, focus.timeline, marks.left_out(focus))
    if not focus.many or summary.refreshed:  # a refresh has no scores for each series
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
