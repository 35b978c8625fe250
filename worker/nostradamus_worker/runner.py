"""One worker process: its children, the claims that it holds, and the threads that keep them.

The embedded runner and the Celery worker both use it. They differ only in who calls ``drain``.
"""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from sqlalchemy import func, select

from nostradamus.processes.child_pool import ChildPool
from nostradamus_backend.db.database import UNAVAILABLE, Database, reason
from nostradamus_backend.db.tables import TaskRow, new_id
from nostradamus_backend.jobs import presence
from nostradamus_backend.settings import Settings
from nostradamus_worker import claims
from nostradamus_worker.running import TaskRun

log = logging.getLogger(__name__)

# Also how soon a worker learns of a cancel.
_BEAT_SECONDS = 1.0


class Runner:
    """``wake(n)`` must lead to up to n calls of ``drain``, here or in other workers."""

    def __init__(self, settings: Settings, database: Database, wake: Callable[[int], None]) -> None:
        self.slots = settings.slots
        self.stopping = threading.Event()
        self.listening = threading.Event()  # set while wake-ups can reach it; only then does it count as alive
        self._database = database
        self._wake = wake
        self._lease = settings.lease_seconds
        self._memory_limit = settings.memory_limit
        self._kept_refreshes = settings.kept_refreshes
        self._children = ChildPool(self.slots, low_priority=True)
        self._held: dict[str, claims.Claim] = {}
        self._taking = threading.Lock()
        self._changed = threading.Condition()
        self._trust_leases_from = self._announce_at = 0.0
        self._id = new_id()

    def start(self) -> None:
        for action in (self._renew, self._sweep):
            threading.Thread(target=self._repeat, args=(action,), name=action.__name__, daemon=True).start()

    def stop(self) -> None:
        """Kill the children and hand their tasks back, for another worker or the next start."""
        self.stopping.set()
        with self._changed:
            self._changed.wait_for(lambda: not self._held, timeout=5)
        self._children.close()
        with suppress(*UNAVAILABLE):
            presence.withdraw(self._database, self._id)

    def drain(self) -> None:
        """Run tasks, one at a time, until none is queued. At most ``slots`` threads may be in here."""
        try:
            while claim := self._take():
                try:
                    with self._children.borrow() as child:
                        run = TaskRun(
                            self._database, claim, child, self._memory_limit, self.stopping, self._kept_refreshes
                        )
                        queued = run.perform()
                finally:
                    with self._changed:
                        del self._held[claim.token]
                        self._changed.notify_all()
                if queued:
                    self._wake(queued)
        except Exception as error:
            self._complain(error)

    def _take(self) -> claims.Claim | None:
        # A task on its last try runs alone: if the worker dies again, no other job is blamed for it.
        with self._taking:
            with self._changed:
                self._changed.wait_for(lambda: not any(claim.last_try for claim in self._held.values()))
            if self.stopping.is_set() or not (claim := claims.take(self._database)):
                return None
            with self._changed:
                self._held[claim.token] = claim
                self._changed.wait_for(lambda: not claim.last_try or len(self._held) == 1)
            return claim

    def _repeat(self, action: Callable[[], None]) -> None:
        while not self.stopping.is_set():
            try:
                action()
            except Exception as error:
                self._complain(error)
            self.stopping.wait(min(_BEAT_SECONDS, self._lease / 4))

    def _complain(self, error: Exception) -> None:
        if not isinstance(error, UNAVAILABLE):
            log.error("The worker met an error, and goes on", exc_info=error)
            return
        if time.monotonic() > self._trust_leases_from:
            log.warning("The database is unavailable: %s", reason(error))
        # Nobody could renew a claim meanwhile, so let everyone do that before judging them.
        self._trust_leases_from = time.monotonic() + self._lease

    def _renew(self) -> None:
        for claim in self._held.copy().values():
            claims.renew(self._database, claim)
        if self.listening.is_set() and time.monotonic() > self._announce_at:
            presence.announce(self._database, self._id, self.slots, self._lease)
            self._announce_at = time.monotonic() + self._lease / 4

    def _sweep(self) -> None:
        if time.monotonic() > self._trust_leases_from:
            claims.recover(self._database, self._lease, list(self._held))
        # A queued task beside an idle slot means that its wake-up was lost, or was never sent.
        if idle := self.slots - len(self._held):
            with self._database.read() as session:
                queued = session.scalar(select(func.count()).where(TaskRow.state == "queued"))
            if queued:
                self._wake(min(idle, queued))
        else:
            claims.give_way(self._database, self._held.copy().values())
