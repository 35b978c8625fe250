"""Decides who is asking, and whether they may, before any of a request's body is read.

Every route is closed unless it is listed here. It leaves ``user`` and ``csrf_token`` in ``request.state``.
"""

import base64
import hmac
import ipaddress
import re
from urllib.parse import urlsplit

from fastapi import Request
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from nostradamus_backend.api import PREFIX, errors
from nostradamus_backend.auth import keys, sign_ins
from nostradamus_backend.db.database import UNAVAILABLE
from nostradamus_backend.db.tables import LOCAL_USER, User
from nostradamus_backend.problems import Problem
from nostradamus_backend.service import Service
from nostradamus_backend.settings import MB, Settings

_OPEN_PAGES = ("/sign-in", "/docs")  # they may still show who is signed in
_OPEN = ("/healthz", "/readyz", "/metrics", "/openapi.json")
_SAFE_METHODS = ("GET", "HEAD", "OPTIONS")
_UPLOADS = re.compile(f"{PREFIX}/(datasets|forecasts|datasets/[^/]+/rows|jobs/[^/]+/scenarios)")
_JSON_MB = {f"{PREFIX}/jobs": 20}  # future values may be many; any other body gets 1 MB
_FOR_SPREADSHEETS = re.compile(rf"{PREFIX}/datasets/[^/]+/forecast\.\w+")
# The standard ones, then those of common proxies, tunnels and content delivery networks.
_PROXY_HEADERS = re.compile(
    r"via|cdn-loop|(.*-)?forwarded(-.*)?|.*-(real|client|connecting)-ip|x-(original|envoy)-.*|tailscale-.*"
)


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost" or host.endswith(".localhost")


def is_shared(settings: Settings, host: str) -> bool:
    return not is_loopback(host) or settings.public_url is not None


def needs_accounts(settings: Settings, host: str) -> bool:
    return settings.auth == "accounts" if settings.auth else is_shared(settings, host)


def upload_too_large(settings: Settings) -> str:
    return (
        f"The upload is over this server's limit of {settings.max_upload_mb:,} MB (NOSTRADAMUS_MAX_UPLOAD_MB). "
        "Compress it with gzip or zip, or send a part of it."
    )


