"""What the user should be told about how the forecast was made."""

from collections.abc import Iterator

import numpy as np

from nostradamus.errors import OUT_OF_TIME
from nostradamus.evaluation import metrics
from nostradamus.notes import Note
from nostradamus.pipeline.log import Log
from nostradamus.pipeline.outputs.holdout import Holdout
from nostradamus.preprocessing.series import LONGEST_HISTORY
from nostradamus.preprocessing.shocks import find_dead_end, find_stock_outs
from nostradamus.selection.plan import Plan

NO_HOLDOUT = Note(text="The history is too short to hold any of it back, so the error is unknown.", kind="warning")


def some_of(names: np.ndarray) -> str:
    listed = ", ".join(map(repr, names[:3]))
    return listed if len(names) <= 3 else f"{listed} and {len(names) - 3:,} more"


def _stopped(plan: Plan) -> Iterator[int]:
    """The series that end in a long run of zeros that is no stock-out."""
    for group in plan.groups:
        for row, one in zip(group.rows, group.series, strict=True):
            recent = one.before(0, LONGEST_HISTORY)
            y, stamps = np.nan_to_num(recent.y) if group.backtest.fill == "zero" else recent.y, recent.stamps
            if find_dead_end(y, stamps, group.final).any() and not find_stock_outs(y, stamps, group.final)[-1]:
                yield int(row)


def forecast_notes(plan: Plan, holdout: Holdout, methods: np.ndarray, log: Log) -> Iterator[Note]:
    span, many = plan.dataset._calendar.span, len(plan.ids) > 1
    if not plan.holdout:
        yield NO_HOLDOUT
    elif plan.holdout.steps < plan.horizon and plan.protocol.tests_horizon:
        yield Note(
            text=f"The history is too short to test a forecast of {span(plan.horizon)}. The holdout covers "
            f"{span(plan.holdout.steps)}, and errors further ahead are likely to be larger.",
            kind="warning",
            option="horizon",
        )
    if plan.holdout and many and (untested := np.isnan(metrics.mean(holdout.point, axis=(1, 2)))).any():
        yield Note(text=f"Too short for the holdout, and so untested: {some_of(plan.ids[untested])}.", kind="warning")
    for method in sorted(set(methods) - {"ensemble"}):
        which = some_of(plan.ids[methods == method]) if many else "The series"
        yield Note(text=f"{which} could not have the full ensemble, and fell back on {method}.", kind="warning")
    if stopped := sorted(_stopped(plan)):
        lead = (
            f"At zero for unusually long: {some_of(plan.ids[stopped])}." if many else "It has been zero unusually long."
        )
        advice = "Bands, totals and stock levels still allow for a return. For what is discontinued, disregard them."
        yield Note(text=f"{lead} {advice}", kind="warning")
    if season := log.seasonal_test:
        usual = holdout.overall(holdout.point)["wape"]
        passed = season.wape is not None and usual is not None and season.wape <= 1.5 * usual
        yield Note(text=season.text, kind="guess" if passed else "warning")
    if wild := [name for name, count in log.discarded.items() if count]:
        text = f"Left out of the blend where its forecast was implausibly far from the history: {', '.join(wild)}."
        yield Note(text=text, kind="repair")
    if too_slow := list(dict.fromkeys(name for group in plan.groups for name in group.too_slow)):
        yield Note(
            text=f"Left out as too slow for what they would add on this much data: {', '.join(too_slow)}.",
            option="models",
        )
    for reason in dict.fromkeys((*plan.skipped.values(), *log.skipped)):
        yield Note(text=reason, kind="warning", option="models")
    if late := [name for name, error in log.errors.items() if error == OUT_OF_TIME]:
        yield Note(text=f"The time limit cut short: {', '.join(late)}.", kind="warning", option="time_limit")
