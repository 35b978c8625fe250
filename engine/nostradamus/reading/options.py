"""The reading options, defined once for Python, the command line and REST."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, TypedDict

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


Aggregate = Literal["sum", "mean", "median", "min", "max", "first", "last", "count", "distinct"]
Columns = Annotated[tuple[str, ...] | None, BeforeValidator(_names)]


class ReadOptions(Options):
    time_column: Columns = Field(None, description="The column with the dates, or the columns that make them up.")
    target: Columns = Field(None, description="The column to forecast. Several make several series; * is all.")
    id_columns: Columns = Field(None, description="The columns that tell one series from another.")
    frequency: str | None = Field(None, description="The step, as a pandas alias such as h, D, W or MS.")
    aggregate: Aggregate | None = Field(
        None, description="How rows that fall in one step are combined; distinct counts the target's different values."
    )
    fill: Fill | None = Field(None, description="What models see in a gap. With zero, an absent row is a zero.")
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
    order_column: Columns = Field(None, description="The column that tells one order from another.")
    multiply_by: Annotated[str | None, BeforeValidator(_text)] = Field(
        None, description="A column to multiply the target by, such as the price of a quantity."
    )
    common_end: bool | None = Field(None, description="Whether every series is forecast from the end of the file.")
    unfinished: bool | None = Field(None, description="Whether the last period is still under way.")


class ReadKeywords(TypedDict, total=False):
    """ReadOptions as keyword arguments, for type checkers and editors."""

    time_column: str | Sequence[str] | None
    target: str | Sequence[str] | None
    id_columns: str | Sequence[str] | None
    frequency: str | None
    aggregate: Aggregate | None
    fill: Fill | None
    day_first: bool | None
    decimal: Literal[".", ","] | None
    encoding: str | None
    sheet: str | int | None
    known_covariates: str | Sequence[str] | None
    past_covariates: str | Sequence[str] | None
    separator: str | None
    header_row: int | None
    missing_values: str | float | Sequence[str | float] | None
    order_column: str | Sequence[str] | None
    multiply_by: str | None
    common_end: bool | None
    unfinished: bool | None
