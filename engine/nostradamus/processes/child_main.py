"""What runs inside a child, and the framing of the messages to and from it."""

import os
import struct
import sys
import traceback
from importlib import import_module
from typing import IO

from nostradamus.errors import InputError

ANSWERED, REFUSED, FAILED = b"answered", b"refused", b"failed"
_LENGTH = struct.Struct("!Q")


def send(stream: IO[bytes], *parts: bytes) -> None:
    stream.write(_LENGTH.pack(len(parts)))
    for part in parts:
        stream.write(_LENGTH.pack(len(part)))
        stream.write(part)
    stream.flush()


def receive(stream: IO[bytes]) -> list[bytes]:
    def exactly(size: int) -> bytes:
        if len(data := stream.read(size)) < size:
            raise EOFError
        return data

    def length() -> int:
        return int(_LENGTH.unpack(exactly(_LENGTH.size))[0])

    return [exactly(length()) for _ in range(length())]


def _answer(function: str, payload: bytes) -> tuple[bytes, bytes]:
    module, name = function.split(":")
    try:
        return ANSWERED, getattr(import_module(module), name)(payload)
    except InputError as error:
        return REFUSED, str(error).encode(errors="replace")
    except Exception as error:
        reason = "Ran out of memory." if isinstance(error, MemoryError) else f"{type(error).__name__}: {error}"
        return FAILED, f"{reason[:500]}\0{traceback.format_exc()}".encode(errors="replace")


def main() -> None:
    # Move the channel off the standard streams, where libraries print and their programs read.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    if "--low-priority" in sys.argv and sys.platform != "win32":
        os.nice(3)  # about half a share: requests come first, yet a busy machine does not starve the job
    while True:
        try:
            function, payload = receive(requests)
        except EOFError:
            return
        send(replies, *_answer(function.decode(), payload))
        del payload


if __name__ == "__main__":
    main()
