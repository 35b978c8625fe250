"""The reading options, defined once for Python, the command line and REST."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from nostradamus.options import Options
from nostradamus.understood import Fill


def _text(value: Any) -> Any:
    return str(value) if isinstance(value, int | float) and not isinstance(value, bool) else value


def _names(value: Any) -> Any:
    """One name stays whole, because a column's name may hold a comma. An empty name stands for none."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    names = [value] if isinstance(value, str | int | float) else value
    return [_text(name) for name in names if name != ""] if isinstance(names, list | tuple) else names


def _separator(value: Any) -> Any:
    spelled = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
    separator = spelled.get(value, value) if isinstance(value, str) else value
    if isinstance(separator, str) and separator != "none" and (len(separator) != 1 or separator in '"\r\n\0'):
        raise ValueError("give one character, or tab, space or none")
    return separator


Columns = Annotated[tuple[str, ...] | None, BeforeValidator(_names)]


class ReadOptions(Options):
    time_column: Columns = Field(None, description="The column with the dates, or the columns that make them up.")
    target: Columns = Field(None, description="The column to forecast. Several make several series; * is all.")
    id_columns: Columns = Field(None, description="The columns that tell one series from another.")
    frequency: str | None = Field(None, description="The step, as a pandas alias such as h, D, W or MS.")
    aggregate: Literal["sum", "mean", "median", "min", "max", "first", "last", "count"] | None = Field(
        None, description="How rows that fall in one step are combined."
    )
    fill: Fill | None = Field(None, description="What models see in a gap.")
    day_first: bool | None = Field(None, description="Whether 01/02 is the first of February.")
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark.")
    encoding: str | None = Field(None, description="The text encoding, such as utf-8 or cp1252.")
    sheet: Annotated[str | None, BeforeValidator(_text)] = Field(
        None, description="The sheet of a workbook, or the file in a zip."
    )
    known_covariates: Columns = Field(None, description="Columns whose future values are known.")
    past_covariates: Columns = Field(None, description="Columns known only for the past.")
    separator: Annotated[str | None, BeforeValidator(_separator)] = Field(
        None, description="What separates the cells of a text file: one character, or tab, space or none."
    )
    header_row: int | None = Field(None, ge=0, le=10**9, description="The row with the column names; 0 if none has.")
    missing_values: Columns = Field(None, description="Cells that mean no value, such as -999.")
