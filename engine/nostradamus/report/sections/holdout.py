"""How the same procedure did on values that it had not seen."""

import numpy as np
import pandas as pd

from nostradamus.report import diagnostics, traces
from nostradamus.report.blocks import Cell, Chart, Facts, Section, Table, TableColumn, Trace
from nostradamus.report.findings import TIE, gain
from nostradamus.report.focus import REFERENCES, Focus
from nostradamus.report.sections.forecast import bands, drawn_levels
from nostradamus.summary import Comparison
from nostradamus.utils.formatting import capitalised, count, number, percent

_LOOKS = {
    "pmdarima": ("second", "dash"),
    "prophet": ("third", "dashdot"),
    "seasonal_naive": ("fourth", "dot"),
    "naive": ("fourth", "dot"),
}
_SHOWN_STEPS, _SHOWN_WINDOWS = 400, 40


def holdout_section(focus: Focus) -> Section:
    scores, unit = focus.summary.holdout, focus.summary.unit
    if not scores.points:
        return Section("The history is too short to hold any of it out, so this forecast is untested.")
    if refreshed := focus.summary.refreshed:
        lead = (
            f"This forecast keeps the models that were chosen on the data up to {refreshed.searched_to}, and these are "
            "the scores of that test. Run it again to choose and test them afresh."
        )
        return Section(lead, [_alternatives(focus), _scores(focus), _total_scores(focus)])
    lead = f"We hid the end of the history, chose the models without it, and forecast {count(scores.steps, unit)} ahead"
    lead += f" from {scores.windows:,} starting points." if scores.windows > 1 else "."
    lead += " This measures the procedure: the real forecast then learns from the hidden values too."
    tested = focus.holdout["y"].notna().any()
    if not tested:
        lead += f" {focus.label} has no held-out values of its own."
    return Section(
        lead,
        [
            _against_actual(focus) if tested else None,
            _alternatives(focus),
            _scores(focus),
            _total_scores(focus),
            _by_step(focus),
            _residuals(focus) if tested else None,
            _residual_memory(focus),
        ],
    )


def _reference_lines(focus: Focus, table: pd.DataFrame, x: str) -> list[Trace]:
    skipped = "naive" if focus.summary.season > 1 and "seasonal_naive" in table else "seasonal_naive"
    return [
        traces.line(capitalised(focus.reference_name(model)), colour, table[x], table[model], dash=dash, width=1.6)
        | ({"mode": "markers", "marker": {"size": 8, "color": f"@{colour}"}} if len(table) == 1 else {})
        for model, (colour, dash) in _LOOKS.items()
        if model != skipped and model in table and table[model].notna().any()
    ]


def _latest_windows(focus: Focus) -> list[pd.DataFrame]:
    """As many of the last windows as one chart can show clearly, without overlaps."""
    windows = [window for _, window in focus.holdout.groupby("cutoff")]
    earliest = focus.history["ds"].iloc[-_SHOWN_STEPS:].iloc[0]
    shown = [windows.pop()]
    for window in reversed(windows):
        if window["ds"].iloc[0] >= earliest and window["ds"].iloc[-1] < shown[0]["ds"].iloc[0]:
            shown.insert(0, window)
    return shown if focus.summary.holdout.steps == 1 else shown[-_SHOWN_WINDOWS:]


