"""A job's tables and its report, and the latest forecast of a dataset."""

import re
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Annotated, Any
from urllib.parse import quote

from fastapi import APIRouter, Depends, Query, Request, Response
from fastapi.responses import StreamingResponse

from nostradamus_backend import offload
from nostradamus_backend.api import PREFIX
from nostradamus_backend.api.dependencies import CurrentService, CurrentUser, owned_job_id
from nostradamus_backend.api.waiting import LONGEST_WAIT, in_turn, wait_for, wait_for_latest
from nostradamus_backend.datasets import versions
from nostradamus_backend.db.tables import Job, JobStatus
from nostradamus_backend.jobs import outputs
from nostradamus_backend.service import Service
from nostradamus_backend.settings import MB

router = APIRouter(tags=["Results"])

MEDIA_TYPES = {
    "csv": "text/csv",
    "json": "application/json",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "html": "text/html",
}
_BENCHMARKS_WAIT = 120
_WAIT = (
    "Seconds to wait for the job and, for a report, its benchmarks. "
    f"If absent, only the report of a job that has succeeded waits, for up to {_BENCHMARKS_WAIT} seconds."
)
_WAIT_FOR_LATEST = "Seconds to wait for a forecast that is under way. If given, a refresh that failed is a 409."

_By = Annotated[
    str | None, Query(max_length=20, description="A pandas alias, such as MS. The whole horizon if absent.")
]
_Target = Annotated[float | None, Query(allow_inf_nan=False, description="Adds the chance of reaching it.")]
_LEAD_TIME = Query(ge=1, description="Steps from ordering to delivery.")
_ServiceLevel = Annotated[float, Query(gt=0, lt=100, description="The chance of not running out, in percent.")]


async def _nothing() -> dict[str, Any]:
    return {}


async def _csv(
    bom: Annotated[bool, Query(description="Begin with a byte order mark, so that Excel shows accents.")] = False,
) -> dict[str, Any]:
    return {"bom": bom}


async def _totals(by: _By = None, target: _Target = None) -> dict[str, Any]:
    return {"by": by or None, "target": target}


async def _stock(lead_time: Annotated[int, _LEAD_TIME], service_level: _ServiceLevel = 95) -> dict[str, Any]:
    return {"lead_time": lead_time, "service_level": service_level}


async def _workbook(
    totals: Annotated[dict[str, Any], Depends(_totals)],
    lead_time: Annotated[int | None, _LEAD_TIME] = None,
    service_level: _ServiceLevel = 95,
) -> dict[str, Any]:
    return totals | {"lead_time": lead_time, "service_level": service_level}


# Each file's description, and the dependency that reads its query.
_FILES: dict[str, tuple[str, Callable[..., Any]]] = {
    "forecast.csv": ("The forecast: unique_id, ds, forecast, and the bounds of each interval.", _nothing),
    "forecast.json": ("The forecast, as a list of records.", _nothing),
    "forecast.xlsx": ("The forecast with its totals, as a workbook. lead_time adds a sheet for stock.", _workbook),
    "totals.csv": ("Totals over the horizon or by period, with their intervals.", _totals),
    "totals.json": ("The totals, as a list of records.", _totals),
    "stock.csv": ("The demand over a lead time, the safety stock and the reorder point.", _stock),
    "stock.json": ("The stock levels, as a list of records.", _stock),
    "holdout.csv": ("What was forecast for the held-out end of the history, beside what happened.", _nothing),
    "report.html": ("The report, as one file that opens offline.", _nothing),
    "report.json": ("The report's figures, with `holdout.mae` and `leaderboard`.", _nothing),
}


def file_response(service: Service, job: Job, name: str, query: dict[str, Any]) -> Response:
    """The result and the file pass through the disk, so this process never holds either whole."""
    with tempfile.TemporaryDirectory(prefix="nostradamus-", ignore_cleanup_errors=True) as folder:
        source, target, data = Path(folder, "source"), Path(folder, "target"), []
        with service.database.read() as session, source.open("wb") as stored:
            if name in ("forecast.csv", "forecast.json"):
                outputs.copy_forecast(session, job, stored)
            else:
                outputs.copy_result(session, job, stored)
                data.append(versions.stored(session, job.reading_id))
        request = {"name": name, "query": query, "source": str(source), "target": str(target)}
        service.offload(offload.download, request, *data)
        headers, file = {"Content-Length": str(target.stat().st_size)}, target.open("rb")
    extension = name.rpartition(".")[2]
    if extension != "json":
        headers["Content-Disposition"] = _attachment(job.name, name)
    return StreamingResponse(_pieces(file), headers=headers, media_type=MEDIA_TYPES[extension])


def _pieces(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        while piece := file.read(MB):
            yield piece


def _attachment(job_name: str, name: str) -> str:
    stem = re.sub(r"\W+", "-", re.sub(r"(\.[a-zA-Z]{2,7})+$", "", job_name))[:60].strip("-")
    filename = f"{stem}-{name}" if stem else name
    return f"attachment; filename=\"{filename if filename.isascii() else name}\"; filename*=UTF-8''{quote(filename)}"


def _add_routes(name: str, description: str, read_query: Callable[..., Any]) -> None:
    table, _, extension = name.partition(".")
    is_report, read_format = table == "report", _csv if extension == "csv" else _nothing

    async def query(
        content: Annotated[dict[str, Any], Depends(read_query)], form: Annotated[dict[str, Any], Depends(read_format)]
    ) -> dict[str, Any]:
        return content | form

    async def of_job(
        request: Request,
        service: CurrentService,
        user: CurrentUser,
        job_id: Annotated[str, Depends(owned_job_id)],
        given: Annotated[dict[str, Any], Depends(query)],
        wait: Annotated[float | None, Query(ge=0, le=LONGEST_WAIT, description=_WAIT)] = None,
    ) -> Response:
        job = await wait_for(request, user, job_id, wait or 0, benchmarks=is_report)
        if is_report and wait is None and job.status == JobStatus.SUCCEEDED and job.active:
            job = await wait_for(request, user, job_id, _BENCHMARKS_WAIT, benchmarks=True)
        return await in_turn(service, file_response, service, job, name, given)

    async def of_dataset(
        request: Request,
        service: CurrentService,
        user: CurrentUser,
        dataset_id: str,
        given: Annotated[dict[str, Any], Depends(query)],
        wait: Annotated[float | None, Query(ge=0, le=LONGEST_WAIT, description=_WAIT_FOR_LATEST)] = None,
    ) -> Response:
        job = await wait_for_latest(request, user, dataset_id, wait)
        response = await in_turn(service, file_response, service, job, name, given)
        response.headers["Content-Location"] = f"{PREFIX}/jobs/{job.id}/{name}"
        return response

    routes: list[tuple[str, Callable[..., Any], str, str]] = [("jobs/{job_id}", of_job, "get", description)]
    if table == "forecast":
        latest = f"{description} It is the dataset's latest that is not a scenario; Content-Location names the job."
        routes.append(("datasets/{dataset_id}", of_dataset, "get_latest", latest))
    for owner, endpoint, verb, text in routes:
        router.add_api_route(
            f"/{owner}/{name}",
            endpoint,
            name=f"{verb}_{table}_{extension}",
            summary=name,
            description=text,
            response_class=Response,
            responses={200: {"content": {MEDIA_TYPES[extension]: {}}}},
        )


for _name, _file in _FILES.items():
    _add_routes(_name, *_file)
