"""The verdict: how far to trust a forecast, in plain words."""

import math
from dataclasses import dataclass, replace

from nostradamus.notes import Note
from nostradamus.record import Record
from nostradamus.report.blocks import Tone
from nostradamus.report.focus import REFERENCES, Focus
from nostradamus.report.outlook import outlook
from nostradamus.summary import Comparison, SeasonalTest
from nostradamus.utils.formatting import capitalised, count, listing, number, percent

TIE = 2  # percent: errors this close are called level
_MUCH_WORSE = 1.5  # times the holdout's error
_FAR_OUT = 10  # percent, of a season's total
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
    return [" ".join(outlook(focus)), *map(str, findings(focus))]


def findings(focus: Focus) -> list[Finding]:
    scores = focus.summary.holdout
    if not scores.points or scores.mae is None:
        rest = " how accurate this is: no values could be held out for a test. Treat it as a rough guide."
        return [Finding("The history is too short to tell", rest, "caution")]
    found = [_error(focus), *_totals(focus), *_comparisons(focus), *_coverage(focus), *_doubts(focus)]
    if test := focus.summary.seasonal_test:
        return [_season(test, scores.wape), *unticked(found, ", in another season")]
    # A refresh has only the scores of its search, which may have been in any season.
    return unticked(found) if focus.summary.refreshed else found


def unticked(found: list[Finding], qualifier: str = "") -> list[Finding]:
    """The same findings, with none marked as good."""
    return [
        replace(each, rest=f"{each.rest.removesuffix('.')}{qualifier}.", tone="plain") if each.tone == "good" else each
        for each in found
    ]


def _season(test: SeasonalTest, usual_wape: float | None) -> Finding:
    lead = "The coming season is unlike the test."
    if not test.tested or test.wape is None or test.bias is None:
        return Finding(lead, " It could not be tested, so allow for larger errors than these.", "caution")
    lean = f"{percent(abs(test.bias))} too {'high' if test.bias > 0 else 'low'}"
    rest = f" Tried on the same dates last year, it was typically off by {percent(test.wape)}, and {lean} in total."
    worse = test.wape > _MUCH_WORSE * (usual_wape or 0) or abs(test.bias) > _FAR_OUT
    return Finding(lead, rest, "caution" if worse else "plain")


def warnings(focus: Focus) -> list[Note]:
    """Those that the verdict has not given."""
    told = focus.summary.seasonal_test and focus.summary.seasonal_test.text
    return [note for note in focus.summary.notes if note.kind == "warning" and note.text != told]


def _totals(focus: Focus) -> list[Finding]:
    scores = focus.summary.holdout
    if not focus.adds_up or scores.steps < 2 or not scores.totals or not scores.totals.wape:
        return []
    tests = "in one test" if scores.totals.count == 1 else f"in {scores.totals.count:,} tests"
    lead = f"Totals were off by {percent(scores.totals.wape)}"
    return [Finding(lead, f" over {count(scores.steps, focus.summary.unit)}, {tests}.")]


def _error(focus: Focus) -> Finding:
    scores = focus.summary.holdout
    where = f" on {count(scores.points, 'value')} that the models had not seen"
    where += f", averaged over {count(focus.summary.series, 'series')}." if focus.many else "."
    if scores.mae == 0:
        return Finding("Exactly right", where, "good")
    share = "" if scores.wape is None else f", or {percent(scores.wape)},"
    return Finding(f"Typically off by {number(scores.mae)}{share}", where)


def gain(comparison: Comparison) -> float | None:
    """By what percentage of the larger error ours is the smaller; negative when the reference's is."""
    ours, theirs = comparison.our_mae, comparison.mae
    if comparison.status != "ok" or ours is None or theirs is None:
        return None
    return 100 * (theirs - ours) / max(theirs, ours) if max(theirs, ours) > 0 else 0


def _against(focus: Focus, comparison: Comparison) -> Finding:
    name, lead = focus.reference_name(comparison.model), gain(comparison)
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


def _comparisons(focus: Focus) -> list[Finding]:
    references = {comparison.model: comparison for comparison in focus.summary.comparisons}
    # One naive reference is enough, unless the other has something to confess.
    if "naive" in references and "seasonal_naive" in references:
        if focus.summary.season == 1 or gain(references["seasonal_naive"]) is None:
            del references["seasonal_naive"]
        elif (gain(references["naive"]) or 0) >= TIE:
            del references["naive"]
    ordered = [references[model] for model in REFERENCES if model in references]
    found = [_against(focus, reference) for reference in ordered if reference.status != "pending"]
    if waiting := [focus.reference_name(reference.model) for reference in ordered if reference.status == "pending"]:
        rest = f" {'is' if len(waiting) == 1 else 'are'} still running, for comparison. The forecast will not change."
        found.append(Finding(listing(waiting), rest, "pending"))
    return found


def _coverage(focus: Focus) -> list[Finding]:
    scores = focus.summary.holdout
    if not scores.coverage:
        return []
    level = min(scores.coverage, key=lambda level: abs(float(level) - 80))
    held, claimed = scores.coverage[level], float(level)
    lead, rest = f"{percent(held)} of the test values", f" fell inside the {level}% band"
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
