"""API keys. Only a hash is stored, so a key is shown once."""

from datetime import timedelta

from sqlalchemy import bindparam, select, update
from sqlalchemy.orm import Session

from nostradamus_backend.auth import credentials
from nostradamus_backend.db import owned
from nostradamus_backend.db.database import Database
from nostradamus_backend.db.tables import ApiKey, User, now
from nostradamus_backend.db.text import one_line

_MARK = "nsk_"  # lets people and secret scanners recognise one
_LAST_USE_PRECISION = timedelta(minutes=10)
_HOLDER = (
    select(User.id, User.email, ApiKey.id, ApiKey.last_used_at, ApiKey.read_only)
    .join(ApiKey)
    .where(ApiKey.key_hash == bindparam("hash"))
)


def page(session: Session, user: User, *, limit: int = 500, offset: int = 0) -> owned.Page[ApiKey]:
    return owned.page(session, ApiKey, owned.rows(ApiKey, user), limit, offset)


def create(database: Database, user: User, name: str, *, read_only: bool = False) -> tuple[ApiKey, str]:
    """The key's record, and the key."""
    key = _MARK + credentials.new_token()
    record = ApiKey(
        owner_id=user.id, name=one_line(name), prefix=key[:10], key_hash=credentials.digest(key), read_only=read_only
    )
    with database.write() as session:
        session.add(record)
    return record, key


def revoke(database: Database, user: User, key_id: str) -> None:
    with database.write() as session:
        session.delete(owned.get(session, ApiKey, user, key_id, lock=True))


def holder(database: Database, key: str) -> User | None:
    with database.read() as session:
        found = session.connection().execute(_HOLDER, {"hash": credentials.digest(key)}).first()
    if found is None:
        return None
    user_id, email, key_id, last_used, read_only = found
    if last_used is None or now() - last_used > _LAST_USE_PRECISION:
        with database.write() as session:
            session.execute(update(ApiKey).filter_by(id=key_id).values(last_used_at=now()))
    return User(id=user_id, email=email, read_only=read_only)
