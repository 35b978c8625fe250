"""A tiny process that clears up a child whose parent was killed.

A thread inside the child would not do: it cannot run while a hung extension holds the interpreter
lock. This file runs without site-packages, so it imports only the standard library.
"""

import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress


def kill_tree(leader: int) -> None:
    with suppress(OSError):
        if sys.platform == "win32":
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(leader)], capture_output=True, check=False)
        else:
            os.killpg(leader, signal.SIGKILL)


def main(child: int, folder: str) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # service managers send it to every process
    sys.stdin.buffer.read()  # the parent never writes, so this returns when it dies
    kill_tree(child)
    for _ in range(20):  # a dying process may hold a file for a moment
        shutil.rmtree(folder, ignore_errors=True)
        if not os.path.exists(folder):
            return
        time.sleep(0.1)


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2])
