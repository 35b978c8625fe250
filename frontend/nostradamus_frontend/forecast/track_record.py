"""Past forecasts, drawn over what then happened."""

import pandas as pd
from sqlalchemy.orm import Session

from nostradamus.monitoring.accuracy import LiveAccuracy
from nostradamus.planning.inputs import prepare
from nostradamus.report import traces
from nostradamus.report.blocks import Block, Cell, Chart, Facts, Table, TableColumn
from nostradamus.report.focus import Focus
from nostradamus.report.sections.forecast import bands, drawn_levels
from nostradamus.report.timeline import TimeAxis
from nostradamus.utils.formatting import number, percent
from nostradamus_backend import cache
from nostradamus_backend.db.tables import Job
from nostradamus_frontend.forecast.lineage import Lineage


def blocks(session: Session, lineage: Lineage, focus: Focus) -> list[Block | None]:
    if not lineage.same_series or not lineage.dataset.accuracy:
        return []
    past = cache.past_forecasts(session, lineage.dataset, focus.name)
    overall = LiveAccuracy.model_validate(lineage.dataset.accuracy)
    return [_chart(session, lineage, focus, past), _scores(overall, focus), _each(past, focus)]


def _chart(session: Session, lineage: Lineage, focus: Focus, past: list[tuple[Job, pd.DataFrame]]) -> Chart | None:
    history = focus.history
    if lineage.behind:
        options = focus.summary.options.model_copy(update={"ignore": ()})
        history = focus.rows(prepare(cache.dataset(session, lineage.dataset), options).history)
    met = [rows[rows["ds"] <= history["ds"].max()] for _, rows in past]
    if not (met := [rows for rows in met if len(rows)]):
        return None
    start = history["ds"].searchsorted(min(rows["ds"].iloc[0] for rows in met))
    shown = history[max(start - max((len(history) - start) // 2, 12), 0) :]
    timeline = TimeAxis(shown["ds"], focus.summary.unit, focus.view)
    last, *older = (traces.thinned(rows, "forecast", zoom=timeline.zoom) for rows in met)
    drawn = [
        *bands(last, drawn_levels(last)[-1:], focus.decimals),
        *(traces.line("Older forecasts", "quiet", rows["ds"], rows["forecast"], width=1.5) for rows in older),
        *traces.observed(traces.thinned(shown, "y", zoom=timeline.zoom)),
        traces.line("The last forecast", "forecast", last["ds"], last["forecast"], width=2.5),
    ]
    title, layout = focus.titled("Past forecasts and what happened"), traces.over_time(timeline, focus.decimals)
    return Chart(title=title, traces=drawn, layout=layout, size="medium", wide=True)


def _lean(bias: float | None) -> str:
    return f"{number(abs(bias))} too {'high' if bias > 0 else 'low'}" if bias else "Neither way"


def _scores(live: LiveAccuracy, focus: Focus) -> Facts:
    facts = [
        ("Typically off by", Cell(number(live.mae), detail=f"The test promised {number(live.promised_mae)}")),
        (
            "On balance",
            Cell(number(live.bias and abs(live.bias)), detail=f"Too {'high' if (live.bias or 0) > 0 else 'low'}"),
        ),
        *(
            (
                f"Inside the {level}% band",
                Cell(percent(held), detail=f"The test promised {percent(live.promised_coverage.get(level))}"),
            )
            for level, held in live.coverage.items()
        ),
    ]
    caption = f"On {live.points:,} forecast values{', over all series' if focus.many else ''}."
    return Facts(title="All forecasts together", caption=caption, facts=facts)


def _each(past: list[tuple[Job, pd.DataFrame]], focus: Focus) -> Table | None:
    scored = [(rows, LiveAccuracy.model_validate(job.accuracy)) for job, rows in past if job.accuracy and len(rows)]
    if not (scored := [(rows, live) for rows, live in scored if live.points]):
        return None
    scores = [live for _, live in scored]
    columns = [
        TableColumn.of_text("Forecast from", (focus.timeline.label(rows["ds"].iloc[0]) for rows, _ in scored)),
        TableColumn.of_numbers("Off by", (live.mae for live in scores), bars=True),
        TableColumn.of_text("On balance", (_lean(live.bias) for live in scores)),
        TableColumn(
            "Verdict",
            [Cell("Worse", tone="caution") if live.worse else Cell("Normal", tone="plain") for live in scores],
        ),
    ]
    return Table(title="Each forecast", caption="The latest first.", columns=columns)
