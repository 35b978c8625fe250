"""Reads the results of tasks, and keeps what they say of each model."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from nostradamus.evaluation.findings import Effect, Kind
from nostradamus.exhibit import Exhibit
from nostradamus.models.base import Array
from nostradamus.pipeline.stages import TaskResult
from nostradamus.selection.candidates import Candidate
from nostradamus.selection.messages import TaskOutput, Trial
from nostradamus.selection.plan import Group
from nostradamus.summary import SeasonalTest


@dataclass
class Log:
    """What happened to each model, whether or not it made the ensemble."""

    trials: dict[str, list[Trial]] = field(default_factory=lambda: defaultdict(list))
    seconds: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    errors: dict[str, str] = field(default_factory=dict)
    discarded: dict[str, int] = field(default_factory=lambda: defaultdict(int))
    # A series' row in the job, then as in Findings.
    stretches: list[tuple[int, Kind, int, int]] = field(default_factory=list)
    effects: dict[str, list[Effect]] = field(default_factory=lambda: defaultdict(list))
    seasonal_test: SeasonalTest | None = None
    unexamined: bool = False  # whether some findings were lost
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
            self.discarded[trial.config.model] = max(self.discarded[trial.config.model], trial.discarded)
            if trial.error:
                self.errors[trial.config.model] = trial.error
        return answer.trials, arrays

    def found(self, rows: Sequence[int], outcome: TaskResult) -> None:
        """Keep the findings on the series in these rows of the job."""
        findings = TaskOutput.unpack(outcome.payload)[0].findings if outcome.payload else None
        if not findings:
            self.unexamined = True
            return
        self.stretches += [(int(rows[place]), kind, start, end) for place, kind, start, end in findings.stretches]
        for name, effect in findings.effects.items():
            self.effects[name].append(effect)

    def aside(self, group: Group) -> dict[int, NDArray[np.bool_]]:
        """Mark the shocks and stock-outs of the group's series that had any, by their place in it."""
        places, marks = {row: place for place, row in enumerate(group.rows.tolist())}, dict[int, NDArray[np.bool_]]()
        for row, kind, start, end in self.stretches:
            if row in places and kind in ("shock", "stock-out", "repeated value"):
                length = len(group.series[places[row]].y)
                marks.setdefault(places[row], np.zeros(length, dtype=bool))[length + start : length + end] = True
        return marks

    def searched(self, models: tuple[str, ...], outcome: TaskResult) -> list[Candidate]:
        trials, arrays = self.read(models, outcome)
        for trial in trials:
            self.trials[trial.config.model].append(trial)
        kept = [
            Candidate(trial, arrays[name]) for n, trial in enumerate(trials) if (name := f"validation-{n}") in arrays
        ]
        return sorted(kept, key=lambda candidate: candidate.trial.rank)
