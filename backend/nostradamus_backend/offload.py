"""What the web process has its children do: reading files, checking jobs and writing downloads.

There a bad file cannot hang or crash the server, and a large one does not slow other requests.
Each function takes and returns a message, and imports what it needs when it runs.
"""

import json
from typing import TYPE_CHECKING

from nostradamus.options import ForecastOptions
from nostradamus.processes import protocol
from nostradamus.reading.common.limits import Limits
from nostradamus.reading.options import ReadOptions

if TYPE_CHECKING:
    from nostradamus.dataset import Dataset


def warm_up(_: bytes) -> bytes:
    return protocol.pack(None)


def read(message: bytes) -> bytes:
    from nostradamus.reading import read_upload

    request, [content] = protocol.unpack(message)
    dataset = read_upload(content, ReadOptions.parse(**request["options"]), Limits(**request["limits"]))
    return protocol.pack(_described(dataset), dataset._to_bytes())


def check(message: bytes) -> bytes:
    """Refuse what cannot be forecast. Given future values, also return the dataset that includes them."""
    from nostradamus import reading
    from nostradamus.dataset import Dataset
    from nostradamus.pipeline import job

    request, [stored, *files] = protocol.unpack(message)
    dataset = Dataset._from_bytes(stored)
    future = files[0] if files else request["future"]
    if future is not None:
        dataset = reading.with_future(dataset, future, Limits(**request["limits"]))
    job.check(dataset, ForecastOptions.parse(**request["options"]))
    return protocol.pack(None) if future is None else protocol.pack(_described(dataset), dataset._to_bytes())


def download(message: bytes) -> bytes:
    from nostradamus.result import Result
    from nostradamus.utils import exports

    name, [stored] = protocol.unpack(message)
    result = Result._from_bytes(stored)
    table, _, extension = name.partition(".")
    content: str | bytes
    if table == "report":
        from nostradamus.report import render_report, report_json

        content = render_report(result) if extension == "html" else json.dumps(report_json(result), allow_nan=False)
    elif extension == "xlsx":
        content = exports.to_xlsx(
            {"Forecast": result.forecast, "Holdout": result.holdout, "Models": result.leaderboard}
        )
    else:
        content = (exports.to_csv if extension == "csv" else exports.to_json)(getattr(result, table))
    return protocol.pack(None, content.encode() if isinstance(content, str) else content)


def _described(dataset: "Dataset") -> dict[str, object]:
    return {
        "understood": dataset.understood.model_dump(mode="json"),
        "notes": [note.model_dump(mode="json") for note in dataset.notes],
    }
