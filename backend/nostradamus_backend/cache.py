"""Stored datasets and results as the engine's objects, cached for the pages that show them.

Pass only rows that an owned lookup returned. The objects are shared between requests: do not change them.
"""

import io
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import pandas as pd
from sqlalchemy.orm import Session

from nostradamus.dataset import Dataset
from nostradamus.result import Result
from nostradamus_backend import differences
from nostradamus_backend.datasets import versions
from nostradamus_backend.db import chunks
from nostradamus_backend.db.tables import DatasetRow, Job, Output, OutputKind
from nostradamus_backend.jobs import outputs, records

Loaded = TypeVar("Loaded")

_MOST_ENTRIES = 32
_MOST_STORED_BYTES = 48 * 2**20  # about ten times that once unpacked; the newest entry stays whatever its size

_cache: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
_lock = threading.Lock()


def dataset(session: Session, row: DatasetRow | Job) -> Dataset:
    """A dataset's latest version, or the one that a job had."""
    return _dataset(session, row.reading_id)[0]


def result(session: Session, job: Job) -> Result:
    """Raises a Problem if the job has no forecast, or has expired."""

    def load() -> tuple[Result, int]:
        outputs.copy_result(session, job, stored := io.BytesIO())
        data, size = _dataset(session, job.reading_id)  # which the result keeps alive
        return Result._from_bytes(stored.getvalue(), data), stored.tell() + size

    return _cached((job.id, job.result_version, job.expired), load)[0]


def provisional(session: Session, job: Job) -> pd.DataFrame | None:
    """The first forecast of a job that is still searching, if it has one."""
    content = chunks.read(session, Output, job_id=job.id, kind=OutputKind.PROVISIONAL)
    return None if content is None else pd.read_parquet(io.BytesIO(content))


def past_forecasts(session: Session, row: DatasetRow, series: str, limit: int = 12) -> list[tuple[Job, pd.DataFrame]]:
    """The latest forecasts of one series that were made on earlier versions, each with its job."""
    earlier = records.comparable(row).where(Job.dataset_version < row.reading.version).limit(limit)
    return [
        (job, pd.read_parquet(io.BytesIO(outputs.forecast(session, job)), filters=[("unique_id", "==", series)]))
        for job in session.scalars(earlier).all()
    ]


def _dataset(session: Session, reading_id: str) -> tuple[Dataset, int]:
    def load() -> tuple[Dataset, int]:
        stored = versions.stored(session, reading_id)
        return differences.dataset(stored), len(stored)

    return _cached(reading_id, load)


def _cached(key: Hashable, load: Callable[[], tuple[Loaded, int]]) -> tuple[Loaded, int]:
    """A value, and the bytes that it is stored in."""
    with _lock:
        if key in _cache:
            _cache.move_to_end(key)
            return _cache[key]
    loaded = load()
    with _lock:
        _cache[key] = loaded
        while len(_cache) > _MOST_ENTRIES or (
            len(_cache) > 1 and sum(size for _, size in _cache.values()) > _MOST_STORED_BYTES
        ):
            _cache.popitem(last=False)
    return loaded
