"""Which columns tell one series from another, and the name that they give to each."""

import re
import unicodedata
from collections.abc import Sequence
from functools import cache

import numpy as np
import pandas as pd

from nostradamus.reading.cells.numbers import NumberReader
from nostradamus.reading.columns.evidence import Evidence, combined_codes, evenness_within
from nostradamus.reading.columns.targets import named_as_id, named_as_target, numbered_alike
from nostradamus.reading.common import words
from nostradamus.reading.common.context import Notes, count, quote
from nostradamus.reading.common.frames import cell_text
from nostradamus.reading.common.table import Column
from nostradamus.reading.common.words import fold

BLANK = "(blank)"

_CONTROLS = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f\u200b\ufeff]")
_DECORATION = re.compile(r"\.(?=/|$)|</?[a-z]+>|&nbsp;|\*\*")


def find_ids(candidates: Sequence[Column], evidence: Evidence, *, spare: bool) -> list[Column]:
    """``spare`` says that every candidate may be an id, because the target is elsewhere."""
    standard = [column for column in candidates if words.fold(column.name) in ("unique_id", "item_id")][:1]
    if standard and (standard[0].name == "unique_id" or not _shares_stamps(standard, evidence.clock)):
        return standard
    found = _find_ids(candidates, evidence, spare=spare)
    return found or (
        standard if standard and not evidence.are_events(combined_codes(standard, len(evidence.table))) else []
    )


def find_sensors(candidates: Sequence[Column], measure: Column, evidence: Evidence) -> list[Column]:
    """Return the label of instruments that report at uneven times, or several times in a step."""
    sold = any(each.within(measure.name) for each in (words.FLOW, words.AMOUNT, words.PRICE, words.QUANTITY))
    if sold and not words.VALUE.match(measure.name):
        return []
    labels = [each for each in candidates[:40] if _could_label(each, evidence.numbers) and each is not measure]
    labels = [
        each for each in labels if _recurs(each) and len(each.distinct[1]) > 1 and not evidence.repeats_time(each)
    ]
    chosen: list[Column] = []
    for column in labels:
        if words.SENSOR.within(column.name) or (not chosen and evidence.tells_levels_apart(column, measure)):
            before, after = (combined_codes(each, len(column.cells)).max() for each in (chosen, [*chosen, column]))
            chosen += [column] * bool(after > before)
    return chosen


def _shares_stamps(columns: Sequence[Column], clock: np.ndarray) -> bool:
    time = pd.factorize(clock)[0]
    return _Split(columns, time).points < 0.97 * len(time)


def _find_ids(candidates: Sequence[Column], evidence: Evidence, *, spare: bool) -> list[Column]:
    numbers, ds = evidence.numbers, evidence.ds
    if not spare and numbered_alike(candidates) and all(map(numbers.holds, candidates)):
        return []
    labels = sorted((each for each in candidates if _could_label(each, numbers)), key=lambda c: _rank(c, numbers))
    if not spare and all(column in labels for column in candidates if numbers.holds(column)):
        numeric = [column for column in labels if numbers.holds(column)]
        labels = [column for column in labels if column not in numeric[-1:]]
    if not labels:
        return []
    if ds is None:
        return [column for column in labels if _suggests_id(column) and _recurs(column)][:1] or [
            column for column in labels if not numbers.holds(column) and _in_blocks(column, least=8)
        ][:1]
    clock, labels = evidence.clock, [column for column in labels if not evidence.repeats_time(column)]
    time, times = pd.factorize(clock, sort=True)
    if len(times) > 0.97 * len(time) and len(time) - len(times) < 3:
        return _ids_without_repeats(labels, clock, numbers)
    chosen = _ids_from_repeats(labels, time, numbers) or _ids_without_repeats(labels, clock, numbers)
    return [column for column in candidates if column in chosen]


def _suggests_id(column: Column) -> bool:
    name = column.name
    return (words.ENTITY.within(name) or words.IDENTIFIER.within(name)) and not name[-1].isdigit()


def _could_label(column: Column, numbers: NumberReader) -> bool:
    if not column.present.any():
        return False
    if not numbers.holds(column) or named_as_id(column.name):
        return True
    if named_as_target(column.name) or words.DRIVER.within(column.name):
        return False
    return numbers.seems_whole(column)


def _rank(column: Column, numbers: NumberReader) -> tuple[bool, ...]:
    """Likeliest first: without blanks, named as a thing, text, and a name sooner than its code."""
    name = column.name
    unknown = numbers.holds(column) and not _suggests_id(column)
    coded = numbers.holds(column) or words.IDENTIFIER.within(name)
    return not column.present.all(), not words.ENTITY.within(name), unknown, coded


def _recurs(column: Column) -> bool:
    return column.present.mean() > 0.9 and len(column.distinct[1]) <= len(column.cells) / 3


def _in_blocks(column: Column, least: int) -> bool:
    codes, distinct = column.distinct
    return 1 < len(distinct) <= len(codes) / least and np.count_nonzero(np.diff(codes)) == len(distinct) - 1


def _ids_without_repeats(labels: Sequence[Column], clock: np.ndarray, numbers: NumberReader) -> list[Column]:
    """Series that share no stamp: one after another, or sensors that each keep their own time."""
    named = [each for each in labels if words.ENTITY.within(each.name) and _recurs(each)]
    named = [column for column in named if not words.names_time(column.name)]
    for column in named:
        codes = column.distinct[0]
        if len(column.distinct[1]) > 1:
            alone, together = evenness_within(clock, codes), evenness_within(clock, np.zeros_like(codes))
            if alone > 0.8 and (_in_blocks(column, least=3) or together < 0.7):
                return [column]
    constant = [column for column in named if len(column.distinct[1]) == 1 and not numbers.holds(column)]
    return constant if len(constant) == 1 else []


