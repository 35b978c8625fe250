"""What a fuzzy tree shows: the rule behind each point, its rules by level, its inputs, and its mistakes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nostradamus.exhibit import Exhibit
from nostradamus.models.base import Array
from nostradamus.models.fuzzy.sets import Partition
from nostradamus.models.fuzzy.tree.inputs import Input
from nostradamus.models.fuzzy.tree.set_tree import Condition, SetTree
from nostradamus.models.fuzzy.wording import Wording, sentence
from nostradamus.utils import formatting

STEPS_SHOWN = 48
RULES_PER_LEVEL = 6
INPUTS_SHOWN = 12
CLASSES_SHOWN = 10

_WEEKDAYS = "Monday Tuesday Wednesday Thursday Friday Saturday Sunday"
_MONTHS = "January February March April May June July August September October November December"
_NAMED = {"weekday": dict(enumerate(_WEEKDAYS.split())), "month": dict(enumerate(_MONTHS.split(), 1))}


def _between(subject: str, low: str | None, high: str | None) -> str:
    if low and high:
        return f"{subject} is between {low} and {high}"
    return f"{subject} is above {low}" if low else f"{subject} is at most {high}"


def _calendar(name: str, above: float, up_to: float) -> str:
    if name in _NAMED:
        inside = [word for number, word in _NAMED[name].items() if above < number <= up_to]
        return f"the {name} is {inside[0]}" + f" to {inside[-1]}" * (len(inside) > 1)
    if name == "hour":
        start, end = (f"{int(at):02}:{int(at % 1 * 60):02}" for at in (max(above, 0), min(up_to, 24)))
        return f"the time is between {start} and {end}"
    low, high = (str(math.floor(at)) if math.isfinite(at) else None for at in (above, up_to))
    return f"the {name} is {int(low) + 1} to {high}" if low and high else _between(f"the {name}", low, high)


@dataclass(frozen=True)
class TreeWording:
    inputs: list[Input]
    words: Wording
    smoothing: int

    def _condition(self, condition: Condition, tree: SetTree) -> str:
        one, words, ends = self.inputs[condition.column], self.words, condition[1:]
        if one.kind in ("calendar", "step"):
            return _calendar(one.name if one.kind == "calendar" else "step", *ends)
        if one.kind in ("lag", "season"):
            subject = f"the {words.noun} at this point of the last {one.number}-step cycle"
            if one.kind == "lag":
                subject = words.lag(one.number) + " (smoothed)" * (self.smoothing > 1)
            return _between(subject, *(words.say(at) if math.isfinite(at) else None for at in ends))
        subject = one.name if one.kind == "known" else f"the latest {one.name}"
        if (partition := tree.partitions[condition.column]) is None:
            column, _, category = subject.partition(": ")
            negation = "" if math.isfinite(condition.above) else "not "
            return f"{column} is {negation}{category}" if category else f"{column} is {0 if negation else 1}"
        places = formatting.places(float(np.diff(partition.centres).mean()), 2)
        return _between(subject, *(formatting.fixed(at, places) if math.isfinite(at) else None for at in ends))

    def _sentence(self, conditions: list[Condition], centre: float, tree: SetTree) -> str:
        lag, subject = self.words.transform.lag, f"the {self.words.noun}"
        if lag:
            subject += " from " + ("the latest value" if lag == 1 else "this point of the last cycle")
        outcome = f"{subject} will be about {self.words.say(centre)}"
        return sentence([self._condition(condition, tree) for condition in conditions], outcome)

    def behind_forecast(self, trees: Sequence[SetTree], table: Array, band: Array) -> Exhibit:
        """Each argument has an entry for each step; ``band`` has the forecast and the two ends of its spread."""
        places = formatting.places(float(np.ptp(band)) or float(band[0, 0]), 4)
        rows = tuple(
            (self._sentence(*tree.rule(table[n]), tree), n + 1, *(round(float(at), places) for at in band[:, n]))
            for n, tree in enumerate(trees[:STEPS_SHOWN])
        )
        return Exhibit(
            kind="rules",
            title="The rule behind each forecast point",
            caption=f"The rule that fits best, for {len(rows)} of {len(trees):,} steps. The compound method averages "
            "it with its neighbours; the spread is their standard deviation, and is not a prediction interval."
            + self.words.note(),
            columns=("rule", "step", "forecast", "spread from", "spread to"),
            rows=rows,
        )

    def by_level(self, tree: SetTree) -> Exhibit:
        rules = sorted(tree.rules(), key=lambda rule: -rule[2])
        centres = np.array([centre for _, centre, _ in rules])
        cuts = np.linspace(centres.min(), centres.max(), 4)[1:-1]
        levels = (centres > cuts[1]).astype(int) - (centres < cuts[0])
        rows = tuple(
            (
                self._sentence(rules[n][0], centres[n], tree),
                name,
                self.words.figure(rules[n][1]),
                round(100 * rules[n][2], 1),
            )
            for level, name in ((1, "high"), (0, "middle"), (-1, "low"))
            for n in np.flatnonzero(levels == level)[:RULES_PER_LEVEL]
        )
        return Exhibit(
            kind="rules",
            title=f"What leads to high and low {self.words.noun}s",
            caption=f"The most used {len(rows)} of {len(rules):,} rules for the next step.{self.words.note()}",
            columns=("rule", "level", self.words.noun, "share of history, %"),
            rows=rows,
        )

    def importances(self, trees: Sequence[SetTree]) -> list[Exhibit]:
        shares = sum(tree.importances() * trees.count(tree) for tree in dict.fromkeys(trees)) + np.zeros(1)
        ranked = [n for n in np.argsort(-shares, kind="stable")[:INPUTS_SHOWN] if shares[n] > 0]
        exhibit = Exhibit(
            kind="bars",
            title="Which inputs matter",
            caption="Each input's share of what the trees' splits gain, over all steps. Lag 1 is the latest value.",
            columns=("input", "share, %"),
            rows=tuple((self.inputs[n].name, round(float(100 * shares[n] / shares.sum()), 2)) for n in ranked),
        )
        return [exhibit] if ranked else []

    def confusion(self, outcome: Partition, actual: Array, forecast: Array) -> Exhibit:
        sets = outcome.strongest(np.array([actual, forecast]))
        first, span = sets.min(), np.ptp(sets) + 1
        merged = -(-span // CLASSES_SHOWN)
        groups = np.split(outcome.centres[first : first + span], range(merged, span, merged))
        labels = [self.words.say(group.mean()) for group in groups]
        if len(set(labels)) < len(labels):
            labels = [f"{n}: {label}" for n, label in enumerate(labels, 1)]
        counts = np.zeros((len(groups), len(groups)), int)
        np.add.at(counts, tuple((sets - first) // merged), 1)
        return Exhibit(
            kind="matrix",
            title="Forecast sets against actual sets",
            caption=f"One step ahead on the last {len(actual):,} examples, by a tree grown on those before them. A row "
            f"is the actual {self.words.noun}, a column the forecast; {np.trace(counts) / len(actual):.0%} agree."
            + f" Sets are merged {merged} at a time." * int(merged > 1)
            + self.words.note(),
            columns=("actual", *labels),
            rows=tuple((label, *row) for label, row in zip(labels, counts.tolist(), strict=True)),
        )