class Gate:
    def __init__(self, app: ASGIApp, service: Service) -> None:
        self._app = app
        self._service = service
        self._settings = service.settings
        self._public_host = _authority(service.settings.public_url or "")

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)

        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.setdefault("X-Content-Type-Options", "nosniff")
                headers.setdefault("Cache-Control", "no-store")
            await send(message)

        request = Request(scope)
        request.state.user, request.state.csrf_token = None, ""
        try:
            if self._service.accounts:
                await self._admit_account(request)
            else:
                self._admit_local(request)
            receive = self._limited(request, receive)
        except (Problem, HTTPException, *UNAVAILABLE) as refusal:
            return await (await errors.respond(request, refusal))(scope, receive, send_guarded)
        return await self._app(scope, receive, send_guarded)

    def _admit_local(self, request: Request) -> None:
        # A site can point its own name at 127.0.0.1, and its scripts would then be of the same origin.
        name, port = _authority(f"//{request.headers.get('host', '')}")
        if not (is_loopback(name) or (name and (name, port) == self._public_host)):
            raise Problem(
                403,
                "Without accounts, this server answers only as localhost. To reach it under another name, "
                "set NOSTRADAMUS_PUBLIC_URL.",
            )
        if self._settings.auth is None and (sign := _sign_of_proxy(request)):
            raise Problem(
                403,
                f"A proxy seems to have passed this request on ({sign}), and nobody has to sign in. "
                "Set NOSTRADAMUS_AUTH=accounts, or NOSTRADAMUS_AUTH=none to let in whoever reaches the proxy.",
            )
        self._refuse_other_origins(request)
        request.state.user = User(id=LOCAL_USER)

    async def _admit_account(self, request: Request) -> None:
        path, database = request.scope["path"], self._service.database
        if path in _OPEN or path.startswith("/static/"):
            return
        if (request.method, path) == ("POST", f"{PREFIX}/session"):
            self._refuse_other_origins(request)
            return
        scheme, _, credentials = request.headers.get("authorization", "").partition(" ")
        # Spreadsheets cannot send a Bearer header. Browsers resend Basic by themselves, so it may only read.
        reading = request.method in _SAFE_METHODS and path.startswith(PREFIX)
        token = request.cookies.get(sign_ins.COOKIE)
        if scheme.lower() == "bearer":
            await self._admit_key(request, credentials.strip())
        elif reading and "key" in request.query_params:
            if not (await self._admit_key(request, request.query_params["key"])).read_only:
                raise Problem(403, "Addresses end up in logs, so only a read-only key may go in one. Revoke this one.")
        elif token and (user := await run_in_threadpool(sign_ins.holder, database, token)):
            request.state.user, request.state.csrf_token = user, sign_ins.csrf_token(token)
            if request.method not in _SAFE_METHODS:
                self._refuse_other_origins(request)
                sent = request.headers.get("x-csrf-token", "")
                if not hmac.compare_digest(sent.encode(), request.state.csrf_token.encode()):
                    raise Problem(403, "The X-CSRF-Token header is missing or out of date. Reload the page.")
        elif reading and scheme.lower() == "basic":
            await self._admit_key(request, _basic_password(credentials))
        elif path not in _OPEN_PAGES:
            raise _unauthorized(request, "Sign in, or send an API key as 'Authorization: Bearer KEY'.")

    async def _admit_key(self, request: Request, key: str) -> User:
        user = await run_in_threadpool(keys.holder, self._service.database, key)
        if user is None:
            raise _unauthorized(request, "The API key is wrong, or was revoked.")
        if user.read_only and request.method not in _SAFE_METHODS:
            raise Problem(403, "This API key can only read. Use one that is not read-only.")
        request.state.user = user
        return user

    def _refuse_other_origins(self, request: Request) -> None:
        if (origin := request.headers.get("origin")) is None:
            return
        ours = (_authority(f"//{request.headers.get('host', '')}"), self._public_host)
        if not _authority(origin)[0] or _authority(origin) not in ours:
            raise Problem(403, "The request came from another site. Behind a proxy, set NOSTRADAMUS_PUBLIC_URL.")

    def _limited(self, request: Request, receive: Receive) -> Receive:
        if _UPLOADS.fullmatch(request.scope["path"]):
            # The form's own lines get a megabyte; the file is measured exactly once it is parsed.
            most, detail = self._settings.max_upload_mb + 1, upload_too_large(self._settings)
        else:
            most = _JSON_MB.get(request.scope["path"], 1)
            detail = f"The body is over this route's limit of {most} MB. Send large tables as files."
        # Of all errors, FastAPI lets only this kind through while it reads a body.
        refusal, left = HTTPException(413, detail), most * MB
        declared = request.headers.get("content-length", "")
        if declared.isdecimal() and int(declared) > left:
            raise refusal

        async def receive_counted() -> Message:
            nonlocal left
            message = await receive()
            left -= len(message.get("body", b""))
            if left < 0:
                raise refusal
            return message

        return receive_counted


def _unauthorized(request: Request, detail: str) -> Problem:
    # Basic makes a browser ask for a password, so it is offered only where Excel needs it.
    basic = 'Basic realm="Nostradamus: the password is an API key", '
    offered = basic if _FOR_SPREADSHEETS.fullmatch(request.scope["path"]) else ""
    return Problem(401, detail, headers={"WWW-Authenticate": f"{offered}Bearer"})


def _basic_password(credentials: str) -> str:
    try:
        return base64.b64decode(credentials).decode(errors="replace").partition(":")[2]
    except ValueError:
        return ""


def _sign_of_proxy(request: Request) -> str | None:
    if request.scope["http_version"] == "1.0":  # no browser speaks it, but a bare proxy_pass in nginx does
        return "it came by HTTP/1.0"
    return next((f"it has the header {name:.40}" for name in request.headers if _PROXY_HEADERS.fullmatch(name)), None)


def _authority(url: str) -> tuple[str, int | None]:
    try:
        parts = urlsplit(url)
        return parts.hostname or "", parts.port
    except ValueError:
        return "", None