class _Split:
    """The series that some columns would make."""

    def __init__(self, columns: Sequence[Column], time: np.ndarray) -> None:
        codes = combined_codes(columns, len(time))
        self.series = int(codes.max()) + 1
        self.points = _count_distinct(codes * (time.max() + 1) + time)
        earliest, latest = np.full(self.series, time.max()), np.zeros(self.series, np.int64)
        np.minimum.at(earliest, codes, time)
        np.maximum.at(latest, codes, time)
        # True series have most of the file's stamps between their own first and last; chance labels do not.
        self.density = self.points / (latest - earliest + 1).sum()
        self.length = self.points / self.series


def _count_distinct(keys: np.ndarray) -> int:
    if keys.max() > 20 * len(keys):
        return len(pd.unique(keys))
    seen = np.zeros(keys.max() + 1, bool)  # many times faster than hashing
    seen[keys] = True
    return int(np.count_nonzero(seen))


def _ids_from_repeats(labels: Sequence[Column], time: np.ndarray, numbers: NumberReader) -> list[Column]:
    """Start from every column that could split the rows into series, then drop those that are not needed."""
    least_length = min(2, time.max() + 1)

    @cache
    def split_by(*columns: Column) -> _Split:
        return _Split(columns, time)

    def plausible(split: _Split, columns: Sequence[Column]) -> bool:
        if split.length < least_length:
            return False
        if all(words.ENTITY.within(column.name) for column in columns):
            return split.density >= 0.5 or split.length >= 4
        return split.density >= (
            0.7 if any(numbers.holds(each) and not _suggests_id(each) for each in columns) else 0.4
        )

    chosen = [each for each in labels[:40] if len(each.distinct[1]) > 1 and plausible(split_by(each), [each])]
    current = split_by(*chosen)
    for column in reversed(chosen):
        rest = [each for each in chosen if each is not column]
        without = split_by(*rest)
        lost = current.points - without.points
        if lost == 0 or (lost < 0.05 * current.points and without.density > 1.2 * current.density):
            chosen, current = rest, without
    if not chosen or not plausible(current, chosen):
        return []
    # Ids must leave about one row to a stamp, copies aside. Otherwise these are events with a category.
    values = [column for column in numbers.table.columns if column not in chosen and numbers.holds(column)][:3]
    rows = len(time) if current.points >= 0.97 * len(time) else split_by(*chosen, *values).points
    return chosen if current.points >= (0.8 if current.density >= 0.9 else 0.97) * rows else []


def name_series(ids: Sequence[Column], length: int) -> tuple[np.ndarray, list[str], dict[str, tuple[str, ...]]]:
    """Return each row's series as a number, the names in that order, and the cells that each name was made of."""
    codes = combined_codes(ids, length)
    example = np.zeros(codes.max() + 1, np.int64)
    example[codes] = np.arange(length)
    parts = list(zip(*(map(label, column.cells.take(example).to_pylist()) for column in ids), strict=True))
    names = ["/".join(each) for each in parts]
    if len(set(names)) < len(set(parts)):  # "a/b" and "c" must not become one series with "a" and "b/c"
        names = list(map(escaped, parts))
    return *_numbered(codes, names), dict(zip(names, parts, strict=True))


def escaped(parts: Sequence[str]) -> str:
    return "/".join(part.replace("\\", "\\\\").replace("/", "\\/") for part in parts)


def spelling(name: str) -> str:
    """Return what two spellings of one name have in common."""
    return _DECORATION.sub("", fold(name))


def label(cell: object) -> str:
    text = cell_text(cell)
    if not (text.isascii() and text.isprintable()):
        text = " ".join(unicodedata.normalize("NFC", _CONTROLS.sub("", text)).split())
    return text or BLANK


def merge_spellings(
    codes: np.ndarray, names: list[str], clock: np.ndarray, notes: Notes, *, literal: bool
) -> tuple[np.ndarray, list[str]]:
    """Read a rare "north" or "North." as "North", where it only supplies stamps that "North" lacks.

    With ``literal``, only point it out.
    """
    keys = pd.factorize(np.array([spelling(name) for name in names], dtype=object))[0]
    if keys.max() + 1 == len(names):
        return codes, names
    sizes = np.bincount(codes, minlength=len(names))
    usual = pd.Series(sizes).groupby(keys).transform("idxmax").to_numpy()
    shared = pd.DataFrame({"key": keys[codes], "clock": clock}).duplicated(keep=False).to_numpy()
    clashes = np.bincount(codes, shared, minlength=len(names)) > 0
    variants = np.flatnonzero((usual != np.arange(len(names))) & ~clashes)
    if not len(variants):
        return codes, names
    if literal:
        pair = f"{quote(names[variants[0]])} and {quote(names[usual[variants[0]]])}"
        notes.warn(f"{pair} differ only in spelling, but are separate series.")
        return codes, names
    example = f"{quote(names[variants[0]])} was read as {quote(names[usual[variants[0]]])}"
    notes.repair(f"{count(len(variants), 'name', 'differ')} from another only in spelling: {example}.")
    merged = list(names)
    for variant in variants:
        merged[variant] = names[usual[variant]]
    return _numbered(codes, merged)


def _numbered(codes: np.ndarray, names: list[str]) -> tuple[np.ndarray, list[str]]:
    ordered = sorted(set(names), key=natural)
    place = {name: number for number, name in enumerate(ordered)}
    return np.array([place[name] for name in names])[codes], ordered


def natural(name: str) -> tuple[str, str]:
    """Sorts "item 2" before "item 10"."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name), name
