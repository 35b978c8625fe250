"""Which workers are alive, for probes and metrics. Claims do not depend on it."""

import socket

from sqlalchemy import delete, select, update

from nostradamus_backend.db.database import Database
from nostradamus_backend.db.tables import Worker


def announce(database: Database, worker_id: str, slots: int, lease_seconds: float) -> None:
    with database.write() as session:
        until = database.clock() + lease_seconds
        if not session.scalar(update(Worker).filter_by(id=worker_id).values(alive_until=until).returning(Worker.id)):
            session.execute(delete(Worker).where(Worker.alive_until < database.clock() - 3600))
            session.add(Worker(id=worker_id, host=socket.gethostname(), slots=slots, alive_until=until))


def withdraw(database: Database, worker_id: str) -> None:
    with database.write() as session:
        session.execute(delete(Worker).filter_by(id=worker_id))


def alive(database: Database) -> list[Worker]:
    with database.read() as session:
        return list(session.scalars(select(Worker).where(Worker.alive_until > database.clock())))


def on_this_host(database: Database) -> bool:
    return any(worker.host == socket.gethostname() for worker in alive(database))
