"""Postgres and Redis servers of our own, on loopback, which may be stopped and started at will."""

import os
import random
import secrets
import shutil
import signal
import socket
import subprocess
import tempfile
from pathlib import Path

import psycopg
import redis

from tests.servers import until


class Missing(Exception):
    """The server is not installed."""


def _program(name):
    found = shutil.which(name) or max(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"), default=None)
    if not found:
        raise Missing(f"{name} is not installed")
    return Path(found).resolve()


def _free_port():
    # Below the range that outgoing connections use, so that none takes it while its server is down.
    while True:
        with socket.socket() as probe:
            try:
                probe.bind(("127.0.0.1", random.SystemRandom().randrange(20_000, 32_000)))
            except OSError:
                continue
            return probe.getsockname()[1]


class _Store:
    user = None
    popen = None

    def __init__(self):
        self.port = _free_port()
        self.password = secrets.token_hex(8)
        self.folder = Path(tempfile.mkdtemp(prefix="test-store-"))

    def start(self):
        if self.popen and self.popen.poll() is None:
            return
        with (self.folder / "log").open("ab") as log:
            self.popen = subprocess.Popen(self.command(), stdout=log, stderr=log, user=self.user, cwd=self.folder)

        def ready():
            assert self.popen.poll() is None, (self.folder / "log").read_text()
            return self.answers()

        until(ready, what=f"{type(self).__name__} to start")

    def stop(self, how=signal.SIGINT):
        if self.popen:
            self.popen.send_signal(how)
            self.popen.wait(60)

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self.folder)


class Postgres(_Store):
    def __init__(self, *, durable=False):
        self._programs = _program("initdb").parent
        super().__init__()
        self._durable = durable
        (self.folder / "password").write_text(self.password)
        if os.geteuid() == 0:  # Postgres refuses to run as root
            self.user = "nobody"
            shutil.chown(self.folder, self.user)
        options = ["-D", "data", "-U", "nostradamus", "--pwfile", "password", "-A", "scram-sha-256", "-E", "UTF8"]
        initdb = [self._programs / "initdb", *options, "--no-locale", "--no-sync"]
        subprocess.run(initdb, user=self.user, cwd=self.folder, check=True, capture_output=True)

    def command(self):
        where = ["-D", "data", "-h", "127.0.0.1", "-p", str(self.port), "-k", ""]
        return [self._programs / "postgres", *where, *([] if self._durable else ["-F"])]

    def url(self, database="postgres"):
        return f"postgresql://nostradamus:{self.password}@127.0.0.1:{self.port}/{database}"

    def answers(self):
        try:
            psycopg.connect(self.url()).close()
        except psycopg.OperationalError:
            return False
        return True

    def new_database(self, name=None):
        name = name or f"test_{secrets.token_hex(4)}"
        with psycopg.connect(self.url(), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return self.url(name)


class Redis(_Store):
    """It keeps nothing on disk, so a restart loses the queue."""

    def __init__(self):
        self._program = shutil.which("redis-server")
        if not self._program:
            raise Missing("redis-server is not installed")
        super().__init__()
        self.url = f"redis://:{self.password}@127.0.0.1:{self.port}/0"
        self.client = redis.Redis.from_url(self.url)

    def command(self):
        where = ["--bind", "127.0.0.1", "--port", str(self.port)]
        return [self._program, *where, "--save", "", "--requirepass", self.password]

    def answers(self):
        try:
            return self.client.ping()
        except redis.ConnectionError:
            return False
