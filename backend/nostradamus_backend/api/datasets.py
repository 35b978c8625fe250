"""/datasets"""

from typing import Annotated

from fastapi import APIRouter, Depends, Response
from pydantic import Field

from nostradamus.reading.options import ReadOptions
from nostradamus_backend import datasets, monitoring
from nostradamus_backend.api import PREFIX
from nostradamus_backend.api.dependencies import CurrentService, CurrentUser
from nostradamus_backend.api.forms import FUTURE_FILE, Filled, UploadForm
from nostradamus_backend.api.schemas import DatasetChanges, DatasetDocument, Limit, ListedDataset, Listing, Name, Offset
from nostradamus_backend.api.waiting import in_turn
from nostradamus_backend.jobs import following

router = APIRouter(prefix="/datasets", tags=["Datasets"])


class _UploadOptions(ReadOptions):
    name: Name | None = Field(None, description="The file's name if absent.")


_FORM = UploadForm(
    {"file": "The data: CSV, Excel, OpenDocument, Parquet or JSON, perhaps compressed.", "future": FUTURE_FILE},
    _UploadOptions,
)


@router.post("", status_code=201, openapi_extra=_FORM.openapi)
async def upload_dataset(
    service: CurrentService, user: CurrentUser, form: Annotated[Filled, Depends(_FORM)], response: Response
) -> DatasetDocument:
    """Read a file and keep it. Options that are left out are guessed, and the notes say how."""
    file, name = form.files["file"], _UploadOptions.parse(**form.fields).name
    options = ReadOptions.parse(**form.given(ReadOptions))
    dataset = await in_turn(service, lambda: datasets.create(service, user, file.name, form.uploads(), options, name))
    response.headers["Location"] = f"{PREFIX}/datasets/{dataset.id}"
    return DatasetDocument.of(dataset)


@router.get("")
def list_datasets(
    service: CurrentService, user: CurrentUser, limit: Limit = 50, offset: Offset = 0
) -> Listing[ListedDataset]:
    """Your datasets, the newest first, each with its latest forecast and its live accuracy."""
    with service.database.read() as session:
        page = datasets.page(session, user, limit=limit, offset=offset)
        overviews = monitoring.overview(session, page.items)
    items = [ListedDataset.of(row, **vars(overview)) for row, overview in zip(page.items, overviews, strict=True)]
    return Listing(items=items, total=page.total, limit=limit, offset=offset)


@router.get("/{dataset_id}")
def get_dataset(service: CurrentService, user: CurrentUser, dataset_id: str) -> DatasetDocument:
    with service.database.read() as session:
        return DatasetDocument.of(datasets.get(session, user, dataset_id))


@router.patch("/{dataset_id}")
async def change_dataset(
    service: CurrentService, user: CurrentUser, dataset_id: str, changes: DatasetChanges
) -> DatasetDocument:
    """Rename a dataset, or read its files again with other options. Earlier jobs keep their reading."""
    options = changes.model_dump(exclude_unset=True, exclude={"name"})

    def change() -> DatasetDocument:
        dataset = datasets.update(service, user, dataset_id, changes.name, options, then=following.catch_up)
        service.wake(1)
        monitoring.update_accuracy(service, user, dataset_id)
        return DatasetDocument.of(dataset)

    return await in_turn(service, change)


@router.delete("/{dataset_id}", status_code=204)
def delete_dataset(service: CurrentService, user: CurrentUser, dataset_id: str) -> None:
    """Delete a dataset with its jobs and their results. Running jobs stop."""
    datasets.remove(service, user, dataset_id)
