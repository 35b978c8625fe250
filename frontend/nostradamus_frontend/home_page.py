"""The first page: what is being forecast, and a place to bring a file, paste cells or try a sample."""

import io
from functools import cache

import numpy as np
import pandas as pd
from fastapi import APIRouter, Request, Response
from fastapi.responses import RedirectResponse

from nostradamus.reading.samples import SAMPLES, sample_csv
from nostradamus_backend import datasets, monitoring
from nostradamus_backend.api.dependencies import CurrentService, CurrentUser, ReadSession
from nostradamus_backend.problems import NotFound
from nostradamus_frontend import choices
from nostradamus_frontend.forecast.lineage import Lineage, in_words, live_accuracy
from nostradamus_frontend.paging import PAGE_SIZE, PageNumber, Pager
from nostradamus_frontend.rendering import page

router = APIRouter()

_OUTLINE_POINTS = 150


@cache
def _outline(sample: str) -> str:
    """The start of a sample's values, as the points of a line in a 100 by 30 box."""
    table = pd.read_csv(io.BytesIO(sample_csv(sample)))
    if "revenue" in table:  # order lines have a shape only once they are added up
        values = table["revenue"].groupby(table["date"].str[:7]).sum()[:-1]
    else:
        values = table.select_dtypes("number").iloc[:_OUTLINE_POINTS, 0]
    heights = np.interp(values, (values.min(), values.max()), (29, 1))
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in zip(np.linspace(0, 100, len(values)), heights, strict=True))


@router.get("/")
def home_page(
    request: Request, service: CurrentService, session: ReadSession, user: CurrentUser, number: PageNumber = 1
) -> Response:
    pager = Pager.nearest(number, datasets.page(session, user, limit=0).total)
    rows = datasets.page(session, user, limit=PAGE_SIZE, offset=pager.start).items
    listed = [
        (row, overview, live_accuracy(session, row), overview.latest and Lineage(session, overview.latest))
        for row, overview in zip(rows, monitoring.overview(session, rows), strict=True)
    ]
    return page(
        request,
        "home.html",
        listed=listed,
        pager=pager,
        in_words=in_words,
        samples=[(name, sample, _outline(name)) for name, sample in SAMPLES.items()],
        largest=service.settings.max_upload_mb,
        settings=choices.READING,
    )


@router.get("/datasets")
def datasets_page(user: CurrentUser) -> Response:
    return RedirectResponse("/", 303)


@router.get("/samples/{name}")
def sample_file(user: CurrentUser, name: str) -> Response:
    if name not in SAMPLES:
        raise NotFound("sample")
    headers = {"Content-Disposition": f'attachment; filename="{SAMPLES[name].file_name}"'}
    return Response(sample_csv(name), headers=headers, media_type="text/csv")
