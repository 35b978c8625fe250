"""From text to a Sheet: the separator, quotes and comment lines."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from nostradamus.reading.cells.shapes import kind_of
from nostradamus.reading.common.limits import Limits
from nostradamus.reading.common.table import TEXT, Origin, Sheet, trimmed

SPACES = " "  # as a separator: any run of blanks
ONE_COLUMN = "none"
SEPARATORS = ("\t", ";", "|", ",", SPACES)  # in order of preference
BULK_BYTES = 200_000  # above this, Arrow reads all but the two ends of the file

_END_BYTES = 20_000
_LONGEST_RECORD = 300  # lines
_COMMENT = re.compile(r'\s*("?#|//|%|```|[,;]*$)')
_QUOTED = re.compile(rb'(?<![^,;\t|\n])"(?:[^"]|"")*+"(?![^,;\t|\n])')
_RULE = re.compile(r"[-=+|:_ ]{3,}$")
_GROUPED = re.compile(r"[-+(]?[^\d\s,]{0,4} ?\d{1,3}(,\d{3})*(\.\d+)?\)?|[-+]?(\d+|\d{1,3}([. ]\d{3})+)(,\d+)? ?[%€]?")


def read_delimited(text: bytes, origin: Origin, limits: Limits) -> Sheet:
    """``text`` is UTF-8. The origin's separator is found if it has none."""
    if b"\r" in text:
        text = re.sub(rb"\r+\n", b"\n", text) if b"\r\r\n" in text else text.replace(b"\r\n", b"\n")
        text = text.replace(b"\r", b"\n")
    if len(text) > limits.rows:
        limits.check("rows", text.count(b"\n") - 1000)  # before any work; titles and notes are not rows
    text, declared, comment = _without_preamble(text)
    separator = origin.separator or declared or _find_separator(text)
    origin = replace(origin, separator=separator)
    sheet = _read_bulk(text, separator, origin, limits) if len(text) > BULK_BYTES else None
    if sheet is None:
        sheet = _read_lines(text, separator, origin, limits)
    return replace(sheet, comment=tuple(cell.strip() for cell in _split(comment, separator)))


def _without_preamble(text: bytes) -> tuple[bytes, str | None, str]:
    """Blank the comment lines at the top, and return any "sep=" and the last comment with words in it."""
    declared, comment, lines, end = None, "", 0, 0
    for raw in io.BytesIO(text):
        line = raw.decode().rstrip("\n")
        if found := re.fullmatch(r'"?sep=(.)"?[,;\t]*', line, re.IGNORECASE):
            declared = found[1]
        elif not _COMMENT.match(line) or re.match(r'"?[#%]("?[,;\t]"?\w| of \w+[,;\t]\w)|"?#\w*\d', line):
            return b"\n" * lines + text[end:] if end else text, declared, comment
        elif re.search(r"\w", line) and not line.startswith("`"):
            comment = line.lstrip("#/% ")
        lines, end = lines + 1, end + len(raw)
    return text, declared, ""


