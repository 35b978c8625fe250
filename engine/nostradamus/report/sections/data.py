"""The history, described."""

import numpy as np
import pandas as pd

from nostradamus.report import diagnostics, marks, traces
from nostradamus.report.blocks import Block, Cell, Chart, Facts, Notes, Section
from nostradamus.report.focus import Focus
from nostradamus.report.timeline import TimeAxis
from nostradamus.utils.formatting import count, fixed, number, p_value, percent

# The latest values that the statistics use, which keeps a page quick on millions of points.
_CORRELATED, _TESTED = 50_000, 5_000
_MARKS, _CYCLES = 300, 8
_READINGS = {
    (True, True): "The series keeps returning to a steady level.",
    (False, False): "The series trends or wanders, so its recent level says more than its long-run average.",
    (True, False): "The series is pulled back after a shock, but the level that it returns to shifts over time.",
    (False, True): "The tests cannot tell whether the series has a steady level.",
}


def data_section(focus: Focus) -> Section:
    times, label, notes = focus.history["ds"], focus.timeline.label, focus.summary.notes
    lead = f"{count(len(times), focus.summary.unit)}, from {label(times.iloc[0])} to {label(times.iloc[-1])}."
    outliers = focus.rows(focus.result._evidence.outliers)
    odd = focus.history[times.isin(outliers["ds"])] if len(outliers) else focus.history.iloc[:0]
    history = history_chart(focus.titled("History"), focus.history, focus.timeline, odd)
    history = marks.with_shades(history, focus.timeline, marks.left_out(focus))
    blocks: list[Block | None] = [history, _summary(focus, len(odd))]
    if diagnostics.varies(focus.values):
        blocks += [_histogram(focus), _seasonal_plot(focus), _stationarity(focus), *_correlograms(focus)]
    blocks.append(Notes(title="What was guessed and repaired", notes=notes, wide=True) if notes else None)
    return Section(f"{focus.label} has {lead}" if focus.many else lead, blocks)


