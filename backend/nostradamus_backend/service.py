"""What one web process shares among its requests."""

import logging
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from anyio import CapacityLimiter

from nostradamus import InputError
from nostradamus.processes import protocol
from nostradamus.processes.child import ChildError, ChildRefused, ChildStopped
from nostradamus.processes.child_pool import ChildPool
from nostradamus_backend.db.database import Database
from nostradamus_backend.offload import warm_up
from nostradamus_backend.problems import Problem
from nostradamus_backend.settings import Settings

log = logging.getLogger(__name__)

_OFFLOAD_PROCESSES = 3
_OFFLOAD_SECONDS = 900


class Service:
    """``wake(n)`` tells workers that n tasks were committed. It must neither block nor raise."""

    def __init__(
        self, settings: Settings, database: Database, wake: Callable[[int], None], *, accounts: bool = False
    ) -> None:
        self.accounts = accounts
        self.settings = settings
        self.database = database
        self.wake = wake
        self.stopping = threading.Event()
        self.turns = CapacityLimiter(_OFFLOAD_PROCESSES)
        self._children = ChildPool(_OFFLOAD_PROCESSES, low_priority=False)
        self._memory_limit = settings.memory_limit

    def offload(
        self, function: Callable[[bytes], bytes], document: Any, *attachments: bytes
    ) -> tuple[Any, list[bytes]]:
        """Run a function of the ``offload`` module in a child process. Hold no database connection meanwhile."""
        try:
            with self._children.borrow() as child:
                answer = child.call(
                    f"{function.__module__}:{function.__name__}",
                    protocol.pack(document, *attachments),
                    timeout=_OFFLOAD_SECONDS,
                    memory_limit=self._memory_limit,
                )
        except ChildRefused as refusal:
            raise InputError(str(refusal)) from None
        except ChildStopped:
            raise Problem(503, "The server is shutting down. Send the request again.") from None
        except ChildError as error:
            log.error("The %s step failed: %s\n%s", function.__name__, error, error.detail)
            raise
        return protocol.unpack(answer)

    def warm_up(self) -> None:
        """Start a child now, so that the first upload does not wait for its imports."""

        def start() -> None:
            with suppress(Problem, ChildError):
                self.offload(warm_up, None)

        threading.Thread(target=start, daemon=True).start()

    def close(self) -> None:
        self._children.close()
