"""Long lists, a page at a time."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import Query

PAGE_SIZE = 20
PageNumber = Annotated[int, Query(alias="page", ge=1, le=10**7)]


@dataclass(frozen=True)
class Pager:
    number: int
    total: int

    @classmethod
    def nearest(cls, number: int, total: int) -> "Pager":
        """Deleting the last item of the last page must not leave an empty one."""
        return cls(min(number, max(-(-total // PAGE_SIZE), 1)), total)

    @property
    def start(self) -> int:
        return (self.number - 1) * PAGE_SIZE

    @property
    def stop(self) -> int:
        return min(self.start + PAGE_SIZE, self.total)
