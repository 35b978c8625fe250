"""Prometheus metrics. Those of jobs and workers come from the database, so every web process reports the same."""

import logging
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from http import HTTPMethod
from typing import Any

from prometheus_client import CollectorRegistry, Histogram, ProcessCollector
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector
from sqlalchemy import func, select
from sqlalchemy.orm import InstrumentedAttribute, Session
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from nostradamus_backend.db.database import UNAVAILABLE, Database
from nostradamus_backend.db.tables import Job, JobStatus, TaskRow, TaskState, now
from nostradamus_backend.jobs import presence

log = logging.getLogger(__name__)


def new_registry(database: Database) -> CollectorRegistry:
    registry = CollectorRegistry()
    ProcessCollector(registry=registry)
    registry.register(_Queue(database))
    return registry


class _Queue(Collector):
    def __init__(self, database: Database) -> None:
        self._database = database

    def collect(self) -> list[GaugeMetricFamily]:
        gauges = []
        with suppress(*UNAVAILABLE), self._database.read() as session:
            gauges = list(self._gauges(session))
        return [
            GaugeMetricFamily("nostradamus_database_up", "Whether the database answers", int(bool(gauges))),
            *gauges,
        ]

    def _gauges(self, session: Session) -> Iterator[GaugeMetricFamily]:
        yield _counted(session, "nostradamus_jobs", "Stored jobs", Job.status, JobStatus)
        yield _counted(
            session, "nostradamus_tasks", "Tasks of active jobs", TaskRow.state, (TaskState.QUEUED, TaskState.RUNNING)
        )
        oldest = session.scalar(select(func.min(Job.created_at)).filter_by(status=JobStatus.QUEUED))
        waited = (now() - oldest).total_seconds() if oldest else 0
        yield GaugeMetricFamily("nostradamus_queue_wait_seconds", "The age of the oldest queued job", waited)
        slots = [worker.slots for worker in presence.alive(self._database)]
        yield GaugeMetricFamily("nostradamus_workers", "Live workers", len(slots))
        yield GaugeMetricFamily("nostradamus_worker_slots", "Tasks that they can run at once", sum(slots))


def _counted(
    session: Session, name: str, meaning: str, column: InstrumentedAttribute[Any], values: Iterable[str]
) -> GaugeMetricFamily:
    counts = dict(session.execute(select(column, func.count()).group_by(column)).all())
    gauge = GaugeMetricFamily(name, meaning, labels=[column.key])
    for value in values:
        gauge.add_metric([value], counts.get(value, 0))
    return gauge


class Timing:
    """Middleware that times requests. The labels are the routes' names, so no id or stray path becomes one."""

    def __init__(self, app: ASGIApp, registry: CollectorRegistry) -> None:
        self._app = app
        self._seconds = Histogram(
            "nostradamus_http_request_seconds",
            "Time to answer a request",
            ("method", "route", "status"),
            buckets=(0.01, 0.03, 0.1, 0.3, 1, 3, 10, 60, 300),
            registry=registry,
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        began, status = time.monotonic(), 500

        async def watch(message: Message) -> None:
            nonlocal status
            status = message.get("status", status)
            await send(message)

        try:
            return await self._app(scope, receive, watch)
        finally:
            seconds = time.monotonic() - began
            method = scope["method"] if scope["method"] in HTTPMethod.__members__ else "other"
            self._seconds.labels(method, getattr(scope.get("route"), "name", "none"), status).observe(seconds)
            log.debug("%s %r %d in %.0f ms", method, scope["path"], status, seconds * 1000)
