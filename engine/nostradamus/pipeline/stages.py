"""The contract between the engine and whatever runs a job.

A runner calls ``nostradamus.pipeline.job.next_stage`` with the outcomes so far, runs each task of
the stage with ``nostradamus.pipeline.execution.run_task``, anywhere and in any order, and calls again
until a stage has no tasks. Both are pure, so a repeated or resumed call gives the same numbers.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

    from nostradamus.record import Record


@dataclass(frozen=True)
class Task:
    """One model on some series. The payload holds all that it needs, and is not a pickle."""

    key: str  # unique in the job
    model: str
    payload: bytes
    timeout: float  # seconds after which it counts as hung


@dataclass(frozen=True)
class TaskResult:
    """What ``run_task`` returned, or why the runner ended or skipped the task."""

    payload: bytes | None = None
    error: str | None = None


@dataclass(frozen=True)
class Stage:
    label: str  # for people: "Trying models"
    tasks: tuple[Task, ...]  # those with no outcome yet, in the best order to start them; none when the job is over
    share: tuple[float, float]  # the part of the progress bar that it covers, within 0 to 1
    deadline: float | None = None  # Unix time at which unfinished tasks get TaskResult(error=OUT_OF_TIME)
    result: "Record | None" = None  # set once the forecast is ready, while benchmarks may still run
    provisional: "pd.DataFrame | None" = None  # an instant first forecast, of the first few series


@dataclass(frozen=True)
class Progress:
    """What a ``progress`` callback receives."""

    stage: str
    share: float
