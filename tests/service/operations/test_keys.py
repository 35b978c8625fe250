"""Keys that can only read, and the ways in which spreadsheets can send one."""

import httpx
import pytest

from tests.servers import Server
from tests.service.support import refusal

ACCOUNT = {"email": "ana@example.com", "password": "a long password"}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("keys"), auth="accounts", log_level="debug") as server:
        server.run("users", "add", ACCOUNT["email"], "--password-stdin", stdin=ACCOUNT["password"])
        server.full = server.run("keys", "create", ACCOUNT["email"]).stdout.strip()
        server.reading = server.run("keys", "create", ACCOUNT["email"], "--read-only").stdout.strip()
        yield server
    assert not any(text in server.log for text in (server.full, server.reading, "Traceback"))


@pytest.fixture
def client(server):
    with server.client() as client:
        yield client


def test_a_read_only_key_changes_nothing(server):
    assert server.run("keys", "list", ACCOUNT["email"]).stdout.count("\tread-only") == 1
    with server.client(server.reading) as client:
        assert client.get("/jobs").status_code == 200
        for method, path in (("POST", "/datasets"), ("PATCH", "/jobs/0"), ("DELETE", "/datasets/0")):
            assert "only read" in refusal(client.request(method, path), 403)


def test_only_a_read_only_key_may_go_in_the_address(server, client):
    assert client.get("/jobs", params={"key": server.reading}).status_code == 200
    assert "dataset" in refusal(client.get("/datasets/0/forecast.csv", params={"key": server.reading}), 404)
    assert "read-only" in refusal(client.get("/jobs", params={"key": server.full}), 403)
    refusal(client.get("/jobs", params={"key": "wrong"}), 401)
    refusal(client.delete("/jobs/0", params={"key": server.full}), 401)


def test_a_key_as_the_basic_password_only_reads(server, client):
    assert client.get("/jobs", auth=("anyone", server.full)).status_code == 200
    refusal(client.delete("/jobs/0", auth=("anyone", server.full)), 401)
    refusal(client.get("/jobs", auth=tuple(ACCOUNT.values())), 401)
    for malformed in (b"Basic", b"Basic a", b"Basic \xff", b"Basic /w=="):
        refusal(client.get("/jobs", headers={"Authorization": malformed}), 401)
    assert "Basic realm=" in client.get("/datasets/0/forecast.xlsx").headers["www-authenticate"]
    assert client.get("/jobs").headers["www-authenticate"] == "Bearer"


def test_a_proxy_s_own_password_does_not_hide_the_session(client):
    client.auth = httpx.BasicAuth("staff", "for the proxy")
    client.post("/session", json=ACCOUNT).raise_for_status()
    assert client.get("/jobs").status_code == 200
