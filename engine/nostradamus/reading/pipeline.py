"""From a source to a Dataset: choosing among its sheets or files."""

from dataclasses import replace
from typing import Any

from nostradamus.dataset import Dataset
from nostradamus.errors import InputError
from nostradamus.notes import Note
from nostradamus.reading.assembly import read_table
from nostradamus.reading.common import words
from nostradamus.reading.common.context import ReadContext, quote, quoted
from nostradamus.reading.common.limits import Limits, OverLimit
from nostradamus.reading.common.table import Table
from nostradamus.reading.files.sources import open_source
from nostradamus.reading.layout.sheets import Load, tables_of
from nostradamus.reading.options import ReadOptions

_ABOUT = words.Words("metadata readme notes info about contents index legend notas leiame cover dictionary")


def read_source(source: Any, options: ReadOptions, limits: Limits) -> Dataset:
    if isinstance(source, Dataset):
        if options == ReadOptions():
            return source
        raise InputError("This Dataset has been read already. Give the reading options to nostradamus.read instead.")
    parts = open_source(source, ReadContext(options, limits))
    tables = tables_of(parts, options, limits)
    if list(tables) == [""]:
        return _read(tables[""], ReadContext(options, limits))[0]
    names = list(tables) if options.sheet is None else [_find_sheet(options.sheet, list(tables), list(parts))]
    name, dataset, others = _best_table(tables, names, options, limits)
    notes = dataset.notes
    if len(names) > 1:
        text = f"The data was taken from {quote(name)}"
        text += f"; {quoted(others)} could be read too, but played no part." if others else "."
        notes = (Note(text=text, kind="warning" if others else "guess", option="sheet"), *notes)
    understood = dataset.understood.model_copy(update={"sheet": name, "sheets": tuple(tables)})
    return replace(dataset, notes=notes, understood=understood)


def _read(load: Load, context: ReadContext) -> tuple[Dataset, Table]:
    table = load(context)
    return read_table(table, context), table


def _best_table(
    tables: dict[str, Load], names: list[str], options: ReadOptions, limits: Limits
) -> tuple[str, Dataset, list[str]]:
    """Dated before undated, shown before hidden, then the most values. Also names the others with dated series."""
    best: tuple[tuple[int, ...], str, Dataset, tuple[str, ...]] | None = None
    refusals: dict[str, InputError] = {}
    readable, joins = [], []
    for name in names:
        try:
            dataset, table = _read(tables[name], ReadContext(options, limits))
        except OverLimit:
            raise
        except InputError as error:
            refusals[name] = error
            continue
        understood = dataset.understood
        values = understood.rows - understood.gaps
        dated = bool(understood.time_column) and values >= 3
        readable += [name] * dated
        joins += [name] * bool(table.joined)
        # Sheets with the same dates gain no values from being joined, and so stay apart.
        rank = (dated, not _ABOUT.within(name), not table.origin.hidden, values, not table.joined)
        if best is None or rank > best[0]:
            best = (rank, name, dataset, table.joined)
    # A cover sheet with a number on it must not stand in for a sheet of data that was refused.
    refused = sorted(refusals, key=lambda name: " to " in name)
    telling = [name for name in refused if " row " in str(refusals[name]) and not _ABOUT.within(name)]
    if best is None or (not best[0][0] and best[0][3] < 8 and telling):
        name = (telling or refused)[0]
        raise InputError(f"In {quote(name)}: {refusals[name]}") if len(tables) > 1 else refusals[name]
    return best[1], best[2], [name for name in readable if name not in (best[1], *best[3], *joins)]


def _find_sheet(wanted: str, names: list[str], parts: list[str]) -> str:
    for same in (str, words.fold, lambda name: words.fold(name.rpartition("/")[2])):
        if found := [name for name in names if same(name) == same(wanted)]:
            return found[0]
    places = parts if len(parts) > 1 else names
    if wanted.isdecimal() and len(wanted) < 6 and 1 <= int(wanted) <= len(places):
        wanted = places[int(wanted) - 1]
    if found := [name for name in names if words.fold(name) in (words.fold(wanted), words.fold(f"{wanted}/table 1"))]:
        return found[0]
    raise InputError(f"There is no sheet or file {quote(wanted)}. Choose from {quoted(names, 30)}.")
