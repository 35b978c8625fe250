"""/models"""

from fastapi import APIRouter
from pydantic import Field

from nostradamus.models.entry import Family
from nostradamus.models.registry import MODELS
from nostradamus_backend.api.schemas import Document

router = APIRouter(tags=["Models"])


class ModelDocument(Document):
    name: str
    family: Family
    description: str
    installed: bool
    extra: str | None = Field(description="The optional extra that it needs.")


@router.get("/models")
def list_models() -> list[ModelDocument]:
    """The names that the `models` option takes."""
    return [ModelDocument.model_validate(entry) for entry in MODELS.values()]
