"""Requests that wait, for a job or for their turn, holding neither a thread nor a connection meanwhile."""

import asyncio
import time
from collections.abc import Callable
from typing import Any, TypeVar

from anyio import to_thread
from fastapi import Request
from starlette.concurrency import run_in_threadpool

from nostradamus_backend import jobs
from nostradamus_backend.db.tables import Job, User
from nostradamus_backend.service import Service

LONGEST_WAIT = 3600

Value = TypeVar("Value")


async def in_turn(service: Service, work: Callable[..., Value], *arguments: Any) -> Value:
    """For work that needs a child process. A crowd of uploads then takes neither all threads nor all memory."""
    return await to_thread.run_sync(work, *arguments, limiter=service.turns)


async def wait_for(request: Request, user: User, job_id: str, seconds: float, *, benchmarks: bool = False) -> Job:
    """The job once its status is final (and its benchmarks are in, if asked), or as it is after that long."""
    service: Service = request.app.state.service

    def look() -> Job:
        with service.database.read() as session:
            return jobs.get(session, user, job_id)

    began = time.monotonic()
    while True:
        job = await run_in_threadpool(look)
        waited = time.monotonic() - began
        done = not job.active if benchmarks else job.finished_at is not None
        if done or waited >= seconds or service.stopping.is_set() or await request.is_disconnected():
            return job
        await asyncio.sleep(min(0.05 + waited / 20, 1, seconds - waited))
