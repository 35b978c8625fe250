"""Signing in, and a user's API keys and password."""

import re
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import RedirectResponse

from nostradamus_backend.api.dependencies import CurrentService, CurrentUser, ReadSession
from nostradamus_backend.auth import accounts, keys
from nostradamus_frontend.rendering import page

router = APIRouter()


@router.get("/sign-in")
def sign_in_page(request: Request, session: ReadSession, wanted: Annotated[str, Query(alias="next")] = "/") -> Response:
    # Only a page of ours: browsers read //host and /\host as another site.
    wanted = wanted if re.fullmatch(r"/(\w[\w/?=&%+.~-]*)?", wanted, re.ASCII) else "/"
    if request.state.user is not None:
        return RedirectResponse(wanted, 303)
    return page(
        request,
        "account/sign_in.html",
        wanted=wanted,
        how_to_add=None if accounts.everyone(session) else accounts.HOW_TO_ADD,
    )


@router.get("/keys")
def keys_page(request: Request, service: CurrentService, session: ReadSession, user: CurrentUser) -> Response:
    listed = keys.page(session, user).items if service.accounts else None
    return page(request, "account/keys.html", keys=listed, read_only="read_only" in request.query_params)
