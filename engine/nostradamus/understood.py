"""How a file was understood, in a form that REST returns and a page can correct."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

Fill = Literal["interpolate", "previous", "zero"]
Kind = Literal["date", "number", "text", "empty"]
Role = Literal["time", "target", "id", "known", "past", "unused"]


class ColumnUse(BaseModel):
    model_config = ConfigDict(frozen=True)

    name: str
    kind: Kind
    role: Role
    reason: str | None = Field(None, description="Why an unused column was left out.")


class Understood(BaseModel):
    """The value in force of each reading option (None where it does not apply), then what was found."""

    model_config = ConfigDict(frozen=True)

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

    columns: tuple[ColumnUse, ...]
    sheets: tuple[str, ...] = Field(description="The sheets of a workbook, or the files in a zip.")
    rows: int = Field(description="Steps in all series together, gaps included.")
    series: int
    first: str = Field(description="The first date, or step number.")
    last: str
    gaps: int = Field(description="Steps with no value.")
    step: str = Field(description="The step in words, such as 'monthly' or 'daily, Monday to Friday'.")
    suggested_horizon: int
