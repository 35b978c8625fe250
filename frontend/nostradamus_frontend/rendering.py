"""From a template to a response, under a strict content security policy."""

from typing import Any

from fastapi import Request, Response
from fastapi.responses import HTMLResponse

from nostradamus.report.document import environment, policy_hash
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
_templates = environment("nostradamus_frontend")


def page(request: Request, template: str, status: int = 200, /, **values: Any) -> Response:
    shared = {"path": request.scope["path"], "csrf_token": getattr(request.state, "csrf_token", "")}
    return HTMLResponse(_templates.get_template(template).render(shared | values), status, _HEADERS)


def error_page(request: Request, problem: Problem) -> Response:
    return page(request, "error.html", problem.status, problem=problem)
