"""The report for programs."""

import math
from typing import Any

import pandas as pd

from nostradamus.record import Record
from nostradamus.report.findings import verdict


def _safe(value: Any) -> Any:
    """JSON has no NaN or infinity."""
    if isinstance(value, dict):
        return {key: _safe(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_safe(item) for item in value]
    return None if value is pd.NA or (isinstance(value, float) and not math.isfinite(value)) else value


def report_json(result: Record) -> dict[str, Any]:
    """The summary's fields, with the verdict, the leaderboard and each series' holdout scores."""
    document = {
        **result.summary.model_dump(mode="json"),
        "verdict": verdict(result),
        "leaderboard": result.leaderboard.to_dict("records"),
        "series_scores": result._evidence.series.to_dict("records"),
    }
    return dict(_safe(document))
