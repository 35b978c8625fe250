"""Real Nostradamus processes for tests, each on its own port and in its own folder."""

import os
import re
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import httpx
import psutil
import pytest

NOSTRADAMUS = str(Path(sys.executable).with_name("nostradamus"))
needs_curl = pytest.mark.skipif(not (shutil.which("curl") or os.environ.get("CI")), reason="curl is not installed.")


def until(condition, seconds=120, what="the condition"):
    """Poll until the condition gives something true, and return that."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise AssertionError(f"Waited {seconds} s for {what}.")
        time.sleep(0.05)
    return value


def gone(processes):
    """Whether these psutil processes have all ended. An orphan may wait a while to be reaped."""

    def lives(process):
        try:
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return not any(map(lives, processes))


class Process:
    """One ``nostradamus`` command. Keyword arguments are settings: ``auth="accounts"``."""

    def __init__(self, folder, *arguments, environment=None, **settings):
        self.folder = Path(folder)
        self.arguments = list(arguments)
        self.temporary = self.folder / "tmp"
        self.temporary.mkdir(parents=True, exist_ok=True)
        settings = {"data_dir": self.folder / "data", "concurrency": 1, **settings}
        self.environment = (
            {name: value for name, value in os.environ.items() if not name.startswith("NOSTRADAMUS_")}
            | {f"NOSTRADAMUS_{name.upper()}": str(value) for name, value in settings.items() if value is not None}
            | {"TMPDIR": str(self.temporary)}
            | (environment or {})
        )
        self.popen = None

    def start(self):
        with (self.folder / "log").open("wb") as log:
            self.popen = subprocess.Popen(
                [NOSTRADAMUS, *self.arguments], env=self.environment, stdout=log, stderr=log, stdin=subprocess.DEVNULL
            )
        return self

    @property
    def log(self):
        return (self.folder / "log").read_text(errors="replace")

    @property
    def alive(self):
        return self.popen is not None and self.popen.poll() is None

    def logged(self, pattern):
        """Wait for a line of the log, and return its match."""

        def look():
            alive = self.alive
            match = re.search(pattern, self.log)
            assert match or alive, f"It exited before logging {pattern!r}:\n{self.log}"
            return match

        return until(look, what=f"{pattern!r} in {self.folder / 'log'}")

    def descendants(self):
        return psutil.Process(self.popen.pid).children(recursive=True)

    def run(self, *arguments, stdin=""):
        """Run another command with the same settings, to its end."""
        command = [NOSTRADAMUS, *arguments]
        return subprocess.run(command, env=self.environment, input=stdin, capture_output=True, text=True, timeout=120)

    def stop(self, how=signal.SIGTERM):
        """Return the exit code."""
        if self.alive:
            self.popen.send_signal(how)
            try:
                self.popen.wait(30)
            finally:
                self.popen.kill()
        return self.popen and self.popen.wait()

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.stop(signal.SIGKILL)
            raise

    def __exit__(self, *_):
        self.stop()


class Server(Process):
    """``nostradamus serve``. It has ``url`` once started, and keeps its port and data over a restart."""

    def __init__(self, folder, **settings):
        super().__init__(folder, "serve", "--port", "0", **settings)

    def start(self):
        super().start()
        self.arguments[-1] = self.logged(r"is at http://\S+:(\d+)")[1]
        self.url = f"http://127.0.0.1:{self.arguments[-1]}"
        httpx.get(f"{self.url}/healthz", timeout=60, trust_env=False).raise_for_status()
        return self

    def client(self, key=None):
        """A client whose paths are under /api/v1."""
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        return httpx.Client(base_url=f"{self.url}/api/v1", headers=headers, timeout=240, trust_env=False)
