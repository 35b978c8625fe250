"""What the rows of data in a sheet look like, so that titles, headers and footnotes can be told from them."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from typing import Literal

import numpy as np

from nostradamus.reading.cells.clocks import without_clock
from nostradamus.reading.cells.dates import looks_like_date
from nostradamus.reading.cells.number_cells import is_missing, split_number
from nostradamus.reading.common import words
from nostradamus.reading.common.table import Sheet, spread

Kind = Literal["blank", "number", "date", "text"]
Row = Sequence[str]


@lru_cache(maxsize=4096)
def _kind(text: str) -> Kind:
    if not text or is_missing(text):
        return "blank"
    number = split_number(text)
    if number and number.known_unit and not re.fullmatch(r"\d\d?\.\d\d?\.\d+|\d[QT]\d+", text):
        return "number"
    if looks_like_date(text) or without_clock(text) == "":
        return "date"
    return "number" if number and len(number.unit) <= 5 else "text"


def kind_of(text: str) -> Kind:
    return _kind(text) if len(text) <= 80 else "text"


class RowShape:
    def __init__(self, sheet: Sheet) -> None:
        most = max(8, min(40, 2000 // len(sheet.columns)))
        sample = [list(map(kind_of, row)) for row in sheet.take(spread(len(sheet), most)).records()]
        rows = [row for row in sample if "number" in row] or [row for row in sample if "date" in row] or sample
        filled = [len(row) - row.count("blank") for row in rows]
        rows = [row for row, size in zip(rows, filled, strict=True) if size >= np.median(filled) / 2]
        tallies = [Counter(kind for kind in column if kind != "blank") for column in zip(*rows, strict=True)]
        # On a tie, a header has been counted beside a single row of data.
        self.kinds: list[Kind] = [
            max(("number", "date", "text"), key=tally.__getitem__) if tally else "blank" for tally in tallies
        ]
        # Ids that are sometimes digits and sometimes words say nothing of whether a row is data.
        mixed = [
            at
            for at, tally in enumerate(tallies)
            if self.kinds[at] == "number" and tally["text"] > max(1, 0.1 * len(rows))
        ]
        if len(mixed) < self.kinds.count("number"):
            self.kinds = ["text" if place in mixed else kind for place, kind in enumerate(self.kinds)]
        self.used = [place for place, tally in enumerate(tallies) if tally.total() >= 0.3 * len(rows)]
        self.numbers = [place for place, kind in enumerate(self.kinds) if kind == "number"]
        # A date in a few cells to the right is a remark; to the left, it heads a block of rows.
        dates = [place for place, kind in enumerate(self.kinds) if kind == "date"]
        self.dates = [place for place in dates if place in self.used or place < min(self.used, default=0)]
        self._merged_dates = bool(self.dates) and all(tallies[each].total() < 0.8 * len(rows) for each in self.dates)

    def values(self, row: Row) -> int:
        return sum(kind_of(row[place]) == "number" for place in self.numbers)

    def labels(self, row: Row) -> int:
        """Cells with words where the data has numbers."""
        return sum(kind_of(row[place]) in ("text", "date") for place in self.numbers)

    def is_dated(self, row: Row) -> bool:
        return any(kind_of(row[place]) == "date" or re.fullmatch(r"\d{4,5}", row[place]) for place in self.dates)

    def is_data(self, row: Row) -> bool:
        values, labels = self.values(row), self.labels(row)
        if self.dates:
            if self.is_dated(row):
                return labels <= max(values, 1)
            return self._merged_dates and values > labels and not any(row[place] for place in self.dates)
        if not self.numbers:
            return False
        first = self.numbers[0]
        if first == min(self.used, default=0) and len(self.numbers) > 1 and kind_of(row[first]) == "text":
            return False  # a word where the years are
        return values > labels or (not labels and any(row[place] for place in self.numbers))

    def is_misdated(self, row: Row) -> bool:
        """Data whose date cannot be read. It stays, so that the date gets quoted."""
        cells = (row[place] for place in self.dates if kind_of(row[place]) == "text")
        return self.values(row) > self.labels(row) and any(re.search(r"\d", cell) for cell in cells)

    def is_header(self, row: Row) -> bool:
        filled = sum(bool(row[place]) for place in self.used)
        return self.labels(row) > 0 and not self.is_data(row) and filled >= max(2, len(self.used) / 2)

    def is_total(self, row: Row) -> bool:
        return self.values(row) > 0 and not self.is_dated(row) and words.is_total(next(filter(None, row), ""))
