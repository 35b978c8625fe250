"""The refusals that reach a client, each with its HTTP status."""

from collections.abc import Mapping
from typing import Any


class Problem(Exception):
    """``detail`` names the cause and the remedy; ``members`` are added to the problem document."""

    def __init__(self, status: int, detail: str, *, headers: Mapping[str, str] | None = None, **members: Any) -> None:
        super().__init__(detail)
        self.status = status
        self.detail = detail
        self.headers = dict(headers or {})
        self.members = members


class NotFound(Problem):
    """Says the same of what is absent and of what is somebody else's."""

    def __init__(self, kind: str) -> None:
        super().__init__(404, f"There is no such {kind}. It may have been deleted.")
