"""Columns as numbers, with one decimal mark for a whole column."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from nostradamus.errors import InputError
from nostradamus.reading.cells.number_cells import Cell, is_missing, split_number
from nostradamus.reading.common.context import Notes, ReadContext, count, quote
from nostradamus.reading.common.table import Column, Table
from nostradamus.reading.options import ReadOptions

_FLAGS = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0}
_SENTINELS = (
    *(-99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -9999.9, -9999.99, -99999, -999999, -32768),
    *(999.9, 9999, 9999.9, 99999, 999999),
)
_MANY = 500
_LARGEST = 1e150  # squares of anything larger overflow


@dataclass(frozen=True)
class Numbers:
    values: np.ndarray  # float64; NaN where missing or unreadable
    unreadable: np.ndarray  # rows
    decimal: str | None = None
    notes: Notes = field(default_factory=Notes)  # to be passed on if the column is used


class NumberReader:
    """Reads each column of a table at most once."""

    def __init__(self, table: Table, options: ReadOptions, usual_mark: str | None = None) -> None:
        self.table = table
        self._usual_mark = usual_mark
        self._given = options.decimal
        self._missing = options.missing_values or ()
        self._read: dict[Column, Numbers] = {}
        self._samples: dict[Column, list[Cell | None]] = {}

    def holds(self, column: Column) -> bool:
        """Whether most filled cells are numbers."""
        if not column.is_text:
            return not pa.types.is_timestamp(column.cells.type) and bool(column.present.any())
        cells = self._sample(column)
        unit = _shared_unit(cells)
        return sum(bool(cell and (cell.known_unit or cell.unit == unit)) for cell in cells) > 0.55 * len(cells)

    def seems_whole(self, column: Column) -> bool:
        if column.is_text:
            return all(text.removesuffix(".0").isdigit() or not split_number(text) for text in column.sample)
        return not (self.read(column).values % 1 > 0).any()

    def has_leading_zeros(self, column: Column) -> bool:
        return column.is_text and any(re.fullmatch(r"0\d+", text) for text in column.sample)

    def read(self, column: Column) -> Numbers:
        if column not in self._read:
            numbers = self._from_text(column) if column.is_text else _from_typed(column)
            if len(huge := np.flatnonzero(np.abs(numbers.values) > _LARGEST)):
                values = numbers.values.copy()
                values[huge] = np.nan
                numbers = Numbers(values, np.union1d(numbers.unreadable, huge), numbers.decimal, numbers.notes)
            self._read[column] = numbers
        return self._read[column]

    def _sample(self, column: Column) -> list[Cell | None]:
        if column not in self._samples:
            texts = [text for text in column.sample if not is_missing(text)]
            if len(texts) < 5 and len(column.sample) > 40:  # nearly all marks for missing
                texts = [text for text in column.distinct[1][:60].to_pylist() if not is_missing(text)]
            self._samples[column] = [split_number(text) for text in texts if text not in self._missing]
        return self._samples[column]

    @cached_property
    def _file_mark(self) -> str | None:
        """The decimal mark that the container, or the columns which leave no doubt, point to."""
        if self.table.origin.decimal:
            return self.table.origin.decimal
        columns = [column for column in self.table.columns[:50] if column.is_text and self.holds(column)]
        return _vote(cell for column in columns for cell in self._sample(column)) or self._usual_mark

    def _from_text(self, column: Column) -> Numbers:
        notes = Notes()
        mark = self._given or _vote(self._sample(column)) or self._settle_mark(column, notes)
        pattern = rf"^[-+]?(\d+([{mark}]\d*)?|[{mark}]\d+)([eE][-+]?\d{{1,3}})?$"
        cells = column.cells if mark == "." else pc.replace_substring(column.cells, ",", ".")
        plain = pc.match_substring_regex(column.cells, pattern).fill_null(True)
        odd = np.flatnonzero(~np.asarray(plain))
        if len(odd):
            cells = pc.if_else(plain, cells, pa.scalar(None, cells.type))
        values = pc.cast(cells, pa.float64()).to_numpy(zero_copy_only=False, writable=True)
        if len(odd) > _MANY:
            # The first few still go the slow way, which explains itself.
            alike, read = _read_alike(column.cells.take(odd[_MANY:]), mark)
            values[odd[_MANY:][alike]] = read
            odd = np.append(odd[:_MANY], odd[_MANY:][~alike])
        unreadable = odd
        if len(odd):
            codes, distinct = column.take(odd).distinct
            unit = _shared_unit(self._sample(column))
            read, bad = _read_formatted(column.name, distinct.to_pylist(), mark, unit, self._given is None, notes)
            values[odd], unreadable = read[codes], odd[bad[codes]]
        if mark == "," and not self._given and not self.table.origin.decimal and not notes:
            notes.guess("Numbers were read with a decimal comma.", "decimal")
        return Numbers(values, unreadable, mark, notes)

    def _settle_mark(self, column: Column, notes: Notes) -> str:
        """The sample had no telling cell: look at every marked cell, then at the file, then at the odds."""
        marked = column.cells.filter(pc.match_substring_regex(column.cells, r"\d[.,]|[.,]\d"))
        telling = marked.filter(pc.invert(pc.match_substring_regex(marked, r"^\D*[1-9]\d{0,2}[.,]\d{3}\D*$")))
        if mark := _vote(map(split_number, telling[:200].to_pylist())):
            return mark
        doubtful = next((text for text in marked[:200].to_pylist() if split_number(text)), None)
        if doubtful is None or self.table.origin.decimal:
            return self._file_mark or "."
        sign = "." if "." in split_number(doubtful).digits else ","  # type: ignore[union-attr]
        mark = self._file_mark
        # 987 beside 1.023 is a thousands point; 5 beside 4.216 is a decimal point.
        bare = [cell.digits for cell in self._sample(column) if cell and cell.digits.isdigit() and cell.digits != "0"]
        if bare and sum(len(digits) == 3 for digits in bare) > len(bare) / 2 and mark is None:
            mark = "," if sign == "." else "."
        if mark is None:
            mark = "," if self._looks_continental() else "."
        meaning = "a decimal mark" if mark == sign else "a thousands separator"
        text = f"In {quote(column.name)}, the mark in {quote(doubtful)} could be either a decimal mark or a thousands"
        say = notes.guess if self._file_mark or (sign, mark) == (",", ".") else notes.warn
        say(f"{text} separator; it was read as {meaning}.", "decimal")
        return mark

    def _looks_continental(self) -> bool:
        columns = self.table.columns
        cells = [cell for column in columns[:10] if column.is_text for cell in column.sample[:2]]
        if any(re.match(r"\d\d?\.\d\d?\.\d\d|-?R\$|.*\d ?€$", cell) for cell in cells):
            return True
        return self.table.origin.separator == ";"


def flag_values(column: Column) -> np.ndarray | None:
    """Ones and zeros, for a column of yes and no."""
    codes, distinct = column.distinct
    if not column.is_text or not 0 < len(distinct) <= 6:
        return None
    values = np.array([*(_FLAGS.get(text.lower(), -1) for text in distinct.to_pylist()), np.nan])
    return None if (values == -1).any() else values[codes]


def _from_typed(column: Column) -> Numbers:
    if pa.types.is_timestamp(column.cells.type):
        return Numbers(np.full(len(column.cells), np.nan), np.flatnonzero(column.present))
    values = pc.cast(column.cells, pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    return Numbers(values, np.array([], np.int64))


def _vote(cells: Iterable[Cell | None]) -> str | None:
    votes = Counter(marks for cell in cells if cell and len(marks := cell.marks()) == 1)
    return votes.most_common(1)[0][0] if votes else None


def _shared_unit(cells: list[Cell | None]) -> str | None:
    units = Counter(cell.unit for cell in cells if cell and not cell.known_unit).most_common(1)
    return units[0][0] if units and units[0][1] > max(1, 0.6 * len(cells)) else None


def _read_alike(cells: pa.Array, mark: str) -> tuple[np.ndarray, np.ndarray]:
    """Which cells are formatted like the first, in a currency and thousands separators alone, and their values."""
    first = re.fullmatch(r"-?(R\$ ?|[$€£] ?|)[-\d., \xa0]*\d( ?[€%]|)", cells[0].as_py())
    before, after = (each.replace("$", r"\$") for each in first.groups()) if first else ("", "")
    group = "[., \xa0]".replace(mark, "")
    digits = rf"(\d+|[1-9]\d{{0,2}}({group}\d{{3}})+)([{mark}]\d+)?"
    alike = pc.match_substring_regex(cells, f"^(-?{before}|{before}-){digits}{after}$")
    bare = pc.replace_substring_regex(cells.filter(alike), rf"[^-\d{mark}]", "")
    return np.asarray(alike), pc.cast(pc.replace_substring(bare, ",", "."), pa.float64()).to_numpy()


def _read_formatted(
    name: str, texts: list[str], mark: str, unit: str | None, lenient: bool, notes: Notes
) -> tuple[np.ndarray, np.ndarray]:
    """The values of cells that are more than plain digits, and which of them are unreadable."""
    cells = [split_number(text) for text in texts]
    cells = [cell if cell and (cell.known_unit or cell.unit == unit) else None for cell in cells]
    read = [cell for cell in cells if cell]
    # "12 m" on every row is metres; beside "900k" or a currency it is millions.
    metres = {cell.magnitude for cell in read} <= {"m", ""} and not any(cell.unit for cell in read)
    other = "," if mark == "." else "."
    lenient = lenient and not any(other in cell.digits and mark in cell.marks() for cell in read)
    values, bad = np.full(len(texts), np.nan), np.zeros(len(texts), bool)
    examples: dict[str, str] = {}
    for place, (text, cell) in enumerate(zip(texts, cells, strict=True)):
        if cell is None or not (mark in cell.marks() or lenient):
            bad[place] = not is_missing(text)
            continue
        values[place] = cell.value(mark if mark in cell.marks() else other, scaled=not metres)
        traits = ("mark", mark not in cell.marks()), ("flag", cell.flagged), ("magnitude", cell.magnitude)
        trait = next((trait for trait, has in (*traits, ("negative", cell.negative)) if has), "plain")
        examples.setdefault(trait, f"{quote(text)} as {values[place]:.15g}")
    if examples:
        notes.guess(f"In {quote(name)}, cells were read like this: {', '.join(examples.values())}.", "decimal")
    if len(units := {cell.unit for cell in read if cell.unit}) > 1:
        notes.warn(f"The column {quote(name)} mixes {count(len(units), 'unit')}, and none was converted.")
    return values, bad


def read_values(
    column: Column, numbers: NumberReader, context: ReadContext, *, strict: bool = True, literal: bool = False
) -> np.ndarray:
    """``strict`` refuses a column with many unreadable cells. ``literal`` takes even -999 at face value."""
    read, marks = numbers.read(column), context.options.missing_values
    values, unreadable = read.values, read.unreadable
    context.notes.extend(read.notes)
    if marks is not None:
        marked = _marked(column, values, marks)
        values, unreadable = np.where(marked, np.nan, values), unreadable[~marked[unreadable]]
    elif not literal:
        values = _without_sentinels(column, values, context)
    if bad := len(unreadable):
        cells, good = numbers.table.cite(column, unreadable), int((~np.isnan(values)).sum())
        if strict and (not good or (bad > 3 and bad > 0.25 * good)):
            raise InputError(
                f"The column {quote(column.name)} has cells that are not numbers: {cells}."
                " Correct them, or set the option decimal or missing_values."
            )
        text = f"{count(bad, 'cell')} of {quote(column.name)} could not be read as a number, and left a gap: {cells}."
        context.notes.warn(text, "missing_values")
    return values


def _marked(column: Column, values: np.ndarray, marks: tuple[str, ...]) -> np.ndarray:
    cells = filter(None, map(split_number, marks))
    marked = np.isin(values, [cell.value(cell.marks()[0], scaled=True) for cell in cells])
    if column.is_text:
        codes, texts = column.distinct
        marked |= np.array([*(text in marks for text in texts.to_pylist()), False])[codes]
    return marked


def _without_sentinels(column: Column, values: np.ndarray, context: ReadContext) -> np.ndarray:
    """Numbers such as -999 stand for "missing" when they lie far outside all the other values."""
    suspect = np.isin(values, _SENTINELS)
    if not suspect.any() or len(rest := values[~suspect & ~np.isnan(values)]) < 5:
        return values
    low, high = rest.min(), rest.max()
    below = (values < low - 2 * (high - low)) | ((low >= 0) & (values < 0) & (high < 1000 or values != -99))
    suspect &= below | (values > 8 * max(abs(high), abs(low)))
    if suspect.any():
        text = f"{count(suspect.sum(), 'cell')} of {quote(column.name)} held {values[suspect][0]:g}"
        context.notes.repair(f"{text}, which was read as a mark for a missing value.", "missing_values")
    return np.where(suspect, np.nan, values)
