import pytest

from tests.servers import Server
from tests.stores import Postgres, Redis, installed


@pytest.fixture(scope="session")
def postgres():
    with installed(), Postgres() as store:
        yield store


@pytest.fixture(scope="module")
def redis():
    with installed(), Redis() as store:
        yield store


@pytest.fixture(params=["sqlite", "postgres"])
def database_url(request, tmp_path):
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path}/test.sqlite"
    return request.getfixturevalue("postgres").new_database()


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """Shared by the tests that need no setting of their own. Its chunks are so small that every value has several."""
    with Server(tmp_path_factory.mktemp("api"), chunk_kb=1, kept_refreshes=2) as server:
        yield server
    assert "Traceback" not in server.log


@pytest.fixture(scope="module")
def client(server):
    with server.client() as client:
        yield client
