"""What routes and pages ask FastAPI for."""

from collections.abc import Iterator
from typing import Annotated

from fastapi import Depends, Request
from sqlalchemy.orm import Session

from nostradamus_backend import datasets, jobs
from nostradamus_backend.db.tables import User
from nostradamus_backend.problems import Problem
from nostradamus_backend.service import Service


async def _service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


CurrentService = Annotated[Service, Depends(_service)]


def _session(service: CurrentService) -> Iterator[Session]:
    with service.database.read() as session:
        yield session


async def _user(request: Request) -> User:
    """The gate has found the user, and has refused whoever is not one."""
    if not isinstance(user := request.state.user, User):
        raise Problem(401, "Sign in first.", headers={"WWW-Authenticate": "Bearer"})
    return user


# For reading only. It takes a connection at its first query, and returns it before the response is sent.
ReadSession = Annotated[Session, Depends(_session, scope="function")]
CurrentUser = Annotated[User, Depends(_user)]


# Put before a form, these refuse an upload before it is received.
def owned_dataset_id(service: CurrentService, user: CurrentUser, dataset_id: str) -> str:
    with service.database.read() as session:
        return datasets.get(session, user, dataset_id).id


def owned_job_id(service: CurrentService, user: CurrentUser, job_id: str) -> str:
    with service.database.read() as session:
        return jobs.get(session, user, job_id).id
