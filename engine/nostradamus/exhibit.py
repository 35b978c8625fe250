"""How a model explains itself: small tables that the report can draw without knowing the model."""

from typing import Literal

from pydantic import BaseModel, ConfigDict

Cell = str | int | float | None


class Exhibit(BaseModel):
    """A titled table. ``kind`` says how to show it:

    - ``rules``: the first column is a sentence; the others are its figures.
    - ``table``: as it is.
    - ``bars``: a label, then a value.
    - ``line``, ``scatter``: x, then a column for each trace.
    - ``matrix``: a row label, then a cell for each other column, as a heat map.
    """

    model_config = ConfigDict(frozen=True)

    kind: Literal["rules", "table", "bars", "line", "scatter", "matrix"]
    title: str
    caption: str = ""
    columns: tuple[str, ...]
    rows: tuple[tuple[Cell, ...], ...]
    model: str = ""
    series: str | None = None  # None when it speaks for all series
