"""The models ranked over many series, and which differences are more than luck."""

from dataclasses import replace

import numpy as np

from nostradamus.record import Record
from nostradamus.report import traces
from nostradamus.report.blocks import Block, Cell, Chart, Heading, Table, TableColumn, Trace
from nostradamus.report.ranking import ALPHA, Ranking, rank_models
from nostradamus.utils.formatting import count, p_value


def ranking_blocks(result: Record) -> list[Block]:
    ranking = rank_models(result._evidence.model_scores) if result.summary.series > 1 else None
    if ranking is None:
        return []
    reading = "the models really differ" if ranking.differs else "the differences could be luck"
    caption = (
        f"The models are ranked by holdout {ranking.measure.upper()} on each of {count(ranking.series, 'series')}. "
        f"By the Friedman test, {reading} (p {p_value(ranking.friedman_p)})."
    )
    heading = Heading(title="Which models are really better?", caption=caption)
    return [heading, _critical_difference(ranking), _against_time(ranking, result), _table(ranking)]


def _critical_difference(ranking: Ranking) -> Chart:
    """Each model hangs from the axis at its mean rank, and the bars lie across those lines, just under the axis."""
    ranks = dict(zip(ranking.models, ranking.mean_ranks, strict=True))
    left, right = np.floor(ranking.mean_ranks[0] - 0.2), np.ceil(ranking.mean_ranks[-1] + 0.2)
    rows = 0.5 * len(ranking.groups) + 1 + np.arange(len(ranks))
    quietly: Trace = {"mode": "lines", "hoverinfo": "skip", "meta": None}
    drawn = [
        traces.line("", "quiet", [rank, rank, left], [0, row, row], width=1, **quietly)
        for rank, row in zip(ranks.values(), rows, strict=True)
    ]
    for depth, group in enumerate(ranking.groups, 1):
        ends = [ranks[group[0]] - 0.06, ranks[group[-1]] + 0.06]
        drawn.append(traces.line("", "actual", ends, [0.5 * depth] * 2, width=4, **quietly))
    names = [traces.inert(model) for model in ranks]
    hover = "%{text}: %{x:.2f}<extra></extra>"
    drawn.append(traces.dots("", "forecast", ranking.mean_ranks, rows, size=9, text=names, hovertemplate=hover))
    layout = traces.axes(
        "Mean rank (1 is best)",
        x_axis={"side": "top", "range": [left, right], "ticks": "outside", "tickcolor": "@quiet"},
        y_axis={"range": [float(rows[-1]) + 0.6, 0], "tickvals": rows.tolist(), "ticktext": names, "showgrid": False},
        margin={"t": 52, "b": 4},
    )
    caption = "Models that a thick bar joins cannot be told apart (Wilcoxon tests with Holm's correction, at 5%)."
    chart = Chart(title="Critical-difference diagram", caption=caption, traces=drawn, layout=layout, size="large")
    return chart if rows[-1] < 20 else replace(chart, size="tall")


def _against_time(ranking: Ranking, result: Record) -> Chart:
    spent = result.leaderboard.set_index("model")["seconds"].reindex(ranking.models).to_numpy(float)
    seconds, ranks = np.maximum(np.nan_to_num(spent), 0.001), np.array(ranking.mean_ranks)
    names = np.array([traces.inert(model) for model in ranking.models])
    # The models are in order of rank, so one is unbeaten when it is quicker than all before it.
    unbeaten = seconds == np.minimum.accumulate(seconds)
    hover = "%{text}: rank %{y:.2f} in %{x:.2~r} s<extra></extra>"
    drawn = [
        traces.dots(name, colour, seconds[kept], ranks[kept], size=9, text=names[kept].tolist(), hovertemplate=hover)
        | {
            "mode": "markers+text",
            "textposition": side,
            "textfont": {"color": "@muted", "size": 11},
            "cliponaxis": False,
        }
        for name, colour, kept, side in (
            ("Best for its time", "forecast", unbeaten, "top center"),
            ("Others", "quiet", ~unbeaten, "bottom center"),
        )
        if kept.any()
    ]
    span = [float(np.log10(seconds.min())) - 0.4, float(np.log10(seconds.max())) + 0.4]
    layout = traces.axes(
        "Seconds spent",
        "Mean rank",
        x_axis={"type": "log", "dtick": 1 if span[1] - span[0] > 2 else "D2", "tickformat": ",~r", "range": span},
        y_axis={"autorange": "reversed"},
    )
    caption = "Higher is more accurate, and further left is quicker. The ensemble's time is that of all the models."
    return Chart(title="Accuracy against time", caption=caption, traces=drawn, layout=layout, size="large")


def _table(ranking: Ranking) -> Table:
    verdicts = [
        Cell(f"{'Worse' if ranking.differs and p < ALPHA else 'Too close to call'} (p {p_value(p)})")
        for p in ranking.pairwise_p[0][1:]
    ]
    columns = [
        TableColumn.of_text("Model", ranking.models),
        TableColumn.of_numbers("Mean rank", ranking.mean_ranks, decimals=2),
        TableColumn.of_numbers(f"Mean {ranking.measure.upper()}", ranking.mean_errors),
        TableColumn(f"Against {ranking.models[0]}", [Cell(""), *verdicts]),
    ]
    return Table(title="Ranks", columns=columns, highlight=0, wide=True)
