"""Runs jobs for a server that has no broker, on its own child processes."""

import threading
from typing import Self

from nostradamus_backend.db.database import Database
from nostradamus_backend.settings import Settings
from nostradamus_worker.runner import Runner


class EmbeddedWorker:
    def __init__(self, settings: Settings, database: Database) -> None:
        self._runner = Runner(settings, database, self.wake)
        self._bells = [threading.Event() for _ in range(self._runner.slots)]

    def wake(self, count: int) -> None:
        for bell in self._bells:
            bell.set()

    def __enter__(self) -> Self:
        for bell in self._bells:
            threading.Thread(target=self._serve, args=(bell,), name="slot", daemon=True).start()
        self._runner.listening.set()
        self._runner.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._runner.stop()
        self.wake(len(self._bells))

    def _serve(self, bell: threading.Event) -> None:
        while bell.wait() and not self._runner.stopping.is_set():
            bell.clear()
            self._runner.drain()
