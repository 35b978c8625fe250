"""The tables of a finished job, and their stored form."""

from dataclasses import dataclass, fields
from typing import Self

import pandas as pd

from nostradamus.notes import Note
from nostradamus.summary import Summary
from nostradamus.utils import archive


@dataclass(frozen=True)
class Evidence:
    """The tables behind the report. Internal: their columns may change."""

    history: pd.DataFrame  # unique_id, ds, y
    rivals: pd.DataFrame  # row for row with the holdout: step, then a column for each finished Comparison
    series: pd.DataFrame  # unique_id, points, method ("ensemble", or the fallback's name), mae ... mase
    model_scores: pd.DataFrame  # unique_id, model, mase, wape: the holdout, for each model run on all series
    trials: pd.DataFrame  # model, trial, lags, validation_mae, seconds
    outliers: pd.DataFrame  # unique_id, ds: values that the models did not take at face value


@dataclass(frozen=True, repr=False, eq=False)
class Record:
    """All that a ``Result`` holds, without what it can do. The pipeline makes one, and the report reads one."""

    forecast: pd.DataFrame
    holdout: pd.DataFrame
    leaderboard: pd.DataFrame
    summary: Summary
    _evidence: Evidence

    @property
    def notes(self) -> tuple[Note, ...]:
        return self.summary.notes

    def __repr__(self) -> str:
        summary, mae = self.summary, self.summary.holdout.mae
        error = "no holdout" if mae is None else f"holdout MAE {mae:.4g}"
        return f"<Result: {summary.series} series, {summary.span} ahead, {error}>"

    def _to_bytes(self) -> bytes:
        tables = {"forecast": self.forecast, "holdout": self.holdout, "leaderboard": self.leaderboard}
        return archive.pack({"summary": self.summary.model_dump(mode="json")}, tables | vars(self._evidence))

    @classmethod
    def _from_bytes(cls, stored: bytes) -> Self:
        document, tables = archive.unpack(stored)
        # A table added since the archive was written keeps its default.
        evidence = Evidence(**{field.name: tables[field.name] for field in fields(Evidence) if field.name in tables})
        # A stored result must open even where a model that it names is no longer installed.
        summary = Summary.model_validate(document["summary"], context={"stored": True})
        return cls(tables["forecast"], tables["holdout"], tables["leaderboard"], summary, evidence)
