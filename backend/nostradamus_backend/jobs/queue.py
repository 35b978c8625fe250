"""Which job a free worker serves next."""

from sqlalchemy import exists, func, select
from sqlalchemy.orm import Session, aliased

from nostradamus_backend.db.tables import UNFINISHED, Job, TaskRow, TaskState

# Jobs that need less than this many seconds of work are served in the order of their arrival.
_SMALL = 30
# A larger one lets newcomers pass for this many times its work, so it is slowed but never starved.
_COURTESY = 10

_earlier = aliased(Job)
_MAY_START = ~exists().where(_earlier.id == Job.waits_for, _earlier.finished_at.is_(None))


def first_turn(arrival: float, series: int, rows: int) -> float:
    """Before a job has run, its work is judged from its size."""
    return turn(arrival, series / 2 + rows / 5000)


def turn(arrival: float, work: float) -> float:
    return arrival + _COURTESY * _SMALL * (work // _SMALL)


def benchmarks_turn(now: float) -> float:
    """A forecast that somebody waits for matters more than the comparisons of one that is delivered."""
    return now + _COURTESY * _SMALL


def forecast_is_waiting(session: Session, now: float) -> bool:
    """Whether an unfinished job, whose turn came a moment ago or earlier, has no worker at all."""
    served = select(TaskRow.job_id).where(TaskRow.state == TaskState.RUNNING)
    waiting = select(Job.id).where(Job.status.in_(UNFINISHED), Job.turn < now - 2, Job.id.not_in(served))
    return session.scalar(waiting.where(_MAY_START).limit(1)) is not None


_sibling = aliased(Job)
_running = select(func.count()).select_from(TaskRow).where(TaskRow.state == TaskState.RUNNING)
_NEXT = (
    select(Job.id)
    .where(Job.id.in_(select(TaskRow.job_id).where(TaskRow.state == TaskState.QUEUED)), _MAY_START)
    .order_by(
        _running.join(_sibling, _sibling.id == TaskRow.job_id)
        .where(_sibling.owner_id == Job.owner_id)
        .scalar_subquery(),
        _running.where(TaskRow.job_id == Job.id).scalar_subquery(),
        Job.turn,
    )
    .limit(1)
)


def next_job(session: Session) -> str | None:
    """Share the workers evenly among users, then among each user's jobs; then go by turn."""
    return session.scalar(_NEXT)
