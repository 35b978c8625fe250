"""What drives the forecast: trend, seasons, covariates, and each model's own account."""

from dataclasses import replace

import numpy as np

from nostradamus.exhibit import Exhibit
from nostradamus.report import diagnostics, traces
from nostradamus.report.blocks import Block, Cell, Chart, Heading, Section, Table, TableColumn
from nostradamus.report.focus import Focus
from nostradamus.report.sections.exhibits import draw
from nostradamus.report.sections.models import describe
from nostradamus.utils.formatting import count, listing, number, percent

_ROLES = {"known": "Known ahead", "past": "Past only", "holidays": "Holidays"}


def why_section(focus: Focus) -> Section:
    seasons = [season for season in focus.summary.seasons if season > 1]
    names = listing([focus.timeline.cycle(season) or count(season, focus.summary.unit) for season in seasons])
    lead = f"The pattern repeats every {names}." if seasons else "No repeating season was found."
    values = diagnostics.bridged(focus.values)
    visible = [season for season in seasons if len(values) >= 2 * season]
    shapes: list[Block | None] = []
    if len(values) >= 8 and diagnostics.varies(values):
        shapes = [_trend(focus, values, max(visible, default=1)), *(_season(focus, values, each) for each in visible)]
    return Section(lead, [*shapes, _covariates(focus), *_accounts(focus)])


def _trend(focus: Focus, values: np.ndarray, season: int) -> Chart:
    # Whole seasons, so that they cancel, and enough of them to be smooth on a long history.
    window = season * max(len(values) // (40 * season), 1) if season > 1 else max(len(values) // 10, 3)
    smooth = focus.history.assign(trend=diagnostics.moving_average(values, window)).dropna(subset="trend")
    ends, label = smooth.iloc[[0, -1]], focus.timeline.label
    first, last = (f"{number(row.trend)} around {label(row.ds)}" for row in ends.itertuples())
    caption = f"The average over {count(window, focus.summary.unit)} went from {first} to {last}."
    smooth = traces.thinned(smooth, "trend", zoom=focus.timeline.zoom)
    drawn = [
        *traces.observed(traces.thinned(focus.history, "y", zoom=focus.timeline.zoom), colour="quiet"),
        traces.line("Trend", "forecast", smooth["ds"], smooth["trend"], width=2.5, mode="lines"),
    ]
    layout = traces.over_time(focus.timeline, focus.decimals)
    return Chart(title=focus.titled("Trend"), caption=caption, traces=drawn, layout=layout)


def _season(focus: Focus, values: np.ndarray, period: int) -> Chart:
    relative = bool(values.min() > 0)
    first, names = focus.timeline.phases(period)
    profile = np.roll(diagnostics.seasonal_profile(values, period, relative=relative), -first)
    effect, write = (100 * (profile - 1), percent) if relative else (profile, number)
    high, low = (f"step {names[at]}" if names[at].isdigit() else names[at] for at in (effect.argmax(), effect.argmin()))
    caption = (
        f"The high is {high}, {write(effect.max())} above the trend; the low is {low}, {write(-effect.min())} below."
    )
    kept = traces.thin(effect, 400)
    shown = np.array(names)[kept]
    layout = traces.axes(
        x_axis=traces.phase_axis(shown),
        y_axis={"zeroline": True, **({"ticksuffix": "%", "hoverformat": "+.1f"} if relative else {})},
        hovermode="x unified",
    )
    drawn = traces.bars("Against the trend", "forecast", shown, effect[kept])
    title = focus.titled(f"A typical {focus.timeline.cycle_name(period)}")
    return Chart(title=title, caption=caption, traces=[drawn], layout=layout)


def _covariates(focus: Focus) -> Table | None:
    uses, gain = focus.summary.covariates, focus.summary.covariate_gain
    if not uses:
        return None
    caption = ""
    if gain is not None and abs(gain) >= 0.5:
        caption = f"With them all, the holdout error was {percent(abs(gain))} {'lower' if gain >= 0 else 'higher'}."
    columns = [
        TableColumn("Input", [Cell(use.name, detail=_ROLES[use.role]) for use in uses]),
        TableColumn(
            "Status", [Cell("Used", tone="good") if use.used else Cell("Not used", tone="plain") for use in uses]
        ),
        TableColumn.of_text("What it does", (use.reason for use in uses)),
    ]
    return Table(title="Other columns and holidays", caption=caption, columns=columns, wide=True)


def _accounts(focus: Focus) -> list[Block]:
    """The exhibits, by model, the heaviest first. Of those made for each series, the one in view is preferred."""
    chosen: dict[str, dict[str, Exhibit]] = {}
    for exhibit in focus.summary.exhibits:
        titles = chosen.setdefault(exhibit.model, {})
        if exhibit.rows and (exhibit.title not in titles or exhibit.series == focus.name):
            titles[exhibit.title] = exhibit
    board = focus.result.leaderboard
    weights = dict(zip(board["model"], board["weight"].astype(float).fillna(0), strict=True))
    brief: list[Block] = []
    long: list[Block] = []
    for model in sorted(filter(chosen.get, chosen), key=lambda model: -weights.get(model, 1)):
        drawn = [draw(exhibit, name_series=focus.many) for exhibit in chosen[model].values()]
        if model not in weights or model == "ensemble":
            brief += drawn
            continue
        part = f"makes {percent(100 * weights[model])} of" if weights[model] else "is not part of"
        part = f"This model {part} the forecast."
        if len(drawn) == 1:
            brief.append(replace(drawn[0], title=f"{drawn[0].title} ({model})", caption=f"{drawn[0].caption} {part}"))
        else:
            long += [Heading(title=f"Inside {model}", caption=f"{describe(model)}. {part}"), *drawn]
    brief.sort(key=lambda block: block.wide)  # so that the narrow ones pair up
    return [Heading(title="What the models look at"), *brief, *long] if brief else long