def history_chart(title: str, history: pd.DataFrame, timeline: TimeAxis, outliers: pd.DataFrame | None = None) -> Chart:
    """One series, with its gaps and outliers marked."""
    values, shown = history["y"].to_numpy(float), traces.thinned(history, "y", zoom=timeline.zoom)
    drawn, remarks = traces.observed(shown), []
    if len(shown) < len(history):
        remarks.append(f"{len(history):,} values are thinned to their highs and lows.")
    if len(gaps := np.flatnonzero(np.isnan(values))) and len(gaps) < len(values):
        remarks.append(f"{count(len(gaps), 'value')} missing: gaps are never scored.")
        gaps = gaps[:: -(-len(gaps) // _MARKS)]
        heights = diagnostics.bridged(values)[gaps]
        crosses = traces.dots("Missing", "fourth", history["ds"].iloc[gaps], heights, symbol="x", size=8)
        drawn.append(crosses | {"hovertemplate": "Missing<extra></extra>"})
    if outliers is not None and len(outliers):
        remarks.append(f"{count(len(outliers), 'outlier')}, which the models did not take at face value.")
        marked = traces.thinned(outliers, "y", _MARKS)
        drawn.append(traces.dots("Outlier", "second", marked["ds"], marked["y"], size=9))
    layout = traces.over_time(timeline, traces.decimals_for(shown["y"]))
    return Chart(title=title, caption=" ".join(remarks), traces=drawn, layout=layout, size="medium", wide=True)


def _summary(focus: Focus, outliers: int) -> Facts:
    seen = focus.history["y"].dropna()
    figures = {
        "Lowest": seen.min(),
        "Median": seen.median(),
        "Highest": seen.max(),
        "Average": seen.mean(),
        "Standard deviation": seen.std(),
    }
    facts = [
        *((name, Cell(fixed(value, focus.decimals))) for name, value in figures.items()),
        ("Zeros", Cell(percent(100 * (seen == 0).mean()))),
        ("Values", Cell(f"{len(seen):,}")),
        ("Missing", Cell(f"{len(focus.values) - len(seen):,}")),
        ("Outliers", Cell(f"{outliers:,}")),
    ]
    return Facts(title=focus.titled("Summary"), facts=facts)


def _histogram(focus: Focus) -> Chart:
    seen = focus.values[np.isfinite(focus.values)]
    bins = int(np.clip(np.sqrt(len(seen)), 5, 40))
    if np.ptp(seen) <= 40 and (seen == np.round(seen)).all():
        counts, edges = np.histogram(seen, np.arange(seen.min() - 0.5, seen.max() + 1))
    else:
        counts, edges = np.histogram(seen, bins)
    low, high = (number(value) for value in np.percentile(seen, [25, 75]))
    drawn = traces.bars("Values", "forecast", (edges[1:] + edges[:-1]) / 2, counts)
    layout = traces.axes(focus.summary.target, "Values", x_axis={"hoverformat": ",.3~r"}, bargap=0.06, hovermode="x")
    caption = f"Half of the values lie between {low} and {high}."
    return Chart(title=focus.titled("Histogram"), caption=caption, traces=[drawn], layout=layout)


def _seasonal_plot(focus: Focus) -> Chart | None:
    period, values = focus.summary.season, focus.values
    if period < 2 or len(values) <= period:
        return None
    first, names = focus.timeline.phases(period)
    starts = range(first - period if first else 0, len(values), period)[-_CYCLES:]
    drawn, kept = [], np.arange(0, period, -(-period // 400))
    for age, start in zip(range(len(starts) - 1, -1, -1), starts, strict=True):
        at = start + kept
        cycle = np.where((at >= 0) & (at < len(values)), values[np.clip(at, 0, len(values) - 1)], np.nan)
        name, colour = {0: ("Latest", "forecast"), 1: ("The one before", "actual")}.get(age, ("Earlier", "quiet"))
        since = f"From {focus.timeline.label(focus.history['ds'].iloc[max(start, 0)])}"
        look = {"width": 2.5} if age == 0 else {"width": 1.2, "mode": "lines"}
        drawn.append(traces.line(name, colour, np.array(names)[kept], cycle, **look) | {"name": traces.inert(since)})
    layout = traces.axes(x_axis=traces.phase_axis(kept))
    caption = f"A line for each {focus.timeline.cycle_name(period)}. The more alike they are, the surer the season."
    return Chart(title=focus.titled("Seasonal plot"), caption=caption, traces=drawn, layout=layout)


def _correlograms(focus: Focus) -> list[Chart]:
    values, unit = focus.values[-_CORRELATED:], focus.summary.unit
    points = int(np.isfinite(values).sum())
    if points < 8 or not diagnostics.varies(values):
        return []
    correlations = diagnostics.acf(values, min(points // 2, max(min(3 * focus.summary.season, 200), 36)))
    captions = (
        "How much each value resembles the one so many steps before. Bars in the shaded zone could be chance.",
        "What each lag adds once the nearer ones are known. Tall bars are the lags worth using.",
    )
    titles = map(focus.titled, ("Autocorrelation (ACF)", "Partial autocorrelation (PACF)"))
    return [
        traces.correlogram(title, caption, heights, points, unit)
        for title, caption, heights in zip(
            titles, captions, (correlations, diagnostics.pacf(correlations)), strict=True
        )
    ]


def _stationarity(focus: Focus) -> Facts | None:
    values = diagnostics.bridged(focus.values)[-_TESTED:]
    if len(values) < 20 or not diagnostics.varies(values) or not (adf := diagnostics.adf(values)):
        return None
    kpss = diagnostics.kpss(values)
    returns, steady = adf.p_value < 0.05, kpss.p_value >= 0.05
    adf_p = p_value(adf.p_value)
    kpss_p = {0.01: "< 0.01", 0.1: "> 0.1"}.get(kpss.p_value, p_value(kpss.p_value))
    facts = [
        (
            "Augmented Dickey-Fuller (ADF)",
            Cell(
                "Shocks fade" if returns else "Shocks may last",
                detail=f"Statistic {fixed(adf.statistic, 2)}, p {adf_p}. Under 0.05 rules out a random walk.",
            ),
        ),
        (
            "KPSS",
            Cell(
                "The level holds" if steady else "The level moves",
                detail=f"Statistic {fixed(kpss.statistic, 2)}, p {kpss_p}. Under 0.05 rules out a fixed level.",
            ),
        ),
    ]
    scope = f" Tested on the last {_TESTED:,} values." if len(focus.values) > _TESTED else ""
    return Facts(
        title=focus.titled("Is it stationary?"), caption=_READINGS[returns, steady] + scope, facts=facts, rows=True
    )
