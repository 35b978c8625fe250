"""The main entry: from data to a Result."""

import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

from nostradamus.errors import InputError
from nostradamus.options import ForecastOptions
from nostradamus.pipeline.job import stages
from nostradamus.pipeline.local import LocalRunner, default_jobs, run_here
from nostradamus.pipeline.stages import Progress, TaskResult
from nostradamus.reading.options import ReadOptions
from nostradamus.result import Result

# Below this many rows, starting processes costs more than they save.
ROWS_FOR_PROCESSES = {"fast": 30_000, "balanced": 3000, "best": 500, "paper": 3000}


def forecast(
    data: Any,
    horizon: int | None = None,
    *,
    future: Any = None,
    jobs: int | None = None,
    progress: bool | Callable[[Progress], object] | None = None,
    **options: Any,
) -> Result:
    """Forecast ``horizon`` steps of every series, with intervals and a holdout report.

    ``data`` is a Dataset or anything that ``read`` takes; reading options may be given here too.
    ``future`` holds the coming values of known covariates. ``jobs`` is the number of processes, and
    does not change the result. ``progress`` is True, or a function that is given the ``stage`` and the
    ``share`` done. The other options are ``preset``, ``models``, ``tuner``, ``season``, ``levels``,
    ``holidays``, ``time_limit``, ``seed`` and ``benchmark``. Raises InputError when the input cannot be used.
    """
    *_, result = results(data, horizon, future=future, jobs=jobs, progress=progress, **options)
    return result


def results(
    data: Any,
    horizon: int | None = None,
    *,
    future: Any = None,
    jobs: int | None = None,
    progress: bool | Callable[[Progress], object] | None = None,
    **options: Any,
) -> Iterator[Result]:
    """As ``forecast``, but yields the result once it is ready, and again when the benchmarks are in."""
    from nostradamus import reading

    started = time.time()
    reading_options = {name: options.pop(name) for name in ReadOptions.model_fields if name in options}
    settings = ForecastOptions.parse(horizon=horizon, **options)
    if jobs is not None and (not isinstance(jobs, int) or jobs == 0 or jobs < -1):
        raise InputError(f"The option jobs cannot be {jobs!r}: give a number of processes, or -1 for all cores.")
    dataset = reading.read(data, **reading_options)
    if future is not None:
        dataset = reading.with_future(dataset, future)
    report = _print_progress if progress is True else progress or (lambda _: None)
    if jobs is None and len(dataset.frame) < ROWS_FOR_PROCESSES[settings.preset]:
        jobs = 1
    size = default_jobs() if jobs in (None, -1) else jobs or 1

    outcomes: dict[str, TaskResult] = {}
    with LocalRunner(size) as pool:
        for stage in stages(dataset, settings, outcomes, started):
            first, last = stage.share
            report(Progress(stage.label, first))
            if stage.result:
                yield Result._of(stage.result)
            # Only a child can be stopped at a deadline, and the benchmarks always have one.
            here = size == 1 and not stage.deadline and not stage.result
            for done, (task, outcome) in enumerate(run_here(stage) if here else pool.run(stage), 1):
                outcomes[task.key] = outcome
                report(Progress(stage.label, first + (last - first) * done / len(stage.tasks)))


def _print_progress(progress: Progress) -> None:
    ending = "\n" if progress.stage == "Done" else ""
    print(f"\r{progress.share:4.0%} {progress.stage:<40}", end=ending, file=sys.stderr, flush=True)
