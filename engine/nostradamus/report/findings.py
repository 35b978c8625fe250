"""The verdict: what will happen and how far to trust it, in plain words."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from nostradamus.record import Record
from nostradamus.report.blocks import Tone
from nostradamus.report.focus import RIVALS, Focus, mean_forecasts
from nostradamus.summary import Comparison
from nostradamus.utils.formatting import capitalised, count, fixed, listing, number, percent, places

TIE = 2  # percent: errors this close are called level
_FLAT = 5  # percent: a series that moves less is called steady
_FEW_POINTS = 8  # a holdout of fewer values is an anecdote


@dataclass(frozen=True)
class Finding:
    """A sentence, split where its emphasis ends."""

    lead: str
    rest: str
    tone: Tone = "plain"

    def __str__(self) -> str:
        return self.lead + self.rest


def verdict(result: Record) -> list[str]:
    """What will happen, then how far to trust it."""
    focus = Focus.on(result)
    return [outlook(focus), *map(str, findings(focus))]


def outlook(focus: Focus) -> str:
    """The forecast's average, against the latest stretch of history that covers the same part of the season."""
    summary, steps = focus.summary, len(focus.forecast)
    season = max((each for each in summary.seasons if 2 * each <= len(focus.history)), default=summary.season)
    back = -(-steps // season) * season
    ahead = f"the next {summary.span.removeprefix('1 ')}"
    earlier = f"the last {summary.span.removeprefix('1 ')}"
    if back > steps:
        cycle = focus.timeline.cycle(back)
        earlier = f"the same period {f'one {cycle}' if cycle else count(back, summary.unit)} before"

    history = _ends(focus, back)
    age = history.groupby("unique_id", sort=False, observed=True).cumcount(ascending=False)
    stretch = history[(age < back) & (age >= back - steps)].groupby("unique_id", observed=True)["y"]
    # With much of the stretch missing, its average would be of another part of the season.
    before = stretch.mean().where(stretch.count() >= 0.8 * steps)
    after = mean_forecasts(focus.result)
    if focus.many:
        return _outlook_of_many(before.reindex(after.index), after, ahead, earlier)

    mean, previous = float(after.iloc[0]), float(before.iloc[0]) if len(before) else math.nan
    decimals = max(places(mean), min(places(summary.holdout.mae, 1), places(mean, 6)) if summary.holdout.mae else -99)
    amount = number(mean, 3 + decimals - places(mean))
    sentence = f"Expect {ahead} to {'average' if steps > 1 else 'be'} about {amount}"
    if math.isnan(previous):
        return f"{sentence}."
    if previous <= 0 or mean < 0:
        return f"{sentence}, against {fixed(previous, focus.decimals)} in {earlier}."
    change = 100 * (mean / previous - 1)
    if abs(change) < 0.5:
        return f"{sentence}, much the same as {earlier}."
    return f"{sentence}, {percent(abs(change))} {'above' if change > 0 else 'below'} {earlier}."


def _ends(focus: Focus, steps: int) -> pd.DataFrame:
    """The last steps of every series. Each is contiguous, so this avoids grouping millions of rows."""
    history = focus.result._evidence.history
    if not focus.many:
        return history.tail(steps)
    names = history["unique_id"].to_numpy()
    last = np.ones(len(names), bool)
    last[:-steps] = names[:-steps] != names[steps:]
    return history[last]


def _outlook_of_many(before: pd.Series, after: pd.Series, ahead: str, earlier: str) -> str:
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


def findings(focus: Focus) -> list[Finding]:
    scores = focus.summary.holdout
    if not scores.points or scores.mae is None:
        rest = " how accurate this is: no values could be held out for a test. Treat it as a rough guide."
        return [Finding("The history is too short to tell", rest, "caution")]
    return [_error(focus), *_rivals(focus), *_coverage(focus), *_doubts(focus)]


def _error(focus: Focus) -> Finding:
    scores = focus.summary.holdout
    where = f" on {count(scores.points, 'value')} that the models had not seen"
    where += f", averaged over {count(focus.summary.series, 'series')}." if focus.many else "."
    if scores.mae == 0:
        return Finding("Exactly right", where, "good")
    share = "" if scores.wape is None else f", or {percent(scores.wape)},"
    return Finding(f"Typically off by {number(scores.mae)}{share}", where)


def gain(comparison: Comparison) -> float | None:
    """By what percentage of the larger error ours is the smaller; negative when the rival's is."""
    ours, theirs = comparison.our_mae, comparison.mae
    if comparison.status != "ok" or ours is None or theirs is None:
        return None
    return 100 * (theirs - ours) / max(theirs, ours) if max(theirs, ours) > 0 else 0


def _against(focus: Focus, comparison: Comparison) -> Finding:
    name, lead = focus.rival_name(comparison.model), gain(comparison)
    if lead is None:
        return Finding(
            f"{capitalised(name)} could not be compared", f": {(comparison.error or 'no forecast').rstrip('.')}."
        )
    part = f", on {count(comparison.series, 'series')}" if comparison.series < focus.summary.series else ""
    if abs(lead) < TIE:
        return Finding("About level", f" with {name}{part}.")
    if lead > 0:
        return Finding(f"{percent(lead)} better", f" than {name}{part}.", "good")
    return Finding(f"{capitalised(name)} did better", f": its error was {percent(-lead)} smaller{part}.", "caution")


def _rivals(focus: Focus) -> list[Finding]:
    rivals = {comparison.model: comparison for comparison in focus.summary.comparisons}
    # One naive rival is enough, unless the other has something to confess.
    if "naive" in rivals and "seasonal_naive" in rivals:
        if focus.summary.season == 1 or gain(rivals["seasonal_naive"]) is None:
            del rivals["seasonal_naive"]
        elif (gain(rivals["naive"]) or 0) >= TIE:
            del rivals["naive"]
    ordered = [rivals[model] for model in RIVALS if model in rivals]
    found = [_against(focus, rival) for rival in ordered if rival.status != "pending"]
    if waiting := [focus.rival_name(rival.model) for rival in ordered if rival.status == "pending"]:
        rest = f" {'is' if len(waiting) == 1 else 'are'} still running, for comparison. The forecast will not change."
        found.append(Finding(listing(waiting), rest, "pending"))
    return found


def _coverage(focus: Focus) -> list[Finding]:
    scores = focus.summary.holdout
    if not scores.coverage:
        return []
    level = min(scores.coverage, key=lambda level: abs(float(level) - 80))
    held, claimed = scores.coverage[level], float(level)
    lead, rest = f"{percent(held)} of held-out values", f" fell inside the {level}% band"
    # Chance alone moves the share by about this much.
    slack = max(7, 1.5 * math.sqrt(claimed * (100 - claimed) / scores.points))
    if held < claimed - slack:
        return [Finding(lead, f"{rest}, so allow for more than the band shows.", "caution")]
    if held > claimed + slack:
        return [Finding(lead, f"{rest}, so the band may be wider than it needs to be.")]
    return [Finding(lead, f"{rest}.", "good")]


def _doubts(focus: Focus) -> list[Finding]:
    summary, scores = focus.summary, focus.summary.holdout
    doubts = []
    if scores.points < _FEW_POINTS:
        rest = f" for sure: these figures rest on {count(scores.points, 'value')}."
        doubts.append(Finding("The history is too short to tell", rest, "caution"))
    if scores.steps < (summary.options.horizon or 0):
        rest = f", as the history is too short to test {summary.span}. Later errors are likely to be larger."
        doubts.append(Finding(f"Tested only {count(scores.steps, summary.unit)} ahead", rest, "caution"))
    return doubts
