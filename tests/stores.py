"""Postgres, Redis and nginx servers of our own, on loopback, which may be stopped and started at will."""

import os
import random
import secrets
import shutil
import signal
import socket
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import psycopg
import pytest
import redis

from tests.servers import gone, until


class Missing(Exception):
    """The server is not installed."""


def program(name):
    found = shutil.which(name) or max(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"), default=None)
    found = found or shutil.which(name, path="/usr/sbin")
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


def certificate(folder):
    """Write certificate.pem and key.pem, self-signed for the address 127.0.0.1 alone, and return the first."""
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=test -days 2"
    rest = "-addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out certificate.pem"
    subprocess.run([program("openssl"), *request.split(), *rest.split()], cwd=folder, check=True, capture_output=True)
    return folder / "certificate.pem"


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

    def crash(self):
        """Kill the server and every process that it started, as a loss of power would."""
        server = psutil.Process(self.popen.pid)
        server.suspend()  # so that it starts no more
        children = server.children(recursive=True)
        for child in children:
            with suppress(psutil.NoSuchProcess):
                child.kill()
        self.stop(signal.SIGKILL)
        until(lambda: gone(children))

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self.folder)


class Postgres(_Store):
    def __init__(self, *, durable=False):
        self._programs = program("initdb").parent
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

    def new_database(self, name=None, encoding="UTF8"):
        name = name or f"test_{secrets.token_hex(4)}"
        with psycopg.connect(self.url(), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name} ENCODING '{encoding}' TEMPLATE template0")
        return self.url(name)


class Redis(_Store):
    """It keeps nothing on disk, so a restart loses the queue. With ``tls``, it also listens on ``tls_port``."""

    def __init__(self, *, tls=False):
        self._program = shutil.which("redis-server")  # not resolved: the link's name tells it what to be
        if not self._program:
            raise Missing("redis-server is not installed")
        super().__init__()
        self.url = f"redis://:{self.password}@127.0.0.1:{self.port}/0"
        self.client = redis.Redis.from_url(self.url)
        self._tls = []
        if tls:
            self.tls_port, self.certificate = _free_port(), certificate(self.folder)
            files = "--tls-cert-file certificate.pem --tls-key-file key.pem --tls-auth-clients no"
            self._tls = ["--tls-port", str(self.tls_port), *files.split()]

    def command(self):
        where = ["--bind", "127.0.0.1", "--port", str(self.port)]
        return [self._program, *where, *self._tls, "--save", "", "--requirepass", self.password]

    def answers(self):
        try:
            return self.client.ping()
        except redis.ConnectionError:
            return False


class Nginx(_Store):
    """Give ``configure`` a server block that listens on ``port`` before starting it."""

    def __init__(self):
        self._program = program("nginx")
        super().__init__()
        self.certificate = certificate(self.folder)

    def configure(self, server):
        folders = "".join(f"{kind}_temp_path {kind};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
        alone = "daemon off; master_process off; pid pid; events {}"
        (self.folder / "nginx.conf").write_text(f"{alone} http {{ access_log off; {folders}\n{server}\n}}")

    def command(self):
        return [self._program, "-p", self.folder, "-c", "nginx.conf", "-e", "stderr"]

    def answers(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


@contextmanager
def installed():
    """Skip the test if a server is missing; in CI, fail it."""
    try:
        yield
    except Missing as missing:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(str(missing))
