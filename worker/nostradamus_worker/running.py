"""Runs one claimed task in a child process, and records what came of it."""

import threading
import time
from collections.abc import Callable
from typing import TypeVar

from sqlalchemy.orm import Session

from nostradamus.errors import OUT_OF_TIME
from nostradamus.pipeline.stages import TaskResult
from nostradamus.processes.child import Child, ChildCrashed, ChildError, ChildRefused, ChildStopped, ChildTimeout
from nostradamus_backend import logs
from nostradamus_backend.db.database import UNAVAILABLE, Database, reason
from nostradamus_backend.db.tables import Job, JobStatus
from nostradamus_backend.jobs import lifecycle, queue
from nostradamus_worker import claims, fitting, planning

Value = TypeVar("Value")

# How long finished work is kept in memory for a database that is not answering.
_PATIENCE_SECONDS = 600


class TaskRun:
    def __init__(
        self,
        database: Database,
        claim: claims.Claim,
        child: Child,
        memory_limit: int,
        stopping: threading.Event,
        kept_refreshes: int,
    ) -> None:
        self._database = database
        self._claim = claim
        self._child = child
        self._memory_limit = memory_limit
        self._stopping = stopping
        self._kept_refreshes = kept_refreshes
        self._log = logs.about(claim.job_id)
        self._began = time.monotonic()

    def perform(self) -> int:
        """Return the number of tasks that this one queued, beyond the one that its worker will take."""
        try:
            if self._claim.key is None:
                return max(self._plan() - 1, 0)
            self._fit()
        except ChildStopped:
            claims.release(self._database, self._claim)
        except UNAVAILABLE:
            raise
        except Exception as error:
            self._log.exception("Failed")
            self._fail(f"The server met an error of its own ({type(error).__name__}). Its log has the details.")
        return 0

    def _plan(self) -> int:
        try:
            answer = self._call(planning.FUNCTION, planning.request)
        except ChildStopped:
            raise
        except ChildError as error:
            self._log.warning("Failed: %s", f"{error}\n{error.detail}".strip())
            self._fail(str(error) if isinstance(error, ChildRefused) else f"The forecast could not be made. {error}")
            return 0
        return (
            self._record(lambda session, job: planning.record(session, job, self._claim, answer, self._kept_refreshes))
            or 0
        )

    def _fit(self) -> None:
        claim = self._claim
        try:
            result = TaskResult(payload=self._call(fitting.FUNCTION, fitting.request))
            self._log.debug("Ran %s in %.2f s", claim.key, time.monotonic() - self._began)
        except ChildStopped:
            raise
        except ChildError as error:
            late = isinstance(error, ChildTimeout) and claim.deadline is not None and time.time() >= claim.deadline
            result = TaskResult(error=OUT_OF_TIME if late else str(error))
            self._log.warning("Going on without %s: %s", claim.key, f"{result.error}\n{error.detail}".strip())
        row = fitting.standing(claim, result)
        self._record(lambda session, job: fitting.record(session, job, claim, result, row))

    def _call(self, function: str, fetch: Callable[[Session, claims.Claim], bytes | None]) -> bytes:
        claim = self._claim

        def load() -> bytes | None:
            with self._database.read() as session:
                return fetch(session, claim)

        payload = self._patiently(load)

        def call() -> bytes:
            if payload is None or self._should_stop():
                raise ChildStopped("Stopped.")
            timeout = claim.timeout if claim.deadline is None else min(claim.timeout, claim.deadline - time.time())
            return self._child.call(
                function, payload, timeout=timeout, memory_limit=self._memory_limit, should_stop=self._should_stop
            )

        try:
            return call()
        except ChildCrashed as crash:
            # The system may have killed it for another's fault, and that should not change the forecast.
            self._log.warning("Running %s once more. %s", claim.key or "the planning", crash)
            return call()

    def _should_stop(self) -> bool:
        return self._claim.lost.is_set() or self._stopping.is_set()

    def _fail(self, why: str) -> None:
        self._record(lambda session, job: lifecycle.end(session, job, JobStatus.FAILED, why))

    def _record(self, change: Callable[[Session, Job], Value]) -> Value | None:
        seconds = time.monotonic() - self._began

        def commit() -> Value | None:
            with self._database.write() as session:
                if not (job := claims.held_job(session, self._claim)):
                    return None
                job.work += seconds
                job.turn = max(job.turn, queue.turn(job.created_at.timestamp(), job.work))
                return change(session, job)

        return self._patiently(commit)

    def _patiently(self, action: Callable[[], Value]) -> Value:
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while True:
            try:
                return action()
            except UNAVAILABLE as error:
                self._log.warning("Waiting for the database: %s", reason(error))
                if self._stopping.wait(1) or time.monotonic() > deadline:
                    raise
