"""Runs a job on this machine."""

import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from typing import Self

from nostradamus.basis import Basis
from nostradamus.dataset import Dataset
from nostradamus.errors import OUT_OF_TIME, InputError
from nostradamus.evaluation.backtest import describe
from nostradamus.models.registry import MODELS
from nostradamus.options import ForecastOptions
from nostradamus.pipeline.execution import run_task
from nostradamus.pipeline.job import stages
from nostradamus.pipeline.stages import Progress, Stage, Task, TaskResult
from nostradamus.processes import machine
from nostradamus.processes.child import ChildError
from nostradamus.processes.child_pool import ChildPool
from nostradamus.record import Record

MOST_DEFAULT_JOBS = 8  # each holds a few hundred megabytes of libraries
# Below this many rows, starting processes costs more than they save.
ROWS_FOR_PROCESSES = {"fast": 30_000, "balanced": 3000, "best": 500, "paper": 3000}

ProgressOption = bool | Callable[[Progress], object] | None


def run(
    dataset: Dataset,
    options: ForecastOptions,
    *,
    jobs: int | None = None,
    progress: ProgressOption = None,
    started: float | None = None,
    basis: Basis | None = None,
) -> Iterator[Record]:
    """Yields the result when it is ready, and again with the benchmarks. The time limit runs from ``started``."""
    if jobs is not None and (not isinstance(jobs, int) or jobs == 0 or jobs < -1):
        raise InputError(f"The option jobs cannot be {jobs!r}: give a number of processes, or -1 for all cores.")
    report = _print_progress if progress is True else progress or (lambda _: None)
    if jobs is None and len(dataset.frame) < ROWS_FOR_PROCESSES["fast" if basis else options.preset]:
        jobs = 1
    size = default_jobs() if jobs in (None, -1) else jobs or 1

    outcomes: dict[str, TaskResult] = {}
    with LocalRunner(size) as pool:
        for stage in stages(dataset, options, outcomes, started or time.time(), basis=basis):
            first, last = stage.share
            report(Progress(stage.label, first))
            if stage.result:
                yield stage.result
            # Only a child can be stopped at a deadline, and the benchmarks always have one.
            here = size == 1 and not stage.deadline and not stage.result
            for done, (task, outcome) in enumerate(run_here(stage) if here else pool.run(stage), 1):
                outcomes[task.key] = outcome
                report(Progress(stage.label, first + (last - first) * done / len(stage.tasks)))


def _print_progress(progress: Progress) -> None:
    ending = "\n" if progress.stage == "Done" else ""
    print(f"\r{progress.share:4.0%} {progress.stage:<40}", end=ending, file=sys.stderr, flush=True)


def default_jobs() -> int:
    return min(machine.cores(), MOST_DEFAULT_JOBS)


def run_here(stage: Stage) -> Iterator[tuple[Task, TaskResult]]:
    """No start-up cost, but nothing can be cut short."""
    return ((task, _run_here(task)) for task in stage.tasks)


def _run_here(task: Task) -> TaskResult:
    try:
        return TaskResult(run_task(task.payload))
    except Exception as error:
        return TaskResult(error=describe(error))


class LocalRunner:
    """Child processes that start when first needed and stay warm from stage to stage."""

    def __init__(self, size: int) -> None:
        self._children = ChildPool(size, low_priority=False)
        self._threads = ThreadPoolExecutor(size, "nostradamus")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        self._children.close()

    def run(self, stage: Stage) -> Iterator[tuple[Task, TaskResult]]:
        running = {self._threads.submit(self._run, task, stage.deadline or float("inf")): task for task in stage.tasks}
        return ((running[done], done.result()) for done in as_completed(running))

    def _run(self, task: Task, deadline: float) -> TaskResult:
        if (left := deadline - time.time()) <= 0:
            return TaskResult(error=OUT_OF_TIME)
        if MODELS[task.model].factory:
            return _run_here(task)
        function = f"{run_task.__module__}:{run_task.__name__}"
        try:
            with self._children.borrow() as child:
                return TaskResult(child.call(function, task.payload, timeout=min(task.timeout, left)))
        except ChildError as error:
            return TaskResult(error=OUT_OF_TIME if time.time() >= deadline else str(error))
