"""The first page: bring a file, paste cells, or try a sample."""

import csv
from functools import cache

import numpy as np
from fastapi import APIRouter, Request, Response

from nostradamus.reading.samples import SAMPLES, sample_csv
from nostradamus_backend.api.dependencies import CurrentService, CurrentUser, ReadSession
from nostradamus_backend.jobs import records as job_records
from nostradamus_backend.problems import NotFound
from nostradamus_frontend import choices
from nostradamus_frontend.rendering import page

router = APIRouter()

_OUTLINE_POINTS = 150


@cache
def _outline(sample: str) -> str:
    """The start of a sample's first column of numbers, as the points of a line in a 100 by 30 box."""
    rows = list(csv.reader(sample_csv(sample).decode("utf-8-sig").splitlines()[1 : _OUTLINE_POINTS + 1]))
    column = next(index for index, cell in enumerate(rows[0]) if cell.replace(".", "", 1).isdigit())
    values = np.array([row[column] for row in rows], dtype=float)
    heights = np.interp(values, (values.min(), values.max()), (29, 1))
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in zip(np.linspace(0, 100, len(values)), heights, strict=True))


@router.get("/")
def start_page(request: Request, service: CurrentService, session: ReadSession, user: CurrentUser) -> Response:
    return page(
        request,
        "start.html",
        samples=[(name, sample, _outline(name)) for name, sample in SAMPLES.items()],
        recent=job_records.page(session, user, limit=4).items,
        largest=service.settings.max_upload_mb,
        settings=choices.READING,
    )


@router.get("/samples/{name}")
def sample_file(user: CurrentUser, name: str) -> Response:
    if name not in SAMPLES:
        raise NotFound("sample")
    headers = {"Content-Disposition": f'attachment; filename="{SAMPLES[name].file_name}"'}
    return Response(sample_csv(name), headers=headers, media_type="text/csv")
