"""Runs a stage's units on this machine."""

import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from typing import Self

from nostradamus.errors import OUT_OF_TIME
from nostradamus.evaluation.backtest import describe
from nostradamus.pipeline.execution import run_unit
from nostradamus.pipeline.stages import Outcome, Stage, Unit
from nostradamus.processes import machine
from nostradamus.processes.child import ChildError
from nostradamus.processes.child_pool import ChildPool

MOST_DEFAULT_JOBS = 8  # each holds a few hundred megabytes of libraries


def default_jobs() -> int:
    return min(machine.cores(), MOST_DEFAULT_JOBS)


def run_here(stage: Stage) -> Iterator[tuple[Unit, Outcome]]:
    """No start-up cost, but nothing can be cut short."""
    for unit in stage.units:
        try:
            yield unit, Outcome(run_unit(unit.payload))
        except Exception as error:
            yield unit, Outcome(error=describe(error))


class Pool:
    """Child processes that start when first needed and stay warm from stage to stage."""

    def __init__(self, size: int) -> None:
        self._children = ChildPool(size, low_priority=False)
        self._threads = ThreadPoolExecutor(size, "nostradamus")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        self._children.close()

    def run(self, stage: Stage) -> Iterator[tuple[Unit, Outcome]]:
        # With no deadline every unit runs, and starting the dearest first keeps all cores busy to the end.
        units = stage.units if stage.deadline else stage.units[::-1]
        running = {self._threads.submit(self._run, unit, stage.deadline or float("inf")): unit for unit in units}
        return ((running[done], done.result()) for done in as_completed(running))

    def _run(self, unit: Unit, deadline: float) -> Outcome:
        if (left := deadline - time.time()) <= 0:
            return Outcome(error=OUT_OF_TIME)
        function = f"{run_unit.__module__}:{run_unit.__name__}"
        try:
            with self._children.borrow() as child:
                return Outcome(child.call(function, unit.payload, timeout=min(unit.timeout, left)))
        except ChildError as error:
            return Outcome(error=OUT_OF_TIME if time.time() >= deadline else str(error))
