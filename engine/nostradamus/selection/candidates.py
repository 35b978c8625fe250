"""Gathers units' answers into candidates: recipes with their backtests."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from nostradamus.exhibit import Exhibit
from nostradamus.models.base import Array
from nostradamus.running.stages import Outcome
from nostradamus.selection.recipes import Recipe
from nostradamus.selection.task import Answer, Trial


@dataclass(frozen=True)
class Candidate:
    """Each array is (point, low, high) by series, cutoff and step. Validation covers the sample alone."""

    trial: Trial
    validation: Array | None = None
    holdout: Array | None = None
    final: Array | None = None

    @property
    def recipe(self) -> Recipe:
        return self.trial.recipe

    @property
    def model(self) -> str:
        return self.trial.recipe.model


@dataclass
class Log:
    """What happened to each model, whether or not it made the ensemble."""

    trials: dict[str, list[Trial]] = field(default_factory=lambda: defaultdict(list))
    seconds: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    errors: dict[str, str] = field(default_factory=dict)
    exhibits: list[Exhibit] = field(default_factory=list)

    def read(self, models: tuple[str, ...], outcome: Outcome) -> tuple[tuple[Trial, ...], Mapping[str, Array]]:
        if outcome.payload is None:
            self.errors |= dict.fromkeys(models, outcome.error or "It gave no answer.")
            return (), {}
        answer, arrays = Answer.unpack(outcome.payload)
        self.exhibits += answer.exhibits
        for trial in answer.trials:
            self.seconds[trial.recipe.model] += trial.seconds
            if trial.error:
                self.errors[trial.recipe.model] = trial.error
        return answer.trials, arrays

    def searched(self, models: tuple[str, ...], outcome: Outcome) -> list[Candidate]:
        trials, arrays = self.read(models, outcome)
        for trial in trials:
            self.trials[trial.recipe.model].append(trial)
        kept = [
            Candidate(trial, arrays[name]) for n, trial in enumerate(trials) if (name := f"validation-{n}") in arrays
        ]
        return sorted(kept, key=lambda candidate: round(candidate.trial.score or 0, 6))


def empty_bands(series: int, cutoffs: int, steps: int) -> Array:
    return np.full((3, series, cutoffs, steps), np.nan)
