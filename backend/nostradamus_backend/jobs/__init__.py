"""Jobs: their records, their states and the queue."""

from nostradamus_backend.jobs.records import cancel, change, get, latest, page, remove
from nostradamus_backend.jobs.submitting import Submission, screen, submit

__all__ = ["Submission", "cancel", "change", "get", "latest", "page", "remove", "screen", "submit"]
