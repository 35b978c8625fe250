"""Jobs: their records, their states and the queue."""

from nostradamus_backend.jobs.records import (
    Submission,
    cancel,
    get,
    page,
    remove,
    rename,
    screen,
    stored_result,
    submit,
)

__all__ = ["Submission", "cancel", "get", "page", "remove", "rename", "screen", "stored_result", "submit"]
