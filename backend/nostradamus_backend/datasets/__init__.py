"""Datasets: their files, and the versions that were read from them."""

from nostradamus_backend.datasets.records import append, create, current, get, page, remove, update

__all__ = ["append", "create", "current", "get", "page", "remove", "update"]
