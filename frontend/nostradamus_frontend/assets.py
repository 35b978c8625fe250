"""Style sheets and scripts, all from our own packages."""

import gzip
import hashlib
from functools import cache
from pathlib import Path

from fastapi import APIRouter, Request, Response

from nostradamus.report.document import ASSETS, SCRIPTS, STYLES, plotly_script
from nostradamus_backend.problems import NotFound

router = APIRouter()

_FILES = {
    path.name: path
    for path in (
        *(Path(__file__).parent / "static").rglob("*.*"),
        *(ASSETS / name for name in (*STYLES, *SCRIPTS)),
        plotly_script(),
    )
}
_MEDIA_TYPES = {".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}


@cache
def _compressed(name: str) -> tuple[bytes, str]:
    content = _FILES[name].read_bytes()
    return gzip.compress(content, 5), f'W/"{hashlib.sha256(content).hexdigest()[:16]}"'


@router.get("/static/{name}")
def static_file(request: Request, name: str) -> Response:
    if name not in _FILES:
        raise NotFound("file")
    content, tag = _compressed(name)
    # Browsers keep the file but ask each time, so an upgrade never mixes old scripts with new pages.
    headers = {"ETag": tag, "Cache-Control": "no-cache", "Vary": "Accept-Encoding"}
    if request.headers.get("If-None-Match") == tag:
        return Response(status_code=304, headers=headers)
    if "gzip" in request.headers.get("Accept-Encoding", ""):
        headers["Content-Encoding"] = "gzip"
    else:
        content = _FILES[name].read_bytes()
    return Response(content, headers=headers, media_type=_MEDIA_TYPES[_FILES[name].suffix])
