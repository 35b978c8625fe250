"""Puts the API, the pages and whatever runs the jobs into one web server."""

import errno
import gc
import os
import socket
from collections.abc import Iterator
from types import FrameType
from typing import TYPE_CHECKING

import click
import uvicorn

from nostradamus import InputError
from nostradamus_backend.api.middleware import is_shared, needs_accounts
from nostradamus_backend.app import create_app
from nostradamus_backend.auth import accounts
from nostradamus_backend.db.database import Database
from nostradamus_backend.service import Service
from nostradamus_backend.settings import Settings
from nostradamus_frontend import add_pages
from nostradamus_worker.embedded import EmbeddedWorker

if TYPE_CHECKING:
    from nostradamus_worker.broker import Publisher


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, service: Service) -> None:
        super().__init__(config)
        self._service = service

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        # Uvicorn's own handler raises the signal again, which would end us before the tasks are handed back.
        self._service.stopping.set()
        self.force_exit, self.should_exit = self.should_exit, True


def run_server(settings: Settings, database: Database, host: str, port: int) -> None:
    with _listen(host, port) as listener, _workers(settings, database) as workers:
        service = Service(settings, database, workers.wake, accounts=needs_accounts(settings, host))
        try:
            service.warm_up()
            app = create_app(service)
            add_pages(app)
            config = uvicorn.Config(
                app,
                log_config=None,
                access_log=False,
                forwarded_allow_ips=settings.trusted_proxies,
                timeout_keep_alive=75,  # longer than proxies and clients keep theirs, so that they close first
                timeout_graceful_shutdown=4,
            )
            address = f"[{host}]" if ":" in host else host
            click.echo(f"Nostradamus is at http://{address}:{listener.getsockname()[1]} (Ctrl-C stops it)", err=True)
            for line in _advice(service, host):
                click.echo(line, err=True)
            gc.freeze()  # full collections would otherwise pause requests to walk every module again
            _Server(config, service).run([listener])
        finally:
            service.close()


def _workers(settings: Settings, database: Database) -> "EmbeddedWorker | Publisher":
    if not settings.broker_url:
        return EmbeddedWorker(settings, database)
    from nostradamus_worker.broker import Publisher, celery_app

    return Publisher(celery_app(settings.broker_url))


def _advice(service: Service, host: str) -> Iterator[str]:
    yield f"Its data is in {service.database}"
    if service.settings.broker_url:
        yield "Jobs run on workers. Start each, with the same settings: nostradamus worker"
    if service.accounts:
        with service.database.read() as session:
            nobody = not accounts.everyone(session)
        if nobody:
            yield f"People must sign in, and there is no account yet. Make the first with: {accounts.HOW_TO_ADD}"
    elif is_shared(service.settings, host):
        yield "Warning: with NOSTRADAMUS_AUTH=none, whoever can reach this server can read and delete everything."


def _listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise InputError(f"Port {port} is in use. Stop what uses it, or choose another with --port.") from None
        why = os.strerror(error.errno) if error.errno and error.errno > 0 else "no such host"
        raise InputError(f"Cannot listen on {host}, port {port} ({why}). Choose another --host or --port.") from None
    # Connections inherit this. Without it, each answer on a kept connection waits 40 ms for an acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
