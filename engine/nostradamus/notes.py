"""What the product guessed, repaired or doubts, in plain words."""

from typing import Literal

from pydantic import BaseModel, ConfigDict


class Note(BaseModel):
    """One sentence for the user. ``option`` names the setting that overrides it, if any."""

    model_config = ConfigDict(frozen=True)

    text: str
    kind: Literal["guess", "repair", "warning"] = "guess"
    option: str | None = None

    def __str__(self) -> str:
        return self.text
