"""How much a reader accepts."""

from dataclasses import dataclass
from typing import Literal

from nostradamus.errors import InputError


class OverLimit(InputError):
    """Unlike other refusals, this ends the search for a sheet that can be read."""


@dataclass(frozen=True)
class Limits:
    unpacked_bytes: int = 4_000_000_000
    rows: int = 50_000_000  # of the file, and of the grid that its gaps expand to
    columns: int = 20_000
    series: int = 1_000_000

    def check(self, name: Literal["unpacked_bytes", "rows", "columns", "series"], count: int) -> None:
        limit = getattr(self, name)
        if count > limit:
            raise OverLimit(
                f"The data is over the limit of {limit:,} {name.replace('_', ' ')}. Split it, or send a part of it."
            )

    def check_table(self, rows: int, columns: int) -> None:
        """One very wide row makes every row that wide, so cells count toward the unpacked size, blank or not."""
        self.check("rows", rows)
        self.check("columns", columns)
        self.check("unpacked_bytes", rows * columns)
