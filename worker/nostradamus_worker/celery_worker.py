"""``nostradamus worker``: a Celery worker whose one task runs whatever the database has queued."""

import logging
import time
import warnings

from celery import Celery, signals
from celery.exceptions import SecurityWarning
from celery.worker.consumer import Consumer
from celery.worker.state import maybe_shutdown

from nostradamus_backend.db.database import Database
from nostradamus_backend.settings import Settings
from nostradamus_worker.broker import DRAIN, UNAVAILABLE, Publisher, celery_app, problem
from nostradamus_worker.runner import Runner

log = logging.getLogger(__name__)


def run_worker(settings: Settings, database: Database, broker_url: str) -> int:
    """Work until SIGTERM or Ctrl-C, and return the exit code."""
    app = celery_app(broker_url)
    warnings.filterwarnings("ignore", category=SecurityWarning)  # its advice to root names a flag that we lack
    with Publisher(app) as publisher:
        runner = Runner(settings, database, publisher.wake)

        class PatientConsumer(Consumer):
            def connect(self) -> object:
                _wait_for_broker(app, runner)
                return super().connect()

        @app.task(name=DRAIN, shared=False)
        def drain() -> None:
            runner.drain()

        def ready(**_: object) -> None:
            log.info("The worker is ready, with a concurrency of %d", runner.slots)

        signals.setup_logging.connect(lambda **_: None, weak=False)  # with a receiver, Celery leaves our logging alone
        signals.worker_ready.connect(ready)
        signals.worker_shutting_down.connect(lambda **_: runner.stopping.set(), weak=False)
        # Threads are enough, since each only watches a child process; and nothing forks after a fit.
        worker = app.Worker(
            pool_cls="threads",
            consumer_cls=PatientConsumer,
            concurrency=runner.slots,
            quiet=True,
            redirect_stdouts=False,
            without_gossip=True,
            without_mingle=True,
            without_heartbeat=True,
        )
        runner.start()
        try:
            worker.start()
        finally:
            runner.stop()
    return int(worker.exitcode or 0)


def _wait_for_broker(app: Celery, runner: Runner) -> None:
    """Celery's own retries would pause for up to half a minute, or spin on a replica, and tell no probe."""
    told = None
    while reason := problem(app):
        runner.listening.clear()
        if reason != told:
            log.warning(UNAVAILABLE, told := reason)
        maybe_shutdown()
        time.sleep(1)
    if told:
        log.info("The broker is back")
    runner.listening.set()
