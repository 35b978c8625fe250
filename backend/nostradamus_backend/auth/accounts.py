"""The people who may sign in."""

import re

from sqlalchemy import delete, exc, select, update
from sqlalchemy.orm import Session

from nostradamus import InputError
from nostradamus_backend.auth import credentials
from nostradamus_backend.db.database import Database
from nostradamus_backend.db.tables import LOCAL_USER, DatasetRow, Job, SignIn, User
from nostradamus_backend.db.text import one_line

HOW_TO_ADD = "nostradamus users add EMAIL"


def normal(email: str) -> str:
    return one_line(email, 320).lower()


def find(session: Session, email: str) -> User | None:
    return session.scalar(select(User).filter_by(email=normal(email)))


def get(session: Session, email: str) -> User:
    if user := find(session, email):
        return user
    raise InputError(f"There is no account for {normal(email)}. Make it with: {HOW_TO_ADD}")


def everyone(session: Session) -> list[User]:
    return list(session.scalars(select(User).where(User.id != LOCAL_USER).order_by(User.email)))


def add(database: Database, email: str, password: str, *, adopt: bool = False) -> User:
    """With ``adopt``, the account takes over what was made without signing in."""
    if not re.fullmatch(r"[^@\s]+@[^@\s]+", normal(email)):
        raise InputError(f"{email!r:.80} is not an email address. Write one such as ana@example.com.")
    user = User(email=normal(email), password_hash=credentials.hash_password(password))
    try:
        with database.write() as session:
            session.add(user)
            for table in (DatasetRow, Job) if adopt else ():
                session.flush()
                session.execute(update(table).filter_by(owner_id=LOCAL_USER).values(owner_id=user.id))
    except exc.IntegrityError:
        raise InputError(
            f"{normal(email)} has an account already. To change its password: nostradamus users password EMAIL"
        ) from None
    return user


def set_password(database: Database, email: str, password: str) -> None:
    """Also signs the account out everywhere. Its API keys go on working."""
    password_hash = credentials.hash_password(password)
    with database.write() as session:
        user = get(session, email)
        user.password_hash = password_hash
        session.execute(delete(SignIn).filter_by(user_id=user.id))


def remove(database: Database, email: str) -> None:
    """Delete an account, with its keys, datasets and jobs."""
    with database.write() as session:
        session.execute(delete(User).filter_by(id=get(session, email).id))
