"""The tables on offer in a source: its sheets or files, tables one under another, and sheets that are one history."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
import pyarrow as pa

from nostradamus.errors import InputError
from nostradamus.reading.cells.dates import looks_like_date
from nostradamus.reading.cells.shapes import Row, kind_of
from nostradamus.reading.common import words
from nostradamus.reading.common.context import ReadContext, quoted
from nostradamus.reading.common.limits import Limits, OverLimit
from nostradamus.reading.common.table import EMPTY, TEXT, Column, Parts, Sheet, Table
from nostradamus.reading.layout.body import find_table
from nostradamus.reading.layout.wide import dates_across, parts_across, unfold
from nostradamus.reading.options import ReadOptions

Load = Callable[[ReadContext], Table]

_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)")
_MOST_TABLES = 50
_SEARCHED_ROWS = 20_000  # in a longer sheet, only a blank row or a title can start another table


def tables_of(parts: Parts, options: ReadOptions, limits: Limits) -> dict[str, Load]:
    """Return a way to load each table, by name. A lone table is named "", and joined sheets come first."""
    tables: dict[str, Load] = {}
    wanted = words.fold(options.sheet or "")
    for place, (name, load) in enumerate(parts.items(), 1):
        if wanted and wanted != str(place) and not wanted.startswith(words.fold(name)):
            tables[name] = partial(_whole, load)  # a sheet that is not asked for may never be needed
            continue
        loading = ReadContext(options, limits)
        try:
            cells = load(loading)
        except OverLimit:
            raise
        except InputError as error:
            tables[name] = partial(_refuse, error)
            continue
        blocks = _stacked(cells) if isinstance(cells, Sheet) and options.header_row is None else [cells]
        for number, block in enumerate(blocks, 1):
            own = f"{name}/table {number}".lstrip("/") if len(blocks) > 1 else name
            tables[own] = partial(_table, block, loading)
    return _joins(tables) | tables


def _refuse(error: InputError, _context: ReadContext) -> Table:
    raise error


def _whole(load: Callable[[ReadContext], Sheet | Table], context: ReadContext) -> Table:
    cells = load(context)
    return find_table(cells, context) if isinstance(cells, Sheet) else cells


def _table(cells: Sheet | Table, loading: ReadContext, context: ReadContext) -> Table:
    context.notes.extend(loading.notes)
    return _whole(lambda _: cells, context)


def _stacked(sheet: Sheet) -> list[Sheet]:
    """Cut a sheet above each header that follows rows of data and differs from the header before."""
    if len(sheet.columns) < 2:
        return [sheet]
    filled = sum((np.asarray(column.is_valid()) for column in sheet.columns), np.zeros(len(sheet), np.int32))
    apart = np.append(True, filled[:-1] <= 1)
    possible = apart.copy()
    if len(sheet) <= _SEARCHED_ROWS:
        first = next(
            column for column in sheet.columns if column.null_count < len(column) or column is sheet.columns[-1]
        )
        codes, texts = Column("", first).distinct
        possible |= np.array([*(text[-1].isalpha() and _names_time(text) for text in texts.to_pylist()), False])[codes]
    wide = np.flatnonzero(filled > 1)
    starts = np.flatnonzero(possible[wide[:-2]])[:2000]
    places = wide[starts]
    headers, below = (sheet.take(wide[starts + step]).records() for step in (0, 1))
    cuts, previous, since = [0], None, 0
    for place, row, following in zip(places.tolist(), headers, below, strict=True):
        if not _is_header(row, following) or row == previous:
            continue
        if previous is not None and (filled[since + 1 : place] > 1).sum() >= 3:
            cuts.append(int(wide[np.searchsorted(wide, place) - 1]) + 1)
        previous, since = row, place
    if not 1 < len(cuts) <= _MOST_TABLES:
        return [sheet]
    return [_narrowed(sheet.slice(start, stop), start) for start, stop in pairwise([*cuts, len(sheet)])]


def _names_time(text: str) -> bool:
    return any(kind.match(text) for kind in words.TIME)


def _is_header(row: Row, following: Row) -> bool:
    named = [(name, cell) for name, cell in zip(row, following, strict=True) if name]
    kinds = [kind_of(name) for name, _ in named]
    wordy = kinds[0] == "text" and (set(kinds) == {"text"} or (kinds.count("date") > 3 and "number" not in kinds))
    return wordy and any(kind_of(cell) == "number" for _, cell in named)


def _narrowed(block: Sheet, start: int) -> Sheet:
    width = max(place for place, column in enumerate(block.columns, 1) if column.null_count < len(column))
    return replace(block, columns=block.columns[:width], comment=() if start else block.comment)


def _joins(tables: dict[str, Load]) -> dict[str, Load]:
    """Offer sheets whose names differ only in a period, such as "Sales 2022" and "Sales 2023", as one table."""
    groups: dict[str, list[str]] = {}
    for name in tables:
        bare = re.sub(r"\.[a-z]{2,7}$", "", name.rpartition("/")[2])
        if looks_like_date(bare):
            groups.setdefault("", []).append(name)
        elif re.search(rf"{_YEAR.pattern}|FY ?\d\d", bare):
            stem = [word for word in words.tokens(bare) if not looks_like_date(f"{word} 2000")]
            groups.setdefault(" ".join(stem), []).append(name)
    return {
        f"{names[0]} to {names[-1]}": partial(_joined, {name: tables[name] for name in names})
        for names in groups.values()
        if len(names) > 1
    }


def _joined(loads: dict[str, Load], context: ReadContext) -> Table:
    tables = {}
    for name, load in loads.items():
        try:
            tables[name] = unfold(_with_year(load(context), name), context)
        except OverLimit:
            raise
        except InputError as error:
            if str(error) != EMPTY:  # next year's sheet may be waiting for its rows
                raise
    first = max(tables.values(), key=lambda table: len(table.columns), default=None)
    matched = [[table.lookup(each.name) for table in tables.values()] for each in (first.columns if first else ())]
    if first is None or sum(map(all, matched)) < 2 or not all(_is_part_of(table, first) for table in tables.values()):
        raise InputError(f"{quoted(loads)} do not have the same columns, so they cannot be joined.")
    context.limits.check_table(sum(map(len, tables.values())), len(matched))
    columns = []
    for column, pieces in zip(first.columns, matched, strict=True):
        lengths = map(len, tables.values())
        cells = [each.cells if each else pa.nulls(size, TEXT) for each, size in zip(pieces, lengths, strict=True)]
        if len({each.type for each in cells}) > 1:
            cells = [each.cast(TEXT) for each in cells]
        columns.append(replace(column, cells=pa.concat_arrays(cells)))
    context.notes.guess(f"{quoted(tables, 12)} have the same columns, and were joined into one history.", "sheet")
    rows = np.concatenate([table.rows for table in tables.values()])
    return replace(first, columns=tuple(columns), rows=rows, joined=tuple(tables))


def _is_part_of(table: Table, widest: Table) -> bool:
    return not table.origin.hidden and all(widest.lookup(column.name) for column in table.columns)


def _with_year(table: Table, name: str) -> Table:
    """Add the year from a sheet's name, where its months, quarters or weeks lack one."""
    names, years = [column.name for column in table.columns], _YEAR.findall(name)
    if len(years) != 1 or dates_across(names) or any(map(words.YEAR.match, names)):
        return table

    def lacks_year(column: Column) -> bool:
        cells = [cell for cell in column.sample if not words.is_total(cell)]
        named = any(kind.match(column.name) for kind in (words.MONTH, words.QUARTER, words.WEEK, words.SLOT))
        short = all(
            len(re.findall(r"\d", cell)) <= 2 and not re.search(r"[^\W\d]{3}[-/ ']\d\d$", cell) for cell in cells
        )
        return bool(cells) and short and (named or all(map(looks_like_date, cells)))

    dated = any(
        _YEAR.search(cell) and looks_like_date(cell) and not cell.isdigit()
        for each in table.columns
        for cell in each.sample[:1]
    )
    if dated or not (parts_across(names) or any(map(lacks_year, table.columns))):
        return table
    return replace(table, columns=(Column("year", pa.repeat(pa.scalar(years[0], TEXT), len(table))), *table.columns))
