"""The tables of a finished job, and their stored form."""

from dataclasses import dataclass, fields
from typing import Self

import pandas as pd

from nostradamus.basis import Basis
from nostradamus.dataset import Dataset
from nostradamus.hierarchy.structure import Hierarchy
from nostradamus.hierarchy.sums import with_sums
from nostradamus.notes import Note
from nostradamus.options import bound_columns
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
    # A result of 0.2.0 has none of these.
    quantiles: pd.DataFrame | None = None  # row for row with the forecast: a fixed set of quantiles, and the mean
    paths: pd.DataFrame | None = None  # for each series, how its paths are drawn
    nodes: pd.DataFrame | None = None  # of a hierarchy
    set_aside: pd.DataFrame | None = None  # unique_id, first, last, kind: as in evaluation/findings.py


@dataclass(frozen=True, repr=False, eq=False)
class Record:
    """All that a ``Result`` holds, without what it can do. The pipeline makes one, and the report reads one."""

    forecast: pd.DataFrame
    holdout: pd.DataFrame
    leaderboard: pd.DataFrame
    summary: Summary
    _evidence: Evidence
    _dataset: Dataset | None = None  # as it was given; None in a result of 0.2.0, as is the basis
    _basis: Basis | None = None

    @property
    def notes(self) -> tuple[Note, ...]:
        """Every guess, repair and doubt: the reading's, then the forecast's."""
        return self.summary.notes

    @property
    def _can_plan(self) -> bool:
        return self._evidence.quantiles is not None and self._dataset is not None

    def __repr__(self) -> str:
        summary, mae = self.summary, self.summary.holdout.mae
        error = "no holdout" if mae is None else f"holdout MAE {mae:.4g}"
        return f"<Result: {summary.series} series, {summary.span} ahead, {error}>"

    def _check(self) -> None:
        """Raise ValueError unless the tables fit together, as those from a stranger's file may not."""
        summary, evidence = self.summary, self._evidence
        values = ["forecast", *bound_columns(summary.options.levels)]
        points = summary.series * (summary.options.horizon or 0)
        sizes = [(self.forecast, points), (evidence.quantiles, points), (evidence.rivals, len(self.holdout))]
        sizes += [(table, summary.series) for table in (evidence.series, evidence.paths, evidence.nodes)]
        if (
            list(self.forecast.columns) != ["unique_id", "ds", *values]
            or any(kind.kind != "f" for kind in self.forecast[values].dtypes)
            or any(table is not None and len(table) != size for table, size in sizes)
            or len({part is None for part in (self._dataset, self._basis, evidence.quantiles, evidence.paths)}) > 1
        ):
            raise ValueError("The tables do not fit together.")

    def _to_bytes(self, *, with_data: bool = True) -> bytes:
        """Without the data, the same dataset must be given to ``_from_bytes``."""
        tables = {"forecast": self.forecast, "holdout": self.holdout, "leaderboard": self.leaderboard}
        tables |= {name: table for name, table in vars(self._evidence).items() if table is not None}
        inner = {}
        if self._dataset:
            del tables["history"]  # which the dataset gives back
            inner = {"dataset": self._dataset._to_bytes()} if with_data else {}
        basis = self._basis and self._basis.model_dump(mode="json")
        return archive.pack({"summary": self.summary.model_dump(mode="json"), "basis": basis}, tables, inner)

    @classmethod
    def _from_bytes(cls, stored: bytes, dataset: Dataset | None = None) -> Self:
        document, tables = archive.unpack(stored)
        if "history" in tables:
            dataset = None
        else:
            dataset = dataset or Dataset._from_bytes(archive.inner(stored, "dataset"))
            whole = with_sums(dataset, Hierarchy(tables["nodes"]))[0] if "nodes" in tables else dataset
            tables["history"] = whole.frame
        # A table added since the archive was written keeps its default.
        evidence = Evidence(**{field.name: tables[field.name] for field in fields(Evidence) if field.name in tables})
        # A stored result must open even where a model that it names is no longer installed.
        summary = Summary.model_validate(document["summary"], context={"stored": True})
        basis = Basis.model_validate(document["basis"]) if document.get("basis") else None
        return cls(tables["forecast"], tables["holdout"], tables["leaderboard"], summary, evidence, dataset, basis)
