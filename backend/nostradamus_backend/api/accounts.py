"""/session and /keys"""

from datetime import datetime

from fastapi import APIRouter, Depends, Request, Response
from pydantic import Field

from nostradamus_backend.api.dependencies import CurrentService, CurrentUser
from nostradamus_backend.api.schemas import Body, Document, Limit, Listing, Name, Offset
from nostradamus_backend.auth import accounts, keys, sign_ins
from nostradamus_backend.auth.credentials import LONGEST_PASSWORD
from nostradamus_backend.db.tables import User
from nostradamus_backend.problems import Problem
from nostradamus_backend.service import Service


async def _with_accounts(service: CurrentService) -> None:
    if not service.accounts:
        raise Problem(409, "This server has no sign-in and needs no key. NOSTRADAMUS_AUTH=accounts turns them on.")


async def _in_a_browser(request: Request) -> None:
    """A stolen key must not be able to make itself a successor."""
    if not request.state.csrf_token:
        raise Problem(403, "An API key cannot do this. Sign in, or use the command line on the server.")


router = APIRouter(tags=["Accounts"], dependencies=[Depends(_with_accounts)])


class Credentials(Body):
    email: str = Field(max_length=320)
    password: str = Field(max_length=LONGEST_PASSWORD)


class PasswordChange(Body):
    password: str = Field(max_length=LONGEST_PASSWORD, description="The present one.")
    new_password: str


class SessionDocument(Document):
    email: str | None
    csrf_token: str = Field(description="With the cookie, send this as X-CSRF-Token on whatever is not a GET.")


class KeyRequest(Body):
    name: Name = Field("API key", description="What it is for.")
    read_only: bool = Field(False, description="It can fetch all that is yours, and change nothing.")


class KeyDocument(Document):
    id: str
    name: str
    prefix: str = Field(description="How the key begins.")
    read_only: bool
    created_at: datetime
    last_used_at: datetime | None = Field(description="To within ten minutes.")


class NewKeyDocument(KeyDocument):
    key: str = Field(description="It is not stored, and cannot be shown again.")


@router.post("/session", openapi_extra={"security": [{}]})
def sign_in(request: Request, service: CurrentService, body: Credentials, response: Response) -> SessionDocument:
    """Set the session cookie. Programs should use a key instead."""
    user = sign_ins.verify(service.database, body.email, body.password, _address(request))
    return _begin(request, service, user, response)


@router.delete("/session", status_code=204)
def sign_out(request: Request, service: CurrentService, response: Response) -> None:
    sign_ins.end(service.database, request.cookies.get(sign_ins.COOKIE, ""))
    response.delete_cookie(sign_ins.COOKIE)


@router.post("/session/password", dependencies=[Depends(_in_a_browser)])
def change_password(
    request: Request, service: CurrentService, user: CurrentUser, body: PasswordChange, response: Response
) -> SessionDocument:
    """Change your password. This signs out every other browser, and renews the cookie and its CSRF token."""
    try:
        sign_ins.verify(service.database, user.email or "", body.password, _address(request))
    except Problem as problem:
        # 401 would tell the page that its session is over.
        raise (Problem(403, "The present password is wrong.") if problem.status == 401 else problem) from None
    accounts.set_password(service.database, user.email or "", body.new_password)
    return _begin(request, service, user, response)


@router.get("/keys")
def list_keys(
    service: CurrentService, user: CurrentUser, limit: Limit = 50, offset: Offset = 0
) -> Listing[KeyDocument]:
    with service.database.read() as session:
        return Listing[KeyDocument].model_validate(keys.page(session, user, limit=limit, offset=offset))


@router.post("/keys", status_code=201, dependencies=[Depends(_in_a_browser)])
def create_key(service: CurrentService, user: CurrentUser, body: KeyRequest) -> NewKeyDocument:
    """Make an API key. This needs the session cookie: a key cannot make another."""
    record, key = keys.create(service.database, user, body.name, read_only=body.read_only)
    return NewKeyDocument(key=key, **KeyDocument.model_validate(record).model_dump())


@router.delete("/keys/{key_id}", status_code=204)
def revoke_key(service: CurrentService, user: CurrentUser, key_id: str) -> None:
    keys.revoke(service.database, user, key_id)


def _address(request: Request) -> str:
    return request.client.host if request.client else ""


def _begin(request: Request, service: Service, user: User, response: Response) -> SessionDocument:
    token = sign_ins.begin(service.database, user)
    response.set_cookie(
        sign_ins.COOKIE,
        token,
        max_age=int(sign_ins.LIFETIME.total_seconds()),
        httponly=True,
        samesite="lax",
        secure=request.scope["scheme"] == "https" or (service.settings.public_url or "").startswith("https:"),
    )
    return SessionDocument(email=user.email, csrf_token=sign_ins.csrf_token(token))
