"""From a template to a response, under a strict content security policy."""

from datetime import UTC, datetime
from functools import partial
from typing import Any
from urllib.parse import quote, urlencode

from fastapi import Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse

from nostradamus.report.document import environment, policy_hash
from nostradamus.utils.formatting import count
from nostradamus.utils.timestamps import DAY, HOUR, MINUTE, SECOND, YEAR
from nostradamus_backend.problems import Problem

_POLICY = (
    "default-src 'none'",
    "script-src 'self'",
    f"style-src 'self' {policy_hash('')}",  # Plotly adds its rules to an empty style element
    "img-src 'self' data:",  # and draws a heat map as an image
    "connect-src 'self'",
    "form-action 'self'",
    "base-uri 'none'",
    "frame-ancestors 'none'",
)
_HEADERS = {
    "Content-Security-Policy": "; ".join(_POLICY),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}
_AGES = (("year", YEAR), ("month", YEAR / 12), ("day", DAY), ("hour", HOUR), ("minute", MINUTE))


def _ago(time: datetime) -> str:
    """An age needs no time zone, which the server does not know of the reader."""
    age = (datetime.now(UTC) - time).total_seconds() * SECOND
    return next((f"{count(int(age // size), unit)} ago" for unit, size in _AGES if age >= size), "just now")


_templates = environment("nostradamus_frontend")
_templates.filters["ago"] = _ago


def address(request: Request, **changes: object) -> str:
    """This page's address, with some parameters changed."""
    # A zoom is asked for by a chart alone, and is no part of where the reader is.
    return "?" + urlencode(
        {name: value for name, value in {**request.query_params, **changes}.items() if name != "zoom"}
    )


def page(request: Request, template: str, status: int = 200, /, **values: Any) -> Response:
    shared = {
        "path": request.scope["path"],
        "address": partial(address, request),
        "csrf_token": getattr(request.state, "csrf_token", ""),
        "user": getattr(request.state, "user", None),
    }
    return HTMLResponse(_templates.get_template(template).render(shared | values), status, _HEADERS)


def error_page(request: Request, problem: Problem) -> Response:
    if problem.status == 401:
        wanted = quote(request.scope["path"]) + (address(request) if request.query_params else "")
        return RedirectResponse(f"/sign-in?{urlencode({'next': wanted})}", 303)
    return page(request, "error.html", problem.status, problem=problem)
