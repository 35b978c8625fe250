"""A job's tables and its report."""

import re
from typing import Annotated
from urllib.parse import quote

from fastapi import APIRouter, Query, Request, Response

from nostradamus_backend import jobs, offload
from nostradamus_backend.api.dependencies import CurrentService, CurrentUser
from nostradamus_backend.api.waiting import LONGEST_WAIT, in_turn, wait_for
from nostradamus_backend.db.tables import Job, JobStatus
from nostradamus_backend.service import Service

router = APIRouter(prefix="/jobs/{job_id}", tags=["Results"])

MEDIA_TYPES = {
    "csv": "text/csv",
    "json": "application/json",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "html": "text/html",
}
_FILES = {
    "forecast.csv": "The forecast: unique_id, ds, forecast, and the bounds of each interval.",
    "forecast.json": "The forecast, as a list of records.",
    "forecast.xlsx": "The forecast, as an Excel workbook.",
    "holdout.csv": "What was forecast for the held-out end of the history, beside what happened.",
    "report.html": "The report, as one file that opens offline.",
    "report.json": "The report's figures, with `holdout.mae` and `leaderboard`.",
}
_BENCHMARKS_WAIT = 120
_WAIT = (
    "Seconds to wait for the job and, for a report, its benchmarks. "
    f"If absent, only the report of a job that has succeeded waits, for up to {_BENCHMARKS_WAIT} seconds."
)


def file_response(service: Service, job: Job, name: str) -> Response:
    with service.database.read() as session:
        stored = jobs.stored_result(session, job)
    _, [content] = service.offload(offload.download, name, stored)
    extension = name.rpartition(".")[2]
    headers = {} if extension == "json" else {"Content-Disposition": _attachment(job.name, name)}
    return Response(content, headers=headers, media_type=MEDIA_TYPES[extension])


def _attachment(job_name: str, name: str) -> str:
    stem = re.sub(r"\W+", "-", re.sub(r"(\.[a-zA-Z]{2,7})+$", "", job_name))[:60].strip("-")
    filename = f"{stem}-{name}" if stem else name
    return f"attachment; filename=\"{filename if filename.isascii() else name}\"; filename*=UTF-8''{quote(filename)}"


def _add_route(name: str, description: str) -> None:
    is_report = name.startswith("report")

    async def download(
        request: Request,
        service: CurrentService,
        user: CurrentUser,
        job_id: str,
        wait: Annotated[float | None, Query(ge=0, le=LONGEST_WAIT, description=_WAIT)] = None,
    ) -> Response:
        job = await wait_for(request, user, job_id, wait or 0, benchmarks=is_report)
        if is_report and wait is None and job.status == JobStatus.SUCCEEDED and job.active:
            job = await wait_for(request, user, job_id, _BENCHMARKS_WAIT, benchmarks=True)
        return await in_turn(service, file_response, service, job, name)

    router.add_api_route(
        f"/{name}",
        download,
        name=f"get_{name.replace('.', '_')}",
        summary=name,
        description=description,
        response_class=Response,
        responses={200: {"content": {MEDIA_TYPES[name.rpartition(".")[2]]: {}}}},
    )


for _name, _description in _FILES.items():
    _add_route(_name, _description)
