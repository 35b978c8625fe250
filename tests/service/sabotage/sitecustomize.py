"""Makes models misbehave inside real child processes, which load this file from PYTHONPATH.

A job's seed chooses the fault, so that other jobs run as usual. Every task that starts is written to
the file "runs" in the folder that SABOTAGE names.
"""

import json
import os
import re
import signal
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

HOLD, HANG, EAT, CRASH, KILL_WORKER, BREAK_PLANNING, HANG_BENCHMARKS = range(901, 908)


def _spin():
    tempfile.mkstemp()
    re.match("(a+)+$", "a" * 99 + "b")  # never ends, and never lets go of the interpreter lock


def _misbehave(folder, seed, model):
    if seed == HOLD and model == "seasonal_naive":
        tempfile.mkstemp()
        while (folder / "hold").exists():
            time.sleep(0.02)
    elif seed == HANG_BENCHMARKS and model in ("pmdarima", "prophet"):
        _spin()
    elif model != "theta":
        return
    elif seed == HANG:
        _spin()
    elif seed == EAT:
        hoard = b"x" * 2**30
        time.sleep(len(hoard))
    elif seed == CRASH:
        os.kill(os.getpid(), signal.SIGKILL)
    elif seed == KILL_WORKER:
        os.kill(os.getppid(), signal.SIGKILL)
        _spin()


def _install(folder):
    from nostradamus.pipeline import execution, job

    next_stage, run_task = job.next_stage, execution.run_task

    def labelled_stage(dataset, options, *arguments, **more):
        if options.seed == BREAK_PLANNING:
            raise RuntimeError("sabotaged")

        def labelled(task):
            label = json.dumps({"seed": options.seed, "model": task.model, "key": task.key}).encode()
            impatient = options.seed == HANG and task.model == "theta" and not options.time_limit
            return replace(task, payload=label + b"\n" + task.payload, timeout=1 if impatient else task.timeout)

        stage = next_stage(dataset, options, *arguments, **more)
        return replace(stage, tasks=tuple(map(labelled, stage.tasks)))

    def sabotaged_task(payload):
        label, _, payload = payload.partition(b"\n")
        task = json.loads(label)
        with (folder / "runs").open("a") as runs:
            runs.write(json.dumps(task | {"pid": os.getpid(), "worker": os.getppid()}) + "\n")
        _misbehave(folder, task["seed"], task["model"])
        return run_task(payload)

    job.next_stage, execution.run_task = labelled_stage, sabotaged_task


if "--low-priority" in sys.orig_argv and "SABOTAGE" in os.environ:
    _install(Path(os.environ["SABOTAGE"]))
