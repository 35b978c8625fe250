"""A bounded set of warm child processes."""

from collections.abc import Iterator
from contextlib import contextmanager
from queue import LifoQueue

from nostradamus.processes.child import Child


class ChildPool:
    """The child used last is lent first, so a quiet server starts only one."""

    def __init__(self, size: int, *, low_priority: bool) -> None:
        self._all = [Child(low_priority=low_priority) for _ in range(size)]
        self._idle: LifoQueue[Child] = LifoQueue()
        for child in self._all:
            self._idle.put(child)

    @contextmanager
    def borrow(self) -> Iterator[Child]:
        child = self._idle.get()
        try:
            yield child
        finally:
            self._idle.put(child)

    def close(self) -> None:
        for child in self._all:
            child.close()
