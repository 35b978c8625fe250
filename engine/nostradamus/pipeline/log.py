"""Reads the results of tasks, and keeps what they say of each model."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

from nostradamus.exhibit import Exhibit
from nostradamus.models.base import Array
from nostradamus.pipeline.stages import TaskResult
from nostradamus.selection.candidates import Candidate
from nostradamus.selection.messages import TaskOutput, Trial


@dataclass
class Log:
    """What happened to each model, whether or not it made the ensemble."""

    trials: dict[str, list[Trial]] = field(default_factory=lambda: defaultdict(list))
    seconds: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    errors: dict[str, str] = field(default_factory=dict)
    skipped: list[str] = field(default_factory=list)
    exhibits: list[Exhibit] = field(default_factory=list)

    def read(self, models: tuple[str, ...], outcome: TaskResult) -> tuple[tuple[Trial, ...], Mapping[str, Array]]:
        if outcome.payload is None:
            self.errors |= dict.fromkeys(models, outcome.error or "It gave no answer.")
            return (), {}
        answer, arrays = TaskOutput.unpack(outcome.payload)
        if answer.skipped:
            self.skipped.append(answer.skipped)
            self.errors |= dict.fromkeys(models, answer.skipped)
        self.exhibits += answer.exhibits
        for trial in answer.trials:
            self.seconds[trial.config.model] += trial.seconds
            if trial.error:
                self.errors[trial.config.model] = trial.error
        return answer.trials, arrays

    def searched(self, models: tuple[str, ...], outcome: TaskResult) -> list[Candidate]:
        trials, arrays = self.read(models, outcome)
        for trial in trials:
            self.trials[trial.config.model].append(trial)
        kept = [
            Candidate(trial, arrays[name]) for n, trial in enumerate(trials) if (name := f"validation-{n}") in arrays
        ]
        return sorted(kept, key=lambda candidate: round(candidate.trial.score or 0, 6))
