"""The names of the columns, from the rows above the data."""

import re
from collections.abc import Iterable, Sequence
from itertools import accumulate

from nostradamus.reading.cells.shapes import Row, RowShape, kind_of
from nostradamus.reading.common import words
from nostradamus.reading.layout.wide import dates_across, parts_across

_UNIT = re.compile(r"[(\[].*[)\]]|\W{1,2}|\w{0,3}\$|[ymd/.-]{6,}|°.|\w{1,3}/\w{1,3}", re.IGNORECASE)


def choose_header(above: Sequence[Row], numbers: Sequence[int], shape: RowShape) -> int | None:
    """Among the rows above the data, which are numbered ``numbers`` in the file."""
    best: tuple[tuple[float, ...], int] | None = None
    for place in reversed(range(max(0, len(above) - 15), len(above))):
        row = above[place]
        filled = [row[each] for each in shape.used if row[each]]
        if best and numbers[place + 1] - numbers[place] > 1 and best[0][0]:
            break  # what lies above a blank row is a title
        if not filled or len(filled) < len(shape.used) / 2 or shape.is_total(row):
            continue
        if len(filled) == 1 < len(shape.used) and row[shape.used[0]] and not words.DATE.match(filled[0]):
            continue
        timed = any(kind.match(cell) for cell in filled for kind in words.TIME)
        wordy = shape.labels(row) > shape.values(row) or not shape.numbers
        if not (wordy or timed or dates_across(row) or not any(re.search(r"\d", row[each]) for each in shape.dates)):
            continue
        units = sum(bool(_UNIT.fullmatch(cell)) for cell in filled) >= len(filled) / 2
        across = bool(parts_across(row) or dates_across(row)) if len(filled) > 2 else False
        score = (wordy or timed or across, across, not units, timed or words.TITLE.match(filled[0]), len(set(filled)))
        if best is None or score > best[0]:
            best = (score, place)
    return None if best is None else best[1]


def column_names(above: Sequence[Row], header: int, shape: RowShape) -> list[str]:
    """A second row of names fills in blanks, and tells apart names that repeat."""
    names = list(above[header])
    upper = above[header - 1] if header else None
    lower = above[header + 1] if header + 1 < len(above) and not shape.values(above[header + 1]) else None
    measures = [names[place] for place in shape.numbers]
    repeats = len(set(filter(None, measures))) < len(list(filter(None, measures)))
    if repeats and upper:  # a title may stand between the periods and the names that repeat under each
        upper = max(reversed(above[max(header - 4, 0) : header]), key=lambda row: sum(map(bool, row)) > 2)
    if lower and (repeats or "" in measures) and all(lower[place] for place in shape.numbers if not names[place]):
        return _joined(names, lower, shape)
    if (
        upper
        and (repeats or (_has_years(upper, shape) and parts_across(names)))
        and any(upper[place] for place in shape.numbers)
    ):
        return _joined(upper, names, shape)
    for other in filter(None, (lower, upper if upper and sum(map(bool, upper)) > 1 else None)):
        names = [name or (cell if kind_of(cell) == "text" else "") for name, cell in zip(names, other, strict=True)]
    return names


def _has_years(row: Row, shape: RowShape) -> bool:
    cells = [row[place] for place in shape.numbers if row[place]]
    return bool(cells) and all(re.fullmatch(r"(19|20)\d\d", cell) for cell in cells)


def _joined(upper: Row, lower: Row, shape: RowShape) -> list[str]:
    groups: Iterable[str] = accumulate(upper, lambda before, cell: cell or before)  # a merged cell spans to its right
    return [
        f"{group} {name}".strip() if name and place in shape.numbers else name or upper[place]
        for place, (group, name) in enumerate(zip(groups, lower, strict=True))
    ]
