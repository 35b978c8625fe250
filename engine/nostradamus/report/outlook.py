"""What will happen, in a few sentences. The first is the answer."""

import math

import numpy as np
import pandas as pd

from nostradamus.planning.headline import headline, of_all
from nostradamus.report import period_totals
from nostradamus.report.focus import Focus, mean_forecasts
from nostradamus.utils.formatting import count, listing, number, percent, places
from nostradamus.utils.timestamps import DAY

_FLAT = 5  # percent: a series that moves less is called steady
_ENOUGH = 0.8  # of a stretch: with more missing, its average would be of another part of the season


def outlook(focus: Focus) -> list[str]:
    if focus.many and not focus.summary.options.hierarchy:
        whole, moves = of_all(focus.result), _moves(focus)
        if whole and whole.series is None and whole.kind == "total":
            return [f"{whole.text} for all {focus.summary.series:,} series together.", moves, *_change(focus)]
        return [moves, *_change(focus)]
    answer, steps = headline(focus.result, focus.name), len(focus.forecast)
    if answer is None:
        return [_average(focus)]
    lead = f"{focus.label}. {answer.text}." if focus.parents else f"{answer.text}."
    against = _against_the_past(focus, answer.value / (steps if focus.adds_up else 1))
    return [lead, *([f"That is {against}."] if against and not focus.before else []), *_change(focus), *_ends_at(focus)]


def compared(value: float, other: float, name: str) -> str:
    """Such as "4% above last year". A difference is given in units where a share would mean nothing."""
    if other <= 0 or value < 0:
        size = number(abs(value - other)) if value != other else ""
    else:
        size = percent(change) if (change := 100 * abs(value / other - 1)) >= 0.5 else ""
    return f"{size} {'above' if value > other else 'below'} {name}" if size else f"much the same as {name}"


def _ends_at(focus: Focus) -> list[str]:
    """Where the first whole months or years will end."""
    by = period_totals.usual(focus)
    if by not in ("MS", "YS") or not focus.adds_up:
        return []
    table = period_totals.with_comparisons(focus, by)
    if len(table) == 1 and not table["actual"].iloc[0]:  # the answer has said it
        return []
    parts: list[str] = []
    for row in table[table["complete"]].head(2).itertuples():
        parts.append(f"{row.period} {'at' if parts else 'should end at'} {number(row.forecast)}")
        if focus.has_new_data and not math.isnan(row.before):
            parts[-1] += f" ({_moved(row.forecast, row.before)})"
    return [f"{', and '.join(parts)}."] if parts else []


def _moved(now: float, before: float) -> str:
    """As a difference, since two large totals round to the same figure."""
    if abs(now - before) <= 1e-4 * abs(before):
        return "as before the new data"
    return f"{number(abs(now - before), 2)} {'more' if now > before else 'less'} than before the new data"


def _change(focus: Focus) -> list[str]:
    """Against the earlier forecast: how the new values came in or, without any, how the answer has moved."""
    if not (before := focus.before):
        return []
    of = f" for {focus.label}" if focus.many and not focus.summary.options.hierarchy else ""
    if focus.has_new_data:
        met = before.forecast.merge(focus.history.dropna(subset="y"), on="ds")
        if met.empty:
            return []
        actual, expected = met[["y", "forecast"]].agg("sum" if focus.adds_up else "mean")
        span = count(len(met), focus.summary.unit).removeprefix("1 ")
        came = f"{'came to' if focus.adds_up else 'averaged'} {number(actual)}"
        return [f"The latest {span}{of} {came}, {compared(actual, expected, 'the forecast')}."]
    now, then = headline(focus.result, focus.name), headline(before.result, focus.name)
    if not now or not then or now.span != then.span:
        return []
    digits = 3 if number(now.value) != number(then.value) else 4
    subject = f"The forecast{of}, {number(now.value, digits)}," if of else "That"
    original = f"the original forecast of {number(then.value, digits)}"
    return [f"{subject} is {compared(now.value, then.value, original)}."]


def _average(focus: Focus) -> str:
    """For a result of 0.2.0, which has no totals."""
    mean, mae = float(focus.forecast["forecast"].mean()), focus.summary.holdout.mae
    decimals = max(places(mean), min(places(mae, 1), places(mean, 6)) if mae else -99)
    amount, against = number(mean, 3 + decimals - places(mean)), _against_the_past(focus, mean)
    verb = "average" if len(focus.forecast) > 1 else "be"
    return f"Expect the next {_span(focus)} to {verb} about {amount}{f', {against}' if against else ''}."


def _span(focus: Focus) -> str:
    return focus.summary.span.removeprefix("1 ")


def _against_the_past(focus: Focus, mean: float) -> str:
    averages, name = _comparable_past(focus, focus.history)
    previous = float(averages.iloc[0]) if len(averages) else math.nan
    step = focus.timeline.step
    if step >= DAY and len(focus.forecast) * step < 360 * DAY and np.isfinite(focus.last_year).mean() >= _ENOUGH:
        previous, name = float(np.nanmean(focus.last_year)), "the same period last year"
    if math.isnan(previous):
        return ""
    in_units = mean != previous and (previous <= 0 or mean < 0)
    return "on average " * in_units + compared(mean, previous, name)


def _comparable_past(focus: Focus, history: pd.DataFrame) -> tuple[pd.Series, str]:
    """Each series' average over the latest stretch that covers the same part of the season, and its name."""
    summary, steps = focus.summary, len(focus.forecast)
    season = max((each for each in summary.seasons if 2 * each <= len(focus.history)), default=summary.season)
    # Several whole seasons in the horizon outweigh the part of one that is left over.
    back = steps if steps >= 4 * season else -(-steps // season) * season
    name = f"the last {_span(focus)}"
    if back > steps:
        cycle = focus.timeline.cycle(back)
        name = f"the same period {f'one {cycle}' if cycle else count(back, summary.unit)} before"
    # Each series is contiguous, so its end is found without grouping millions of rows.
    names, last = history["unique_id"].to_numpy(), np.ones(len(history), bool)
    last[:-back] = names[:-back] != names[back:]
    ends = history[last]
    age = ends.groupby("unique_id", sort=False, observed=True).cumcount(ascending=False)
    stretch = ends[(age < back) & (age >= back - steps)].groupby("unique_id", observed=True)["y"]
    return stretch.mean().where(stretch.count() >= _ENOUGH * steps), name


def _moves(focus: Focus) -> str:
    after = mean_forecasts(focus.result)
    before, earlier = _comparable_past(focus, focus.result._evidence.history)
    before, ahead = before.reindex(after.index), f"the next {_span(focus)}"
    margin = before.abs() * _FLAT / 100
    moves = {
        "rise": int((after > before + margin).sum()),
        "fall": int((after < before - margin).sum()),
        f"stay within {_FLAT}%": int(((after - before).abs() <= margin).sum()),
    }
    found = [(amount, move) for move, amount in moves.items() if amount]
    if not found:
        return f"{count(len(after), 'series')} are forecast over {ahead}."
    parts = [f"{amount:,}{'' if index else ' series'} to {move}" for index, (amount, move) in enumerate(found)]
    return f"Over {ahead}, expect {listing(parts)}, compared with {earlier}."
