"""Runs a stage's tasks on this machine."""

import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from typing import Self

from nostradamus.errors import OUT_OF_TIME
from nostradamus.evaluation.backtest import describe
from nostradamus.pipeline.execution import run_task
from nostradamus.pipeline.stages import Stage, Task, TaskResult
from nostradamus.processes import machine
from nostradamus.processes.child import ChildError
from nostradamus.processes.child_pool import ChildPool

MOST_DEFAULT_JOBS = 8  # each holds a few hundred megabytes of libraries


def default_jobs() -> int:
    return min(machine.cores(), MOST_DEFAULT_JOBS)


def run_here(stage: Stage) -> Iterator[tuple[Task, TaskResult]]:
    """No start-up cost, but nothing can be cut short."""
    for task in stage.tasks:
        try:
            yield task, TaskResult(run_task(task.payload))
        except Exception as error:
            yield task, TaskResult(error=describe(error))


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
        # With no deadline every task runs, and starting the most expensive first keeps all cores busy to the end.
        tasks = stage.tasks if stage.deadline else stage.tasks[::-1]
        running = {self._threads.submit(self._run, task, stage.deadline or float("inf")): task for task in tasks}
        return ((running[done], done.result()) for done in as_completed(running))

    def _run(self, task: Task, deadline: float) -> TaskResult:
        if (left := deadline - time.time()) <= 0:
            return TaskResult(error=OUT_OF_TIME)
        function = f"{run_task.__module__}:{run_task.__name__}"
        try:
            with self._children.borrow() as child:
                return TaskResult(child.call(function, task.payload, timeout=min(task.timeout, left)))
        except ChildError as error:
            return TaskResult(error=OUT_OF_TIME if time.time() >= deadline else str(error))
