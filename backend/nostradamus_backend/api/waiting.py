"""Requests that wait, for a job or for their turn, holding neither a thread nor a connection meanwhile."""

import asyncio
import time
from collections.abc import Callable
from typing import Any, TypeVar

from anyio import to_thread
from fastapi import Request
from sqlalchemy.orm import Session
from starlette.concurrency import run_in_threadpool

from nostradamus_backend import datasets, jobs, monitoring
from nostradamus_backend.db.tables import Job, User
from nostradamus_backend.monitoring import Overview
from nostradamus_backend.problems import Problem
from nostradamus_backend.service import Service

LONGEST_WAIT = 3600

Value = TypeVar("Value")


async def in_turn(service: Service, work: Callable[..., Value], *arguments: Any) -> Value:
    """For work that needs a child process. A crowd of uploads then takes neither all threads nor all memory."""
    return await to_thread.run_sync(work, *arguments, limiter=service.turns)


async def wait_for(request: Request, user: User, job_id: str, seconds: float, *, benchmarks: bool = False) -> Job:
    """The job once its status is final (and its benchmarks are in, if asked), or as it is after that long."""

    def look(session: Session) -> tuple[Job, bool]:
        job = jobs.get(session, user, job_id)
        return job, not job.active if benchmarks else job.finished_at is not None

    return await _poll(request, look, seconds)


async def wait_for_latest(request: Request, user: User, dataset_id: str, seconds: float | None) -> Job:
    """A dataset's latest forecast. Whoever waits wants the newest data, and is told if its refresh failed."""

    def look(session: Session) -> tuple[Overview, bool]:
        [found] = monitoring.overview(session, [datasets.get(session, user, dataset_id)])
        return found, found.pending is None or found.pending.finished_at is not None

    found = await _poll(request, look, seconds or 0)
    if (later := found.pending) and (not found.latest or (seconds and later.automatic and later.finished_at)):
        return later  # downloading it says why there is no forecast
    if not found.latest:
        raise Problem(409, "This dataset has no forecast yet. Start one with POST /jobs.")
    return found.latest


async def _poll(request: Request, look: Callable[[Session], tuple[Value, bool]], seconds: float) -> Value:
    """``look`` returns a value, and whether it is the one to wait for."""
    service: Service = request.app.state.service

    def look_once() -> tuple[Value, bool]:
        with service.database.read() as session:
            return look(session)

    began = time.monotonic()
    while True:
        value, done = await run_in_threadpool(look_once)
        waited = time.monotonic() - began
        if done or waited >= seconds or service.stopping.is_set() or await request.is_disconnected():
            return value
        await asyncio.sleep(min(0.05 + waited / 20, 1, seconds - waited))
