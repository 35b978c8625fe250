"""Runs in a child process: asks the engine for a job's next stage."""

from nostradamus.dataset import Dataset
from nostradamus.options import ForecastOptions
from nostradamus.pipeline.job import next_stage
from nostradamus.pipeline.stages import TaskResult
from nostradamus.processes import protocol


def plan(message: bytes) -> bytes:
    request, [series, *answers] = protocol.unpack(message)
    task_results = {
        key: TaskResult(payload=answer) if error is None else TaskResult(error=error)
        for (key, error), answer in zip(request["task_results"], answers, strict=True)
    }
    # This worker may lack a plug-in that the job names. The plan then leaves it out, with a note.
    options = ForecastOptions.model_validate(request["options"], context={"stored": True})
    stage = next_stage(Dataset._from_bytes(series), options, task_results, request["started"])
    document: dict[str, object] = {
        "label": stage.label,
        "share": stage.share,
        "deadline": stage.deadline,
        "tasks": [{"key": task.key, "model": task.model, "timeout": task.timeout} for task in stage.tasks],
    }
    result = provisional = b""
    if stage.result:
        summary, result = stage.result.summary, stage.result._to_bytes()
        shown = summary.model_dump(mode="json", include={"target", "series", "span", "holdout", "seconds"})
        document["summary"] = {"horizon": summary.options.horizon, **shown}
    if stage.provisional is not None:
        provisional = stage.provisional.to_parquet(index=False)
    return protocol.pack(document, result, provisional, *(task.payload for task in stage.tasks))
