"""Cells before they have a meaning: a Sheet has no header yet, and a Table has one."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from nostradamus.errors import InputError
from nostradamus.reading.common.context import ReadContext, listing, quote, quoted
from nostradamus.reading.common.limits import Limits
from nostradamus.reading.common.words import fold

TEXT = pa.large_string()
EMPTY = "The file is empty, or has no rows of data. Check that it was saved or exported in full."

_LONGEST_CELL = 500  # a label may be copied to millions of rows
_BLANKS = " \t\r\n\x00\x1a\xa0\u2007\u2009\u200b\u200e\u200f\u202f\u3000\ufeff"


@dataclass(frozen=True)
class Origin:
    """What the container knew about its cells."""

    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None  # set where the container stores real numbers
    header_row: int | None = None
    hidden: bool = False


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    cells: pa.Array  # trimmed text, null where blank; or numbers, booleans or timestamps
    named: bool = True  # False when the file gave no name

    @property
    def is_text(self) -> bool:
        return bool(self.cells.type == TEXT)

    @cached_property
    def present(self) -> np.ndarray:
        return np.asarray(self.cells.is_valid())

    @cached_property
    def distinct(self) -> tuple[np.ndarray, pa.Array]:
        """For each row, the place of its cell among the distinct cells (-1 if blank); then those cells."""
        encoded = self.cells.dictionary_encode()
        return encoded.indices.fill_null(-1).to_numpy().astype(np.int64), encoded.dictionary

    @cached_property
    def sample(self) -> list[str]:
        """Filled cells from all over the column, as text."""
        rows = np.flatnonzero(self.present)
        return [str(cell) for cell in self.cells.take(rows[spread(len(rows), 60)]).to_pylist()]

    def take(self, rows: np.ndarray) -> "Column":
        return replace(self, cells=self.cells.take(rows))

    def filled_down(self) -> "Column":
        """Each blank takes the cell above it, as under a merged cell."""
        return replace(self, cells=pc.fill_null_forward(self.cells))


@dataclass(frozen=True, eq=False)
class Table:
    columns: tuple[Column, ...]
    rows: np.ndarray  # each row's number in the file
    origin: Origin = Origin()
    unfolded: bool = False  # made from a layout with time across the top; the values are in the last column
    joined: tuple[str, ...] = ()  # the sheets that it was made of, if several

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, rows: np.ndarray) -> "Table":
        return replace(self, columns=tuple(column.take(rows) for column in self.columns), rows=self.rows[rows])

    def lookup(self, name: str) -> Column | None:
        for same in (str, fold):
            wanted = same(name)
            for column in self.columns:
                if same(column.name) == wanted:
                    return column
        return None

    def select(self, names: Iterable[str], option: str) -> list[Column]:
        """The columns that an option names. Failing the whole name, commas separate names."""
        found = []
        for name in names:
            for part in [name] if self.lookup(name) else name.split(","):
                column = self.lookup(part)
                if column is None:
                    choices = quoted((each.name for each in self.columns), 30)
                    raise InputError(f"The option {option} names {quote(part)}, but the columns are {choices}.")
                found.append(column)
        return list(dict.fromkeys(found))

    def cite(self, column: Column, rows: np.ndarray) -> str:
        """Such as "'12O4' in row 6 and 2 more"."""
        places = (f"{quote(column.cells[row].as_py() or '')} in row {self.rows[row]}" for row in rows[:3])
        return listing(places, total=len(rows))


@dataclass(frozen=True, eq=False)
class Sheet:
    columns: tuple[pa.Array, ...]  # trimmed text, null where blank
    rows: np.ndarray  # each row's number in the file
    lengths: np.ndarray  # how many cells each row had, blank ones included
    origin: Origin = Origin()
    comment: tuple[str, ...] = ()  # the cells of a comment line that may be the header

    @classmethod
    def from_rows(cls, records: Iterable[Sequence[str]], limits: Limits, origin: Origin) -> "Sheet":
        pieces, records = [pa.array([], TEXT)], iter(records)
        counts: list[int] = []
        while batch := list(islice(records, 20_000)):
            counts += map(len, batch)
            limits.check("rows", len(counts) - 1)
            pieces.append(trimmed(pa.array(list(chain.from_iterable(batch)), TEXT)))
        cells, lengths = pa.concat_arrays(pieces), np.array(counts, dtype=np.int64)
        starts = np.cumsum(lengths) - lengths
        width = int((np.arange(len(cells)) - starts.repeat(lengths))[np.asarray(cells.is_valid())].max(initial=-1)) + 1
        limits.check_table(len(lengths) - 1, width)
        columns = (cells.take(pa.array(starts + place, mask=lengths <= place)) for place in range(width))
        return cls(tuple(columns), np.arange(1, len(lengths) + 1), lengths, origin)

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, rows: np.ndarray) -> "Sheet":
        columns = tuple(column.take(rows) for column in self.columns)
        return replace(self, columns=columns, rows=self.rows[rows], lengths=self.lengths[rows])

    def slice(self, start: int, stop: int) -> "Sheet":
        columns = tuple(column[start:stop] for column in self.columns)
        return replace(self, columns=columns, rows=self.rows[start:stop], lengths=self.lengths[start:stop])

    def records(self) -> list[tuple[str, ...]]:
        return list(zip(*(column.fill_null("").to_pylist() for column in self.columns), strict=True))


# The sheets of a workbook or the files of a zip, by name, each loaded on demand. A lone table is named "".
Parts = dict[str, Callable[[ReadContext], Sheet | Table]]


def trimmed(cells: pa.Array) -> pa.Array:
    cells = pc.utf8_trim(cells, _BLANKS)
    if (pc.max(pc.binary_length(cells)).as_py() or 0) > _LONGEST_CELL:
        cells = pc.utf8_slice_codeunits(cells, 0, _LONGEST_CELL)
    return without_empty(cells)


def without_empty(cells: pa.Array) -> pa.Array:
    filled = pc.greater(pc.binary_length(cells), 0)
    return cells if pc.all(filled).as_py() else pc.if_else(filled, cells, pa.scalar(None, TEXT))


def spread(length: int, most: int) -> np.ndarray:
    """Up to ``most`` places from first to last. The golden ratio keeps them out of step with any cycle."""
    if length <= most:
        return np.arange(length)
    return np.unique(np.append(np.arange(most - 1) * 0.6180339887 % 1 * length, length - 1).astype(np.int64))


def name_columns(names: Sequence[str], cells: Sequence[pa.Array]) -> tuple[Column, ...]:
    """Columns with distinct names. One without a name is called by its place, and dropped if it is empty too."""
    columns: dict[str, Column] = {}
    for place, (given, column) in enumerate(zip(names, cells, strict=True), 1):
        given = " ".join(given.replace("\x00", "").split())
        named = bool(given) and not given.startswith("Unnamed: ")
        if named or column.null_count < len(column):
            name = given if named else f"column {place}"
            while name in columns:
                name = f"{name} ({place})"
            columns[name] = Column(name, column, named)
    return tuple(columns.values())
