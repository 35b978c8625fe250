"""A warm subprocess that runs one function at a time, and can be killed at any moment.

It is a plain ``subprocess`` because ``multiprocessing`` imports the caller's script again, and is
refused inside Celery's pool processes.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any, Self

import psutil

from nostradamus.processes import child_main, reaper

_POLL_SECONDS = 0.05
_ONE_THREAD = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMEXPR_NUM_THREADS",
    "NUMBA_NUM_THREADS",
)
# A group of its own keeps Ctrl-C from the child, and lets one signal reach all that it started.
_OWN_GROUP: dict[str, Any]
if sys.platform == "win32":
    _OWN_GROUP = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
else:
    _OWN_GROUP = {"process_group": 0}


class ChildError(Exception):
    """A call gave no answer. The message is for users; ``detail`` is the child's last output, for logs."""

    def __init__(self, reason: str, detail: str = "") -> None:
        super().__init__(reason)
        self.detail = detail


class ChildTimeout(ChildError):
    """The call outlasted its timeout."""


class ChildStopped(ChildError):
    """``should_stop`` said so, or the child was closed."""


class ChildCrashed(ChildError):
    """The process died without being asked to."""


class ChildRefused(ChildError):
    """The function raised an InputError, and this is its message."""


class Child:
    """Starts on the first call, and again after a kill. One thread calls; any thread may close."""

    def __init__(self, *, low_priority: bool = False) -> None:
        self._low_priority = low_priority
        self._lock = threading.Lock()
        self._process: _Process | None = None
        self._closed = False

    def call(
        self,
        function: str,
        payload: bytes,
        *,
        timeout: float,
        memory_limit: int | None = None,
        should_stop: Callable[[], bool] | None = None,
    ) -> bytes:
        """Return ``function(payload)``, where ``function`` is "module:name" and ``memory_limit`` is in bytes."""
        process = self._running()
        try:
            status, answer = self._await(process, process.ask(function, payload), timeout, memory_limit, should_stop)
        except BaseException:
            self._discard(process)
            raise
        # What earlier calls left behind must not count against the next one.
        if memory_limit and process.memory() > memory_limit * 0.75:
            self._discard(process)
        if status == child_main.ANSWERED:
            return answer
        reason, _, detail = answer.decode().partition("\0")
        raise (ChildRefused if status == child_main.REFUSED else ChildError)(reason, detail)

    def close(self) -> None:
        """End the process for good. A call in progress, and any later one, raises ChildStopped."""
        with self._lock:
            self._closed = True
            process = self._process
        if process:
            self._discard(process)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _running(self) -> "_Process":
        if (process := self._process) and not process.alive:
            self._discard(process)
        with self._lock:
            if self._closed:
                raise ChildStopped("Stopped.")
            self._process = self._process or _Process(self._low_priority)
            return self._process

    def _discard(self, process: "_Process") -> None:
        with self._lock:
            if self._process is process:
                self._process = None
                process.end()

    def _await(
        self,
        process: "_Process",
        replies: "SimpleQueue[list[bytes] | None]",
        timeout: float,
        memory_limit: int | None,
        should_stop: Callable[[], bool] | None,
    ) -> list[bytes]:
        deadline = time.monotonic() + timeout
        while True:
            with suppress(Empty):
                if reply := replies.get(timeout=_POLL_SECONDS):
                    return reply
                if not self._closed:
                    raise process.crash()
            if self._closed or (should_stop and should_stop()):
                raise ChildStopped("Stopped.")
            if time.monotonic() > deadline:
                raise ChildTimeout(f"Stopped after {round(timeout, 1):g} seconds without an answer.")
            if memory_limit and process.memory() > memory_limit:
                raise ChildError(f"Stopped for using more than {memory_limit / 2**20:,.0f} MB of memory.")


class _Process:
    """One life of a child: the interpreter, its temporary folder, and the reaper that outlives us."""

    def __init__(self, low_priority: bool) -> None:
        self._folder = tempfile.mkdtemp(prefix="nostradamus-")
        self._log = Path(self._folder, "output.log")
        environment = os.environ | dict.fromkeys(_ONE_THREAD, "1")
        environment |= dict.fromkeys(("TMPDIR", "TEMP", "TMP"), self._folder)
        environment["PYTHONPATH"] = os.pathsep.join(os.path.abspath(path) for path in sys.path)
        with self._log.open("ab") as log:
            self._popen = subprocess.Popen(
                [sys.executable, "-P", "-m", child_main.__name__, *(["--low-priority"] if low_priority else [])],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env=environment,
                **_OWN_GROUP,
            )
        self._reaper = subprocess.Popen(
            [sys.executable, "-I", "-S", reaper.__file__, str(self._popen.pid), self._folder],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            **_OWN_GROUP,
        )
        self._tree = [psutil.Process(self._popen.pid)]
        self._tree_seen = time.monotonic()

    @property
    def alive(self) -> bool:
        return self._popen.poll() is None

    def ask(self, function: str, payload: bytes) -> "SimpleQueue[list[bytes] | None]":
        """Send a request. Its reply arrives on the queue, or None if the process dies first."""
        replies: SimpleQueue[list[bytes] | None] = SimpleQueue()

        def exchange() -> None:
            assert self._popen.stdin
            assert self._popen.stdout
            try:
                child_main.send(self._popen.stdin, function.encode(), payload)
                replies.put(child_main.receive(self._popen.stdout))
            except (EOFError, OSError, ValueError):
                replies.put(None)

        with suppress(OSError):
            os.truncate(self._log, 0)
        # Pipes have no portable timeout, so a thread blocks on them while the caller keeps watch.
        threading.Thread(target=exchange, name="nostradamus-child", daemon=True).start()
        return replies

    def memory(self) -> int:
        if time.monotonic() - self._tree_seen > 1:  # listing descendants reads the whole process table
            self._tree_seen = time.monotonic()
            with suppress(psutil.Error):
                self._tree[1:] = self._tree[0].children(recursive=True)
        total = 0
        for member in self._tree:
            with suppress(psutil.Error):
                total += member.memory_info().rss
        return total

    def crash(self) -> ChildCrashed:
        code, output = None, ""
        with suppress(subprocess.TimeoutExpired, OSError):
            code = self._popen.wait(timeout=2)
            output = self._log.read_bytes()[-4000:].decode(errors="replace")
        how = "was killed, perhaps for lack of memory" if code == -9 else f"crashed with exit code {code}"
        return ChildCrashed(f"Its process {how}.", output)

    def end(self) -> None:
        reaper.kill_tree(self._popen.pid)
        for popen in (self._popen, self._reaper):
            popen.kill()
            popen.wait()
            for pipe in filter(None, (popen.stdin, popen.stdout)):
                with suppress(OSError):
                    pipe.close()
        shutil.rmtree(self._folder, ignore_errors=True)
