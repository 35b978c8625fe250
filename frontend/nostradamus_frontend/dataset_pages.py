"""Bringing data in, and checking how it was read."""

from fastapi import APIRouter, Request, Response

from nostradamus.report.rounding import capitalised, listing
from nostradamus.report.sections.data import history_chart
from nostradamus_backend import datasets, loading
from nostradamus_backend.api.documents import DatasetDocument
from nostradamus_backend.dependencies import CurrentUser, ReadSession
from nostradamus_frontend.rendering import page

router = APIRouter()


@router.get("/")
def start_page(request: Request, user: CurrentUser) -> Response:
    return page(request, "start.html", user=user)


@router.get("/datasets/{dataset_id}")
def dataset_page(request: Request, session: ReadSession, user: CurrentUser, dataset_id: str) -> Response:
    row = datasets.get(session, user, dataset_id)
    data = loading.dataset(session, row)
    name, unit = data.frame["unique_id"].iloc[0], data._calendar.unit
    title = name if data.understood.series > 1 else capitalised(listing(data.understood.target))
    chart = history_chart(title, data.frame[data.frame["unique_id"] == name], unit)
    return page(request, "dataset.html", user=user, dataset=DatasetDocument.of(row), chart=chart, unit=unit)
