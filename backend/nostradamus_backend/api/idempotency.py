"""The Idempotency-Key header, which makes a submission safe to send again."""

import hashlib
import json
from typing import Annotated, Any

from fastapi import Header

from nostradamus_backend.jobs.submitting import Once

IdempotencyKey = Annotated[
    str | None,
    Header(
        min_length=1,
        max_length=255,
        description="The same key with the same request gives the first job again, for as long as that job is kept.",
    ),
]


def once(key: str | None, request: dict[str, Any], *files: bytes) -> Once | None:
    if key is None:
        return None
    described = json.dumps([request, *(hashlib.sha256(file).hexdigest() for file in files)], sort_keys=True)
    return Once(key, hashlib.sha256(described.encode()).hexdigest())
