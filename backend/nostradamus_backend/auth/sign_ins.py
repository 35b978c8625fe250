"""Browser sessions, and the throttle on guessing a password."""

import math
from datetime import timedelta

from sqlalchemy import bindparam, delete, select
from sqlalchemy.orm import Session

from nostradamus_backend.auth import accounts, credentials
from nostradamus_backend.db.database import Database
from nostradamus_backend.db.tables import Attempt, SignIn, User, now
from nostradamus_backend.problems import Problem

COOKIE = "nostradamus_session"
LIFETIME = timedelta(days=14)

_WINDOW = timedelta(minutes=15)
# The tight limit is for one account from one address, so that a stranger cannot easily lock its owner out.
_MOST_FAILURES = {("account", "address"): 10, ("account",): 100, ("address",): 100}
_HOLDER = select(User).join(SignIn).where(SignIn.token_hash == bindparam("hash"), SignIn.expires_at > bindparam("now"))


def verify(database: Database, email: str, password: str, address: str) -> User:
    """The account with this password, or a refusal."""
    attempt = Attempt(account=credentials.digest(accounts.normal(email)), address=credentials.digest(address))
    # Counted before it is judged, so that guesses sent together do not all pass under the limit.
    with database.write() as session:
        session.execute(delete(Attempt).where(Attempt.created_at < now() - _WINDOW))
        session.add(attempt)
    with database.read() as session:
        wait, user = _seconds_to_wait(session, attempt), accounts.find(session, email)
    if wait:
        with database.write() as session:
            session.execute(delete(Attempt).filter_by(id=attempt.id))
        detail = f"Too many wrong passwords. Try again in {math.ceil(wait / 60)} min."
        raise Problem(429, detail, headers={"Retry-After": str(wait)})
    if not credentials.password_matches(user.password_hash if user else None, password) or user is None:
        raise Problem(401, "The email address or the password is wrong.", headers={"WWW-Authenticate": "Bearer"})
    with database.write() as session:
        session.execute(delete(Attempt).filter_by(account=attempt.account, address=attempt.address))
    return user


def _seconds_to_wait(session: Session, attempt: Attempt) -> int:
    waits = [0]
    for columns, most in _MOST_FAILURES.items():
        alike = select(Attempt.created_at).filter_by(**{column: getattr(attempt, column) for column in columns})
        if oldest := session.scalar(alike.order_by(Attempt.created_at.desc()).offset(most).limit(1)):
            waits.append(max(1, math.ceil((oldest + _WINDOW - now()).total_seconds())))
    return max(waits)


def begin(database: Database, user: User) -> str:
    """Return the cookie's value."""
    token = credentials.new_token()
    with database.write() as session:
        session.execute(delete(SignIn).where(SignIn.expires_at < now()))
        session.add(SignIn(token_hash=credentials.digest(token), user_id=user.id, expires_at=now() + LIFETIME))
    return token


def end(database: Database, token: str) -> None:
    with database.write() as session:
        session.execute(delete(SignIn).filter_by(token_hash=credentials.digest(token)))


def holder(database: Database, token: str) -> User | None:
    with database.read() as session:
        return session.scalar(_HOLDER, {"hash": credentials.digest(token), "now": now()})


def csrf_token(token: str) -> str:
    """Derived from the cookie, which other sites cannot read. So the server needs no secret of its own."""
    return credentials.digest(f"csrf {token}")
