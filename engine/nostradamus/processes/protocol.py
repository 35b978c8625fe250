"""A JSON document with binary attachments, as the bytes that a child process takes and returns."""

import io
import json
from typing import Any

from nostradamus.processes.child_main import receive, send


def pack(document: Any, *attachments: bytes) -> bytes:
    buffer = io.BytesIO()
    send(buffer, json.dumps(document).encode(), *attachments)
    return buffer.getvalue()


def unpack(message: bytes) -> tuple[Any, list[bytes]]:
    document, *attachments = receive(io.BytesIO(message))
    return json.loads(document), attachments
