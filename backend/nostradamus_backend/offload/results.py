"""Offloaded calls that make something of stored forecasts and data."""

import io
import json
from collections import defaultdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nostradamus.options import ForecastOptions
from nostradamus.processes import protocol

if TYPE_CHECKING:
    import pandas as pd

    from nostradamus.result import Result


def download(message: bytes) -> bytes:
    """Write the file ``target`` from the file ``source``: a result if its data is attached, or else a table."""
    import pandas as pd

    from nostradamus.planning import workbook
    from nostradamus.result import Result
    from nostradamus.utils import exports
    from nostradamus_backend import differences

    request, data = protocol.unpack(message)
    source, target, query = Path(request["source"]), Path(request["target"]), request["query"]
    name, _, extension = request["name"].partition(".")
    bom = query.pop("bom", False)
    result = Result._from_bytes(source.read_bytes(), differences.dataset(data[0])) if data else None
    if result and name == "report":
        from nostradamus.report import render_report, report_json

        text = render_report(result) if extension == "html" else json.dumps(report_json(result), allow_nan=False)
        target.write_bytes(text.encode())
    elif result and extension == "xlsx":
        exports.write_xlsx(workbook.sheets(result, **query), target)
    else:
        table = _table(result, name, query) if result else pd.read_parquet(source)
        with target.open("wb") as file:
            if extension == "csv":
                exports.write_csv(table, file, bom=bom)
            else:
                exports.write_json(table, file)
    return protocol.pack(None)


def _table(result: "Result", name: str, query: dict[str, Any]) -> "pd.DataFrame":
    if name == "holdout":
        return result.holdout
    return result.totals(**query) if name == "totals" else result.stock(**query)


def score(message: bytes) -> bytes:
    """The live accuracy of each attached forecast table."""
    import pandas as pd

    from nostradamus.monitoring.accuracy import live_accuracy, scored
    from nostradamus.summary import HoldoutScores
    from nostradamus_backend import differences

    jobs, [stored, *tables] = protocol.unpack(message)
    dataset, alike, scores = differences.dataset(stored), defaultdict(list), {}
    for place, job in enumerate(jobs):
        alike[ForecastOptions.model_validate(job["options"], context={"stored": True})].append(place)
    for options, places in alike.items():  # a job and its refreshes pass over the history once
        forecasts = pd.concat(pd.read_parquet(io.BytesIO(tables[place])).assign(job=place) for place in places)
        rows = scored(forecasts, dataset, options)
        for place in places:
            promised = HoldoutScores.model_validate(jobs[place]["holdout"])
            scores[place] = live_accuracy(rows[rows["job"] == place], promised).model_dump(mode="json")
    return protocol.pack([scores[place] for place in range(len(jobs))])


def anomalies(message: bytes) -> bytes:
    """The anomalies of a version, as a JSON list."""
    from nostradamus.monitoring.anomalies import find_anomalies
    from nostradamus.utils import exports
    from nostradamus_backend import differences

    request, [stored] = protocol.unpack(message)
    exports.write_json(find_anomalies(differences.dataset(stored), **request), buffer := io.BytesIO())
    return protocol.pack(None, buffer.getvalue())
