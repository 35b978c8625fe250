"""The name of each row's series."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np
import pandas as pd

from nostradamus.reading.columns.evidence import combined_codes
from nostradamus.reading.common.context import Notes, count, quote
from nostradamus.reading.common.frames import cell_text
from nostradamus.reading.common.table import Column
from nostradamus.reading.common.words import fold

BLANK = "(blank)"

_CONTROLS = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f\u200b\ufeff]")
_DECORATION = re.compile(r"\.(?=/|$)|</?[a-z]+>|&nbsp;|\*\*")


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