def _find_separator(text: bytes) -> str:
    middle = len(text) // 2
    windows = [text] if len(text) < 3 * _END_BYTES else [text[:_END_BYTES], text[middle : middle + _END_BYTES]]
    start = text[: 10 * _END_BYTES]
    if (joined := _QUOTED.sub(lambda cell: b'"text"' if b"\n" in cell[0] else cell[0], start)) != start:
        windows = [joined[: 3 * _END_BYTES]]  # cells span lines, so the middle of the file may be that of a cell
    lines = [line for each in windows for line in each.decode(errors="ignore").split("\n") if line.strip()]
    lines = [line for line in lines if not _RULE.match(line)]
    # Titles and footnotes may outnumber the rows of data, but have fewer digits.
    spaced = [line for line in lines[:: 1 + len(lines) // 300] if not line.startswith("#")] or lines[:300]
    digits = [len(re.findall(r"\d", line[:2000])) for line in spaced]
    enough = np.quantile(digits or [0], 0.85, method="lower") / 3
    data = [line for line, size in zip(spaced, digits, strict=True) if size >= enough][:150]
    if not data or _is_one_column(lines, data):
        return ONE_COLUMN
    shares = {}
    for separator in SEPARATORS:
        counts = [len(_split(line, separator)) for line in data]
        split = Counter(each for each in counts if each > 1)
        steady = split.most_common(1)[0][1] if split else 0
        shares[separator] = (steady + split.total()) / 2 / len(data) * (0.6 if separator == SPACES else 1)
    best = max(shares.values())
    if best <= 0.3:
        return ONE_COLUMN

    def values(separator: str) -> float:
        kinds = [kind_of(cell.strip()) for line in data[-12:] for cell in _split(line, separator)[:30]]
        return round(1 - kinds.count("text") / len(kinds), 1)

    close = [each for each in SEPARATORS if shares[each] >= 0.85 * best]
    return close[0] if len(close) == 1 or values(close[0]) >= 0.5 else max(close, key=values)


def _is_one_column(lines: list[str], data: list[str]) -> bool:
    """Whether the commas or spaces lie inside numbers, as in a column of 12,5 or 1,200.50."""
    if sum(bool(_GROUPED.fullmatch(line.strip())) for line in data) < 0.9 * len(data):
        return False
    if not _GROUPED.fullmatch(lines[0].strip()):
        header = [line for line in lines[:20] if not _GROUPED.fullmatch(line.strip())][-1]
        if "," in header:
            return False
        if any("," in line for line in data):
            return True
    # Without a header, "1990,12" is a year and a value if what comes before the comma keeps rising.
    leads = [int(found[1]) for line in data if (found := re.match(r"\s*(\d{1,18})[, ]+\S", line))]
    return len(leads) < 0.9 * len(data) or not (np.diff(leads) > 0).all()


def _split(line: str, separator: str) -> list[str]:
    """One line's cells, whatever its quotes."""
    if separator == ONE_COLUMN:
        return [line[1:-1].replace('""', '"') if line[:1] == line[-1:] == '"' else line]
    if separator == SPACES:
        line = line.replace("\t", " ").strip()
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            if line.count('"') % 2 == 0:
                return cells
        except csv.Error:
            pass
    return [cell.strip('"') for cell in (line.split() if separator == SPACES else line.split(separator))]


def _records(lines: list[str], separator: str) -> Iterator[list[str]]:
    """A record for each line. A cell may span lines, which then get empty records, so that numbering holds."""
    place = 0
    while place < len(lines):
        line, used = lines[place], 1
        if '"' not in line and separator not in (SPACES, ONE_COLUMN):
            record = line.split(separator)
        elif (
            line.count('"') % 2
            and separator != ONE_COLUMN
            and (spanning := _spanning_record(lines[place : place + _LONGEST_RECORD], separator))
        ):
            record, used = spanning
        else:
            record = _split(line, separator)
        yield [] if line[:1] in "-=+|_`" and (_RULE.match(line) or line.startswith("```")) and len(line) > 4 else record
        yield from [[]] * (used - 1)
        place += used


def _spanning_record(lines: Iterable[str], separator: str) -> tuple[list[str], int] | None:
    """None if the quote is never properly closed: it must not swallow the rows below."""
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True, strict=True)
    try:
        return next(reader), reader.line_num
    except csv.Error:
        return None


def _read_lines(text: bytes, separator: str, origin: Origin, limits: Limits) -> Sheet:
    lines = text.decode().removesuffix("\n").split("\n")
    sheet = Sheet.from_rows(_records(lines, separator), limits, origin)
    if separator == ONE_COLUMN and len(sheet.columns) == 1 and all(line[:1] in '"' for line in islice(lines, 50)):
        # A spreadsheet that opened the file with the wrong separator saves each line as one quoted cell.
        inner = "\n".join(sheet.columns[0].fill_null("").to_pylist()).encode()
        if (found := _find_separator(inner)) not in (ONE_COLUMN, SPACES):
            return _read_lines(inner, found, replace(origin, separator=found), limits)
    return sheet


def _read_bulk(text: bytes, separator: str, origin: Origin, limits: Limits) -> Sheet | None:
    """Titles and footnotes lie at the ends. None unless all the lines between are plain rows of one width."""
    start, stop = text.find(b"\n", _END_BYTES) + 1, text.rfind(b"\n", 0, -_END_BYTES) + 1
    if not 0 < start < stop or separator == SPACES or not separator.isascii() or text.count(b'"', 0, start) % 2:
        return None
    if b'"' in text and f'{separator} "'.encode() in text:
        return None
    width = len(_split(text[start : text.find(b"\n", start)].decode(), separator))
    lines = text.count(b"\n", start, stop)
    limits.check_table(lines, width)
    names = [str(place) for place in range(width)]
    try:
        middle = arrow_csv.read_csv(
            pa.BufferReader(pa.py_buffer(text).slice(start, stop - start)),
            arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=1 << 22),
            arrow_csv.ParseOptions(
                delimiter="\x1f" if separator == ONE_COLUMN else separator, ignore_empty_lines=False
            ),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, TEXT), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    if len(middle) != lines:
        return None
    head, tail = (_read_lines(part, separator, origin, limits) for part in (text[:start], text[stop:]))
    lengths = np.concatenate([head.lengths, np.full(lines, width), tail.lengths])
    widest = max(width, len(head.columns), len(tail.columns))
    limits.check_table(len(lengths) - 1, widest)

    def pieces(part: Sheet | pa.Table, place: int) -> list[pa.Array]:
        if place >= (len(part.columns) if isinstance(part, Sheet) else width):
            return [pa.nulls(len(part), TEXT)]
        return [part.columns[place]] if isinstance(part, Sheet) else list(map(trimmed, part.column(place).chunks))

    columns = (pa.concat_arrays([*pieces(head, at), *pieces(middle, at), *pieces(tail, at)]) for at in range(widest))
    return Sheet(tuple(columns), np.arange(1, len(lengths) + 1), lengths, origin)
