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
from nostradamus.reading.common.table import Parts, Sheet
from nostradamus.reading.files.sources import open_source
from nostradamus.reading.layout.body import find_table
from nostradamus.reading.options import ReadOptions

_ABOUT = words.Words("metadata readme notes info about contents index legend notas leiame cover dictionary")


def read_source(source: Any, options: ReadOptions, limits: Limits) -> Dataset:
    if isinstance(source, Dataset):
        if options == ReadOptions():
            return source
        raise InputError("This Dataset has been read already. Give the reading options to nostradamus.read instead.")
    parts = open_source(source, ReadContext(options, limits))
    if list(parts) == [""]:
        return _read_part(parts, "", ReadContext(options, limits))[0]
    names = list(parts) if options.sheet is None else [_find_sheet(options.sheet, list(parts))]
    name, dataset, readable = _best_part(parts, names, options, limits)
    notes = dataset.notes
    if len(names) > 1:
        others = [each for each in readable if each != name]
        text = f"The data was taken from {quote(name)}"
        text += f"; {quoted(others)} could be read too, but played no part." if others else "."
        notes = (Note(text=text, kind="warning" if others else "guess", option="sheet"), *notes)
    understood = dataset.understood.model_copy(update={"sheet": name, "sheets": tuple(parts)})
    return replace(dataset, notes=notes, understood=understood)


def _read_part(parts: Parts, name: str, context: ReadContext) -> tuple[Dataset, bool]:
    """The dataset, and whether its sheet is hidden."""
    cells = parts[name](context)
    return read_table(find_table(cells, context) if isinstance(cells, Sheet) else cells, context), cells.origin.hidden


def _best_part(parts: Parts, names: list[str], options: ReadOptions, limits: Limits) -> tuple[str, Dataset, list[str]]:
    """Dated before undated, shown before hidden, then the most values. Also names all that have dated series."""
    best: tuple[tuple[int, ...], str, Dataset] | None = None
    refusals: dict[str, InputError] = {}
    readable = []
    for name in names:
        try:
            dataset, hidden = _read_part(parts, name, ReadContext(options, limits))
        except OverLimit:
            raise
        except InputError as error:
            refusals[name] = error
            continue
        understood = dataset.understood
        values = understood.rows - understood.gaps
        dated = bool(understood.time_column) and values >= 3
        readable += [name] * dated
        rank = (dated, not _ABOUT.within(name), not hidden, values)
        if best is None or rank > best[0]:
            best = (rank, name, dataset)
    # A cover sheet with a number on it must not stand in for a sheet of data that was refused.
    telling = [name for name, error in refusals.items() if " row " in str(error) and not _ABOUT.within(name)]
    if best is None or (not best[0][0] and best[0][-1] < 8 and telling):
        name = (telling or list(refusals))[0]
        raise InputError(f"In {quote(name)}: {refusals[name]}") if len(parts) > 1 else refusals[name]
    return best[1], best[2], readable


def _find_sheet(wanted: str, names: list[str]) -> str:
    for same in (str, words.fold, lambda name: words.fold(name.rpartition("/")[2])):
        if found := [name for name in names if same(name) == same(wanted)]:
            return found[0]
    if wanted.isdecimal() and len(wanted) < 6 and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise InputError(f"There is no sheet or file {quote(wanted)}. Choose from {quoted(names, 30)}.")