def _against_actual(focus: Focus) -> Chart:
    windows, times = _latest_windows(focus), focus.history["ds"]
    start, end = times.searchsorted(windows[0]["ds"].iloc[0]), times.searchsorted(windows[-1]["ds"].iloc[-1]) + 1
    context = focus.history.iloc[max(start - max((end - start) // 2, 6), 0) : end]
    total = focus.holdout["cutoff"].nunique()
    caption = f"The latest {len(windows)} of {total:,} tests. " if len(windows) < total else ""
    if focus.summary.holdout.steps == 1:
        windows = [pd.concat(windows)]
        caption += "From the upright line on, each point was forecast from the values before it."
    else:
        caption += "Each forecast knew only the values up to the upright line before it."

    levels = drawn_levels(focus.holdout)[-1:]
    zoom = focus.timeline.zoom
    shown = [traces.thinned(window, "forecast", traces.CHART_POINTS // len(windows), zoom) for window in windows]
    drawn = [trace for window in shown for trace in bands(window, levels, focus.decimals)]
    drawn += traces.observed(traces.thinned(context, "y", zoom=zoom))
    for window in shown:
        ours = traces.line("Nostradamus", "forecast", window["ds"], window["forecast"], width=2.5)
        drawn += [ours | ({"mode": "lines"} if len(context) > 80 else {}), *_reference_lines(focus, window, "ds")]
    rule = {"type": "line", "yref": "paper", "y0": 0, "y1": 1, "line": {"color": "@quiet", "width": 1, "dash": "dot"}}
    cutoffs = [traces.listed(window["cutoff"].head(1))[0] for window in windows]
    return Chart(
        title=focus.titled("Forecast against what happened"),
        caption=caption,
        traces=drawn,
        layout=traces.over_time(focus.timeline, focus.decimals, shapes=[rule | {"x0": x, "x1": x} for x in cutoffs]),
        size="medium",
        wide=True,
    )


def _outcome(comparison: Comparison) -> Cell:
    lead = gain(comparison)
    if comparison.status == "pending":
        return Cell("Running", tone="pending")
    if lead is None:
        return Cell("No result", detail=comparison.error or "", tone="plain")
    if abs(lead) < TIE:
        return Cell("Level", tone="plain")
    return (
        Cell(f"Won by {percent(lead)}", tone="good") if lead > 0 else Cell(f"Lost by {percent(-lead)}", tone="caution")
    )


def _alternatives(focus: Focus) -> Table:
    summary = focus.summary
    references = [reference for model in REFERENCES for reference in summary.comparisons if reference.model == model]
    references = [reference for reference in references if reference.model != "seasonal_naive" or summary.season > 1]
    names = [
        Cell(
            capitalised(focus.reference_name(reference.model)),
            detail=f"On {count(reference.series, 'series')}, where ours was {number(reference.our_mae)}"
            if reference.status == "ok" and reference.series < summary.series
            else "",
        )
        for reference in references
    ]
    columns = [
        TableColumn("Method", [Cell("Nostradamus"), *names]),
        TableColumn.of_numbers("MAE", [summary.holdout.mae, *(reference.mae for reference in references)], bars=True),
        TableColumn("Our result", [Cell(""), *map(_outcome, references)]),
    ]
    caption = "The typical error (MAE) on the same held-out values. Smaller is better."
    return Table(title="Against the alternatives", caption=caption, columns=columns, highlight=0)


def _scores(focus: Focus) -> Facts:
    scores = focus.summary.holdout
    facts = [
        ("MAE", Cell(number(scores.mae), detail="The average miss")),
        ("RMSE", Cell(number(scores.rmse), detail="Big misses count more")),
        ("WAPE", Cell(percent(scores.wape), detail="All misses over all values")),
        ("MAPE", Cell(percent(scores.mape), detail="Each miss over its value")),
        ("sMAPE", Cell(percent(scores.smape), detail="The same, but symmetric")),
        ("MASE", Cell(number(scores.mase), detail="1 is a naive guess")),
        *(
            (f"{level}% band", Cell(percent(held), detail="of values inside"))
            for level, held in scores.coverage.items()
        ),
    ]
    return Facts(title="Scores", caption="Averaged over the series." if focus.many else "", facts=facts)


def _total_scores(focus: Focus) -> Facts | None:
    scores, totals = focus.summary.holdout, focus.summary.holdout.totals
    if totals is None or scores.steps < 2 or not focus.adds_up:
        return None
    lean = "Too high" if (totals.bias or 0) > 0 else "Too low"
    facts = [
        ("Off by", Cell(percent(totals.wape), detail=f"or {number(totals.mae)} (MAE)")),
        ("Bias", Cell(percent(totals.bias and abs(totals.bias)), detail=f"{lean}, taken together")),
        *(
            (f"{level}% band", Cell(percent(held), detail="of totals inside"))
            for level, held in totals.coverage.items()
        ),
    ]
    caption = f"On {count(totals.count, 'total')} over {count(scores.steps, focus.summary.unit)}."
    return Facts(title="Scores of the totals", caption=caption, facts=facts, wide=True)


def _by_step(focus: Focus) -> Chart | None:
    pooled = focus.pooled_holdout.dropna(subset="y")
    if pooled["step"].nunique() < 2:
        return None
    # A reference that ran on only some series would be averaged over other values than ours.
    columns = ["forecast", *(model for model in REFERENCES if model in pooled and pooled[model].notna().all())]
    width = -(-int(pooled["step"].max()) // 60)
    steps = (pooled["step"] - 1) // width * width + 1
    errors = pooled[columns].sub(pooled["y"], axis=0).abs().groupby(steps).mean().reset_index()
    ours = traces.line("Nostradamus", "forecast", errors["step"], errors["forecast"], width=2.5)
    caption = f"The average miss at each distance{', over all series' if focus.many else ''}."
    if len(pooled) < 2 * len(errors):
        caption += " Each point is a single test, so expect it to be ragged."
    layout = traces.axes(
        f"Steps ahead ({focus.summary.unit})",
        x_axis=traces.whole_ticks(errors["step"]),
        y_axis={"rangemode": "tozero"},
        hovermode="x unified",
    )
    drawn = [ours, *_reference_lines(focus, errors, "step")]
    return Chart(title="Error by step ahead", caption=caption, traces=drawn, layout=layout, wide=True)


def _misses(focus: Focus) -> pd.DataFrame:
    """One miss for each held-out time, from the latest forecast of it."""
    latest = focus.holdout.sort_values(["ds", "cutoff"]).drop_duplicates("ds", keep="last")
    return latest.assign(miss=latest["y"] - latest["forecast"])


def _residuals(focus: Focus) -> Chart:
    misses = _misses(focus)
    above, below = int((misses["miss"] > 0).sum()), int((misses["miss"] < 0).sum())
    caption = (
        f"Actual minus forecast. The forecast was too low {count(above, 'time')} and too high {count(below, 'time')}."
    )
    shown = traces.thinned(misses, "miss", zoom=focus.timeline.zoom)
    drawn = traces.dots("Actual − forecast", "forecast", shown["ds"], shown["miss"], size=7 if len(shown) < 100 else 4)
    layout = traces.over_time(focus.timeline, traces.decimals_for(shown["miss"]))
    layout["yaxis"] |= {"zeroline": True, "rangemode": "tozero"}
    return Chart(title=focus.titled("Residuals"), caption=caption, traces=[drawn], layout=layout)


def _residual_memory(focus: Focus) -> Chart | None:
    misses = _misses(focus)["miss"].to_numpy(float)
    points = int(np.isfinite(misses).sum())
    if points < 6 or not diagnostics.varies(misses):
        return None
    correlations = diagnostics.acf(misses, min(points // 2, 48))
    caption = (
        "Bars outside the shaded zone mean that misses come in runs, so they add up over time instead of cancelling."
        if np.abs(correlations[1:4]).max() > 1.96 / np.sqrt(points)
        else "The first bars stay in the shaded zone: there is no sign that one miss leads to the next."
    )
    title = focus.titled("Autocorrelation of the residuals")
    return traces.correlogram(title, caption, correlations, points, focus.summary.unit)
