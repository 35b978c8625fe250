"""What the web process has its children do: reading files, checking jobs and writing downloads.

There a bad file cannot hang or crash the server, and a large one does not slow other requests.
Each function takes and returns a message, and imports what it needs when it runs. None fits a model.
"""

from importlib import import_module

from nostradamus.processes import protocol
from nostradamus_backend.offload.reading import check, extend, read
from nostradamus_backend.offload.results import anomalies, download, score

__all__ = ["anomalies", "check", "download", "extend", "read", "score", "warm_up"]


def warm_up(_: bytes) -> bytes:
    for module in ("nostradamus.reading.pipeline", "nostradamus.pipeline.job"):
        import_module(module)
    return protocol.pack(None)
