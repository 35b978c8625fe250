"""What a Takagi-Sugeno model shows: its rules, their number over time, and what is left in its misses."""

import numpy as np

from nostradamus.exhibit import Exhibit
from nostradamus.models.base import History
from nostradamus.models.common.correlations import autocorrelation
from nostradamus.models.fuzzy.takagi_sugeno.rules import Learner, Rules, View
from nostradamus.models.fuzzy.wording import RULES_SHOWN, Wording, sentence

COUNTS_SHOWN = 60
LAGS_SHOWN = 24


def describe(learner: Learner, history: History, view: View) -> list[Exhibit]:
    exhibits = [_rules(learner.rules, view, Wording(view.transform, history.y[-1]))]
    if len(learner.counts) >= 4:
        exhibits += [_counts(learner.counts), _residuals(learner.misses)]
    return exhibits


def _rules(rules: Rules, view: View, words: Wording) -> Exhibit:
    rows = []
    for rule in np.argsort(-rules.weights, kind="stable")[:RULES_SHOWN]:
        centre, spread, slopes = rules.centres[rule], np.sqrt(rules.variances[rule]), rules.slopes[rule]
        regions = view.unscaled(np.column_stack((centre, centre - spread, centre + spread)))
        conditions = [
            f"{words.lag(lag)} is around {words.say(middle)} ({words.say(low)} to {words.say(high)})"
            for lag, (middle, low, high) in zip(view.lags, regions, strict=True)
        ]
        outcome = float(view.unscaled(slopes[0] + slopes[1:] @ centre))
        rows.append(
            (
                sentence(conditions, f"the next {words.noun} is about {words.say(outcome)}"),
                words.figure(outcome),
                round(100 * float(rules.weights[rule]), 1),
                *(round(float(slope), 2) + 0.0 for slope in slopes[1:]),
            )
        )
    unit = "1%" if view.transform.shift is not None else "one unit"
    return Exhibit(
        kind="rules",
        title="Rules",
        caption=f"{len(rows)} of {len(rules)} rules, the most used first. A forecast blends those whose conditions "
        f"fit. A slope is how far a rule's forecast moves when that input rises by {unit}.{words.note()}",
        columns=("rule", f"next {words.noun}", "use, %", *(f"slope on lag {lag}" for lag in view.lags)),
        rows=tuple(rows),
    )


def _counts(counts: tuple[int, ...]) -> Exhibit:
    steps = np.linspace(1, len(counts), min(len(counts), COUNTS_SHOWN)).round().astype(int)
    return Exhibit(
        kind="line",
        title="Number of rules over time",
        caption=f"It learnt one point at a time, with between {min(counts)} and {max(counts)} rules. "
        "A rise means that the series did something new.",
        columns=("points learnt", "rules"),
        rows=tuple((int(step), counts[step - 1]) for step in steps),
    )


def _residuals(misses: tuple[float, ...]) -> Exhibit:
    correlations = autocorrelation(np.array(misses), min(LAGS_SHOWN, len(misses) // 2))
    limit = round(2 / len(misses) ** 0.5, 3)
    return Exhibit(
        kind="line",
        title="Autocorrelation of the misses",
        caption=f"Each miss is one step ahead, before the point was learnt. {(abs(correlations) > limit).sum()} of "
        f"{len(correlations)} lags are outside the limits; more than one in twenty suggests a pattern that it missed.",
        columns=("lag", "autocorrelation", "upper limit", "lower limit"),
        rows=tuple((lag, round(float(value), 3), limit, -limit) for lag, value in enumerate(correlations, 1)),
    )
