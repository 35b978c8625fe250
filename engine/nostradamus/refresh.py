"""A forecast that lives on: with new rows, or with other covariates."""

import time
from dataclasses import replace
from typing import Any

import pandas as pd

from nostradamus import reading
from nostradamus.basis import basis_of
from nostradamus.dataset import Dataset
from nostradamus.errors import InputError
from nostradamus.monitoring.accuracy import live_accuracy, scored
from nostradamus.notes import Note
from nostradamus.options import ForecastOptions
from nostradamus.pipeline import local
from nostradamus.record import Record


def refresh(
    record: Record, rows: Any, horizon: int | None, future: Any, *, jobs: int | None, progress: local.ProgressOption
) -> Record:
    started, basis, options = time.time(), basis_of(record), record.summary.options
    if horizon is not None:
        options = options.model_copy(update={"horizon": ForecastOptions.parse(horizon=horizon).horizon})
    assert record._dataset
    dataset = record._dataset if rows is None else _grown(record, rows)
    if future is not None:
        dataset = reading.with_future(dataset, future)
    [newer] = local.run(dataset, options, jobs=jobs, progress=progress, started=started, basis=basis)
    if rows is None or not (live := live_accuracy(scored(record.forecast, dataset, options), basis.holdout)).worse:
        return newer
    note = Note(text=f"{live.text} A new search may do better.", kind="warning")
    return replace(newer, summary=newer.summary.model_copy(update={"notes": (*newer.notes, note)}))


def accuracy(record: Record, rows: Any) -> pd.DataFrame:
    return scored(record.forecast, _grown(record, rows), record.summary.options)


def _grown(record: Record, rows: Any) -> Dataset:
    if record._dataset:
        return reading.with_rows(record._dataset, rows)
    # A result of 0.2.0 did not keep how its file was read, so the rows must speak for themselves.
    dataset = reading.read(rows)
    if dataset.frame["ds"].dtype.kind != record.forecast["ds"].dtype.kind:
        raise InputError("Only one of the forecast and the rows has dates. Write the time alike in both.")
    return dataset
