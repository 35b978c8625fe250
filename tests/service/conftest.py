import pytest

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
