"""The Celery application, and the wake-ups that travel through it.

A message says only that there is work. The worker that gets it asks the database which task is next,
so messages may be lost, repeated or out of order, and a long queue of them holds no job back.
"""

import logging
import threading
from typing import Self

from celery import Celery

log = logging.getLogger(__name__)

QUEUE = "nostradamus"
DRAIN = "nostradamus.drain"
_MOST_WAITING = 32  # in a larger fleet, the others notice the work by themselves within a second


def celery_app(broker_url: str) -> Celery:
    app = Celery("nostradamus", broker=broker_url, set_as_current=False)
    app.conf.update(
        task_default_queue=QUEUE,
        task_ignore_result=True,
        task_publish_retry=False,
        worker_prefetch_multiplier=1,
        worker_enable_remote_control=False,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_transport_options={"socket_connect_timeout": 3, "socket_timeout": 5, "socket_keepalive": True},
    )
    return app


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
                self._publish(count)
                failing = False
            except Exception as error:
                if not failing:
                    log.warning("The broker is unavailable, so jobs wait until it is back: %s", error)
                failing = True

    def _next(self) -> int:
        with self._changed:
            self._changed.wait_for(lambda: self._wanted or self._closed)
            count, self._wanted = self._wanted, 0
            return 0 if self._closed else min(count, _MOST_WAITING)

    def _publish(self, count: int) -> None:
        with self._app.connection_for_write(transport_options={"max_retries": 0}) as connection:
            waiting = connection.default_channel.queue_declare(QUEUE).message_count
            for _ in range(count - waiting):
                self._app.send_task(DRAIN, connection=connection)
