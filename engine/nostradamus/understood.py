"""How a file was understood, in a form that REST returns and a page can correct."""

from typing import Any, Literal

from pydantic import Field, model_validator

from nostradamus.utils.frozen import Frozen

Fill = Literal["interpolate", "previous", "zero"]
Kind = Literal["date", "number", "text", "empty"]
Role = Literal["time", "target", "id", "known", "past", "unused"]


class ColumnUse(Frozen):
    name: str
    kind: Kind
    role: Role
    reason: str | None = Field(None, description="Why an unused column was left out.")


class Choice(Frozen):
    """One answer on offer to a question about the data: forecast what, per what, split by what, dated by what."""

    question: Literal["what", "per", "split", "time"]
    label: str
    options: dict[str, Any] = Field(description="The reading options that pick it; null unsets one.")
    chosen: bool = False
    likely: bool = Field(False, description="Whether it was nearly chosen.")

    def __hash__(self) -> int:
        return hash((self.question, self.label))


class Understood(Frozen):
    """The value in force of each reading option (None where it does not apply), then what was found."""

    time_column: tuple[str, ...]
    target: tuple[str, ...]
    id_columns: tuple[str, ...]
    frequency: str | None
    aggregate: str | None
    fill: Fill
    day_first: bool | None
    decimal: str | None
    encoding: str | None
    sheet: str | None
    known_covariates: tuple[str, ...]
    past_covariates: tuple[str, ...]
    separator: str | None = None
    header_row: int | None = None
    missing_values: tuple[str, ...] | None = None
    order_column: tuple[str, ...] = ()
    multiply_by: str | None = None
    common_end: bool | None = None
    unfinished: bool | None = None

    columns: tuple[ColumnUse, ...]
    sheets: tuple[str, ...] = Field(description="The sheets of a workbook, or the files in a zip.")
    rows: int = Field(description="Steps in all series together, gaps included.")
    series: int
    first: str = Field(description="The first date, or step number.")
    last: str
    gaps: int = Field(description="Steps with no value.")
    step: str = Field(description="The step in words, such as 'monthly' or 'daily, Monday to Friday'.")
    suggested_horizon: int
    additive: bool = Field(True, description="Whether the target adds up over time, as sales do and prices do not.")
    events: bool = Field(False, description="Whether rows are single events, such as sales, and not regular readings.")
    order_totals: bool = Field(False, description="Whether the target repeats on an order's lines, and counts once.")
    choices: tuple[Choice, ...] = Field((), description="Other ways to read the same file.")

    @model_validator(mode="before")
    @classmethod
    def _averages_do_not_add_up(cls, stored: Any) -> Any:
        if isinstance(stored, dict) and stored.get("aggregate") not in (None, "sum", "count", "distinct"):
            return {"additive": False, **stored}
        return stored
