"""What a job hands back."""

from dataclasses import fields
from os import PathLike
from pathlib import Path
from typing import Self

from nostradamus.record import Evidence, Record
from nostradamus.summary import Comparison, CovariateUse, HoldoutScores, Summary

# Pickles made by 0.2.0 look for these classes here.
__all__ = ["Comparison", "CovariateUse", "Evidence", "HoldoutScores", "Result", "Summary"]


class Result(Record):
    """A forecast, and how wrong the same procedure was on data that it had not seen.

    ``forecast``: unique_id, ds, forecast, and lo-/hi- columns for each level.
    ``holdout``: the same, with cutoff and y.
    ``leaderboard``: model, family, status, weight, validation_mae, the holdout's mae, rmse, mape,
    smape, wape and mase, then trials, seconds, settings and error.
    """

    @classmethod
    def _of(cls, record: Record) -> Self:
        return cls(**{field.name: getattr(record, field.name) for field in fields(record)})

    def save_report(self, path: str | PathLike[str]) -> None:
        """Write the report as one HTML file that opens offline."""
        from nostradamus.report import render_report

        Path(path).write_text(render_report(self), encoding="utf-8")
