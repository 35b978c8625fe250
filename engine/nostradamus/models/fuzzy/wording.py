"""Puts transformed values back into the series' own units, and into words."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nostradamus.models.common.transforms import Transform
from nostradamus.utils import formatting

RULES_SHOWN = 30


@dataclass(frozen=True)
class Wording:
    transform: Transform
    latest: float  # the series' last value, at which proportional changes are stated

    @property
    def noun(self) -> str:
        return "adjusted " * bool(self.transform.profiles) + ("change" if self.transform.lag else "value")

    def amount(self, value: float) -> float:
        transform = self.transform
        level = value * transform.scale + transform.centre
        if transform.shift is None:
            return float(level)
        if transform.lag:
            return float((self.latest + transform.shift) * np.expm1(min(level, 50)))
        return float(np.exp(min(level, 700)) - transform.shift)

    def _places(self, value: float) -> int:
        """Enough decimals to tell apart values that differ by a tenth of the series' typical change."""
        return formatting.places(self.amount(value + 1) - self.amount(value), 2)

    def figure(self, value: float) -> float:
        return round(self.amount(value), self._places(value) + 1) + 0.0

    def say(self, value: float) -> str:
        amount, places = self.amount(value), self._places(value)
        return "+" * (self.transform.lag > 0 and round(amount, places) > 0) + formatting.fixed(amount, places)

    def lag(self, lag: int) -> str:
        return f"the latest {self.noun}" if lag == 1 else f"the {self.noun} {lag} steps back"

    def note(self) -> str:
        """What the figures in the rules are, when they are not plain values."""
        transform, sentences = self.transform, []
        if transform.profiles:
            sentences.append("Adjusted means without the usual seasonal pattern, which the forecast gets back.")
        if transform.lag:
            before = "the step before" if transform.lag == 1 else f"{transform.lag} steps before"
            sentences.append(f"A change is measured from {before}.")
        if transform.lag and transform.shift is not None:
            sentences.append("Changes grow with the series, and are stated at its latest level.")
        return "".join(f" {sentence}" for sentence in sentences)


def sentence(conditions: Sequence[str], outcome: str) -> str:
    return f"If {formatting.listing(conditions)}, then {outcome}." if conditions else f"In every case, {outcome}."
