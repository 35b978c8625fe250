"""Which job a free worker serves next."""

from sqlalchemy import func, select
from sqlalchemy.orm import Session, aliased

from nostradamus_backend.db.tables import UNFINISHED, Job, TaskRow, TaskState

# Jobs that need less than this many seconds of work are served in the order of their arrival.
_SMALL = 30
# A larger one lets newcomers pass for this many times its work, so it is slowed but never starved.
_COURTESY = 10

_earlier = aliased(Job)
_MAY_START = Job.waits_for.is_(None) | Job.waits_for.not_in(select(_earlier.id).where(_earlier.status.in_(UNFINISHED)))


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


# Used twice, so it is computed once. Counting in the tables, for each waiting job, would take quadratic time.
_running = select(Job.id, Job.owner_id).join(TaskRow).where(TaskRow.state == TaskState.RUNNING).cte()
_NEXT = (
    select(Job.id)
    .where(Job.id.in_(select(TaskRow.job_id).where(TaskRow.state == TaskState.QUEUED)), _MAY_START)
    .order_by(
        select(func.count()).where(_running.c.owner_id == Job.owner_id).scalar_subquery(),
        select(func.count()).where(_running.c.id == Job.id).scalar_subquery(),
        Job.turn,
    )
    .limit(1)
)


def next_job(session: Session) -> str | None:
    """Share the workers evenly among users, then among each user's jobs; then go by turn."""
    return session.scalar(_NEXT)
