"""The Celery application, and the wake-ups that travel through it.

A message says only that there is work. The worker that gets it asks the database which task is next,
so messages may be lost, repeated or out of order, and a long queue of them holds no job back.
"""

import logging
import os
import threading
from typing import Self
from urllib.parse import parse_qsl, urlencode

from celery import Celery
from kombu import Connection
from redis import AuthenticationError

log = logging.getLogger(__name__)

QUEUE = "nostradamus"
DRAIN = "nostradamus.drain"
UNAVAILABLE = "The broker is unavailable, so jobs wait until it is back: %s"
_MOST_WAITING = 32  # in a larger fleet, the others notice the work by themselves within a second


def celery_app(broker_url: str) -> Celery:
    # Celery puts these above anything that it is given, and has no switch for that.
    for name in [name for name in os.environ if name.startswith("CELERY_")]:
        log.warning("Ignoring %s. The broker is set by NOSTRADAMUS_BROKER_URL alone.", name)
        del os.environ[name]
    app = Celery("nostradamus", broker=_verifying(broker_url), set_as_current=False, fixups=[])
    app.conf.update(
        task_default_queue=QUEUE,
        task_ignore_result=True,
        task_publish_retry=False,
        worker_prefetch_multiplier=1,
        worker_enable_remote_control=False,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_channel_error_retry=True,  # a Redis that turns replica, or fills up, answers with errors
        worker_enable_prefetch_count_reduction=False,  # it would leave slots idle after a reconnection
        broker_transport_options={"socket_connect_timeout": 3, "socket_timeout": 5, "socket_keepalive": True},
    )
    return app


def problem(app: Celery) -> str | None:
    """Why the broker cannot be used now, or None if it can."""
    try:
        with _connection(app) as connection:
            connection.default_channel.queue_purge(f"{QUEUE}.check")  # a write, which a replica refuses
    except Exception as error:
        return _explain(error)
    return None


def _verifying(url: str) -> str:
    """The address with its TLS options spelt out. Left to itself, Celery accepts any certificate."""
    if not url.startswith("rediss://"):
        return url
    address, _, query = url.partition("?")
    options = dict(parse_qsl(query))
    unverified = options.setdefault("ssl_cert_reqs", "required") in ("none", "CERT_NONE")
    options.setdefault("ssl_check_hostname", "false" if unverified else "true")
    return f"{address}?{urlencode(options)}"


def _connection(app: Celery) -> Connection:
    return app.connection_for_write(transport_options={"max_retries": 0})


def _explain(error: Exception) -> str:
    reason = f"{str(error).rstrip('.')}."
    if isinstance(error.__cause__ or error, AuthenticationError):
        return f"{reason} Check the password in NOSTRADAMUS_BROKER_URL."
    if "CERTIFICATE_VERIFY_FAILED" in reason:
        return (
            f"{reason} End NOSTRADAMUS_BROKER_URL with ?ssl_ca_certs=FILE to trust your own authority, "
            "or with ?ssl_cert_reqs=none to accept any certificate."
        )
    return reason


class Publisher:
    """Publishes from a thread of its own, so that a broker that is down or hung delays nobody."""

    def __init__(self, app: Celery) -> None:
        self._app = app
        self._changed = threading.Condition()
        self._wanted = 0
        self._closed = False

    def wake(self, count: int) -> None:
        with self._changed:
            self._wanted += count
            self._changed.notify()

    def __enter__(self) -> Self:
        threading.Thread(target=self._serve, name="publisher", daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify()

    def _serve(self) -> None:
        failing = False
        while count := self._next():
            try:
                with _connection(self._app) as connection:  # kept until it fails: opening costs more than publishing
                    while count:
                        self._publish(connection, count)
                        failing, count = False, self._next()
            except Exception as error:
                if not failing:
                    log.warning(UNAVAILABLE, _explain(error))
                failing = True

    def _next(self) -> int:
        with self._changed:
            self._changed.wait_for(lambda: self._wanted or self._closed)
            count, self._wanted = self._wanted, 0
            return 0 if self._closed else min(count, _MOST_WAITING)

    def _publish(self, connection: Connection, count: int) -> None:
        waiting = connection.default_channel.queue_declare(QUEUE).message_count
        for _ in range(count - waiting):
            self._app.send_task(DRAIN, connection=connection)
