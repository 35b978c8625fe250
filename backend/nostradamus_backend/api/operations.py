"""The routes for probes and monitoring, outside the prefix. They need no key."""

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest
from pydantic import BaseModel, Field

from nostradamus import __version__
from nostradamus_backend.api import errors
from nostradamus_backend.api.dependencies import CurrentService
from nostradamus_backend.jobs import presence

router = APIRouter(tags=["Operations"], responses=errors.DOCUMENTED)


class Health(BaseModel):
    status: str = "ok"
    version: str = __version__


class Readiness(Health):
    workers: int = Field(description="With none, jobs are still accepted, and wait.")


@router.get("/healthz")
async def health() -> Health:
    """Answers while the process lives."""
    return Health()


@router.get("/readyz")
def readiness(service: CurrentService) -> Readiness:
    """503 while the database is not answering. The broker is not needed to accept a job."""
    return Readiness(workers=len(presence.alive(service.database)))


@router.get("/metrics", response_class=PlainTextResponse)
def metrics(request: Request) -> Response:
    """For Prometheus."""
    return Response(generate_latest(request.app.state.metrics), media_type=CONTENT_TYPE_PLAIN_0_0_4)
