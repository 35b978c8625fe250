"""Turns every error into an RFC 9457 problem document, or into the frontend's error page."""

import json
import logging
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from nostradamus import InputError
from nostradamus.processes.child import ChildError
from nostradamus_backend.api.schemas import UNKNOWN_OPTION
from nostradamus_backend.db.database import UNAVAILABLE, reason
from nostradamus_backend.problems import Problem

log = logging.getLogger(__name__)

_MEDIA_TYPE = "application/problem+json"
_FOR_PROGRAMS = ("/api/", "/healthz", "/readyz", "/metrics", "/openapi.json")


class ProblemDocument(BaseModel):
    type: str
    title: str
    status: int
    detail: str = Field(description="The cause and the remedy, in plain words.")


DOCUMENTED: dict[int | str, dict[str, Any]] = {
    status: {"description": description, "content": {_MEDIA_TYPE: {"schema": ProblemDocument.model_json_schema()}}}
    for status, description in (("4XX", "The request was refused."), ("503", "Try again shortly."))
}


def install(app: FastAPI) -> None:
    """Set ``app.state.error_page`` to a function of the request and the Problem, to answer browsers."""
    app.state.error_page = None
    expected = (Problem, InputError, RequestValidationError, HTTPException, ClientDisconnect, ChildError)
    for kind in (*expected, *UNAVAILABLE, Exception):
        app.add_exception_handler(kind, respond)


async def respond(request: Request, error: Exception) -> Response:
    problem = _as_problem(error)
    if request.app.state.error_page and not request.scope["path"].startswith(_FOR_PROGRAMS):
        page: Response = request.app.state.error_page(request, problem)
        page.headers.update(problem.headers)
        return page
    document = {
        "type": "about:blank",
        "title": HTTPStatus(problem.status).phrase,
        "status": problem.status,
        "detail": problem.detail,
    }
    return Response(json.dumps(document | problem.members), problem.status, problem.headers, _MEDIA_TYPE)


def _as_problem(error: Exception) -> Problem:
    match error:
        case Problem():
            return error
        case InputError():
            return Problem(422, str(error))
        case RequestValidationError():
            return Problem(422, " ".join(_explain(fault) for fault in error.errors()[:5]))
        case HTTPException(status_code=404):
            return Problem(404, "There is nothing at this address. The routes are listed at /docs.")
        case HTTPException():
            return Problem(error.status_code, f"{str(error.detail).rstrip('.')}.", headers=error.headers)
        case ClientDisconnect():
            return Problem(400, "The request was cut short.")
        case ChildError():
            return Problem(500, f"The server could not do this. {error}")
    if isinstance(error, UNAVAILABLE):
        log.warning("The database is unavailable: %s", reason(error))
        return Problem(503, "The database is not answering. Try again shortly.", headers={"Retry-After": "2"})
    return Problem(500, "The server met an error of its own. Its log has the details.")


def _explain(fault: Any) -> str:
    name = ".".join(str(part) for part in fault["loc"][1:])
    if fault["type"] == UNKNOWN_OPTION:
        return str(fault["ctx"]["text"])
    if fault["type"] == "json_invalid" or not name:
        return "The body must be a JSON object, sent with Content-Type: application/json."
    if fault["type"] == "missing":
        return f"{name} is required."
    why = fault["msg"].removeprefix("Value error, ").rstrip(".")
    given = "that" if "password" in name else f"{fault['input']!r:.80}"
    return f"{name:.80} cannot be {given}: {why[0].lower()}{why[1:]}."
