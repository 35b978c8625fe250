"""Secrets, and the forms in which they are stored."""

import hashlib
import secrets
import threading
import unicodedata
from functools import cache

from argon2 import PasswordHasher
from argon2.exceptions import VerificationError

from nostradamus import InputError

SHORTEST_PASSWORD, LONGEST_PASSWORD = 8, 1000

_hasher = PasswordHasher()
_hashing = threading.Semaphore(2)  # each hash takes 64 MB


def new_token() -> str:
    return secrets.token_urlsafe(32)


def digest(text: str) -> str:
    """Enough for a token: it is too long to guess, so it needs neither salt nor a slow hash."""
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()


def hash_password(password: str) -> str:
    if not SHORTEST_PASSWORD <= len(password) <= LONGEST_PASSWORD:
        raise InputError(f"A password must have from {SHORTEST_PASSWORD} to {LONGEST_PASSWORD:,} characters.")
    with _hashing:
        return _hasher.hash(_as_typed_anywhere(password))


def password_matches(stored: str | None, password: str) -> bool:
    """Takes as long when there is no such account, so that the time does not tell who has one."""
    with _hashing:
        try:
            return _hasher.verify(stored or _decoy(), _as_typed_anywhere(password)) and stored is not None
        except VerificationError:
            return False


def _as_typed_anywhere(password: str) -> bytes:
    return unicodedata.normalize("NFKC", password).encode(errors="backslashreplace")


@cache
def _decoy() -> str:
    return _hasher.hash(new_token())
