"""Runs in a child process: asks the engine for a job's next stage."""

from nostradamus.basis import Basis
from nostradamus.options import ForecastOptions
from nostradamus.pipeline.job import next_stage
from nostradamus.pipeline.stages import TaskResult
from nostradamus.planning import headline
from nostradamus.processes import protocol
from nostradamus_backend import differences


def plan(message: bytes) -> bytes:
    request, [series, *answers] = protocol.unpack(message)
    task_results = {
        key: TaskResult(payload=answer) if error is None else TaskResult(error=error)
        for (key, error), answer in zip(request["task_results"], answers, strict=True)
    }
    # This worker may lack a plug-in that the job names. The plan then leaves it out, with a note.
    options = ForecastOptions.model_validate(request["options"], context={"stored": True})
    basis = request["basis"] and Basis.model_validate(request["basis"])
    stage = next_stage(differences.dataset(series), options, task_results, request["started"], basis=basis)
    document: dict[str, object] = {
        "label": stage.label,
        "share": stage.share,
        "deadline": stage.deadline,
        "tasks": [{"key": task.key, "model": task.model, "timeout": task.timeout} for task in stage.tasks],
    }
    result = forecast = provisional = b""
    if record := stage.result:
        result = record._to_bytes(with_data=False)
        forecast = record.forecast.to_parquet(index=False, compression="zstd")
        summary, total = record.summary, headline.of_all(record)
        shown = summary.model_dump(mode="json", include={"target", "series", "span", "holdout", "seconds", "refreshed"})
        document["summary"] = {
            "horizon": summary.options.horizon,
            "total": total and total.model_dump(mode="json"),
            **shown,
        }
        document["basis"] = record._basis and record._basis.model_dump(mode="json")
    if stage.provisional is not None:
        provisional = stage.provisional.to_parquet(index=False)
    return protocol.pack(document, result, forecast, provisional, *(task.payload for task in stage.tasks))
