"""What a section is made of. ``templates/blocks.html`` draws these for both the page and the report."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal

from nostradamus.notes import Note
from nostradamus.utils.formatting import common_places, finite, fixed

Tone = Literal["good", "plain", "caution", "pending"]
Trace = dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class Block:
    kind: ClassVar[str]
    title: str
    caption: str = ""
    wide: bool = False


@dataclass(frozen=True, kw_only=True)
class Chart(Block):
    """A Plotly figure. Colours are names from the style sheet, such as "@forecast", so that they follow the theme."""

    kind = "chart"
    traces: Sequence[Trace]
    layout: dict[str, Any]
    size: Literal["small", "medium", "large", "tall"] = "small"
    recent: dict[str, list[Any]] | None = None  # axis ranges to open on, when the whole would hide the point

    @property
    def legend(self) -> list[dict[str, str]]:
        keys = {trace["meta"]["label"]: trace["meta"] for trace in self.traces if trace.get("meta")}
        return sorted(keys.values(), key=lambda key: key["shape"] == "area") if len(keys) > 1 else []

    @property
    def figure(self) -> dict[str, Any]:
        return {"data": self.traces, "layout": self.layout, "recent": self.recent}


@dataclass(frozen=True)
class Cell:
    text: str
    value: float | None = None  # what it sorts by
    detail: str = ""  # a second, quieter line
    bar: float | None = None  # from 0 to 1
    tone: Tone | None = None
    link: str | None = None
    hint: str = ""


@dataclass(frozen=True)
class TableColumn:
    title: str
    cells: Sequence[Cell]
    numeric: bool = False
    hint: str = ""
    ranges: bool = False  # two numbers, which a narrow screen may put on two lines

    @property
    def barred(self) -> bool:
        return any(cell.bar is not None for cell in self.cells)

    @classmethod
    def of_text(cls, title: str, texts: Iterable[str]) -> "TableColumn":
        return cls(title, [Cell(text) for text in texts])

    @classmethod
    def of_numbers(
        cls,
        title: str,
        values: Iterable[float | None],
        *,
        decimals: int | None = None,
        suffix: str = "",
        bars: bool = False,
        hint: str = "",
    ) -> "TableColumn":
        known = [finite(value) for value in values]
        decimals = common_places(known) if decimals is None else decimals
        longest = max((value for value in known if value), default=1)
        cells = [
            Cell(
                fixed(value, decimals) + ("" if value is None else suffix),
                value,
                bar=(value or 0) / longest if bars else None,
            )
            for value in known
        ]
        return cls(title, cells, numeric=True, hint=hint)


@dataclass(frozen=True, kw_only=True)
class Table(Block):
    kind = "table"
    columns: Sequence[TableColumn]
    sortable: bool = False
    scrolls: bool = False  # within a box of its own, when it is long
    sentences: bool = False  # in its first column
    highlight: int | None = None  # a row

    @property
    def rows(self) -> list[tuple[Cell, ...]]:
        return list(zip(*(column.cells for column in self.columns), strict=True))


@dataclass(frozen=True, kw_only=True)
class Facts(Block):
    kind = "facts"
    facts: Sequence[tuple[str, Cell]]
    rows: bool = False  # one to a line, rather than a grid


@dataclass(frozen=True, kw_only=True)
class Notes(Block):
    kind = "notes"
    notes: Sequence[Note]


@dataclass(frozen=True, kw_only=True)
class Heading(Block):
    kind = "heading"


@dataclass(frozen=True)
class Section:
    lead: str
    blocks: Sequence[Block | None] = field(default=())  # None where the data could not support one
