import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import httpx
import pytest
from fastapi.routing import iter_route_contexts

from nostradamus_backend.api.middleware import needs_accounts
from nostradamus_backend.app import create_app
from nostradamus_backend.db.database import Database
from nostradamus_backend.service import Service
from nostradamus_backend.settings import Settings
from nostradamus_frontend import add_pages
from tests.servers import Server
from tests.service.support import finished, refusal, submit, upload

ANA, BEN, PASSWORD = "ana@example.com", "ben@example.com", "correct horse é"
PUBLIC_URL = "http://forecast.example"
OPEN = {"/healthz", "/readyz", "/metrics", "/openapi.json", "/docs", "/sign-in", "/static/{name}"}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("accounts"), public_url=PUBLIC_URL) as server:
        for email in (ANA, BEN):
            assert server.run("users", "add", email, "--password-stdin", stdin=f"{PASSWORD}\n").returncode == 0
        yield server
    assert "Traceback" not in server.log


@pytest.fixture(scope="module")
def routes(tmp_path_factory):
    settings = Settings(data_dir=tmp_path_factory.mktemp("routes"))
    app = create_app(Service(settings, Database(settings), print))
    add_pages(app)
    return [(method, route.path) for route in iter_route_contexts(app.routes) for method in route.methods - {"HEAD"}]


@pytest.fixture
def browser(server):
    """Signs in a new client, which sends the CSRF token as a page would."""
    clients = []

    def sign_in(email, password=PASSWORD):
        clients.append(client := server.client())
        session = client.post("/session", json={"email": email, "password": password}).raise_for_status()
        client.headers["X-CSRF-Token"] = session.json()["csrf_token"]
        return client

    yield sign_in
    for client in clients:
        client.close()


def query(server, statement):
    with closing(sqlite3.connect(server.folder / "data" / "nostradamus.sqlite")) as database, database:
        return database.execute(statement).fetchall()


@pytest.mark.parametrize(
    ("host", "settings", "expected"),
    [
        ("127.0.0.1", {}, False),
        ("localhost", {}, False),
        ("::1", {}, False),
        ("0.0.0.0", {}, True),
        ("::", {}, True),
        ("", {}, True),
        ("192.0.2.1", {}, True),
        ("127.0.0.1.example", {}, True),
        ("127.0.0.1", {"auth": "accounts"}, True),
        ("127.0.0.1", {"public_url": PUBLIC_URL}, True),
        ("0.0.0.0", {"auth": "none"}, False),
    ],
)
def test_any_address_but_loopback_needs_accounts(host, settings, expected):
    assert needs_accounts(Settings(**settings), host) is expected


def test_a_shared_server_says_how_to_make_the_first_account(server):
    assert "nostradamus users add EMAIL" in server.log


def test_every_route_needs_a_user(server, routes):
    closed = [route for route in routes if route[1] not in OPEN and route != ("POST", "/api/v1/session")]
    assert len(closed) > 20
    with server.client() as anonymous:
        for method, path in closed:
            response = anonymous.request(method, server.url + path)
            sent_to_sign_in = response.headers.get("location", "").startswith("/sign-in")
            assert response.status_code == 401 or (sent_to_sign_in and not path.startswith("/api")), path
        for path in ("/healthz", "/readyz", "/metrics", "/openapi.json"):
            anonymous.get(server.url + path).raise_for_status()


def test_what_is_another_user_s_is_a_404_on_every_route(server, routes, browser):
    ana, ben = browser(ANA), browser(BEN)
    job = finished(ana, submit(ana))
    ids = {"job_id": job["id"], "dataset_id": job["dataset_id"], "key_id": ana.post("/keys", json={}).json()["id"]}

    class Filler(dict):
        def __missing__(self, name):
            return "0"

    def send(client, method, path):
        body = {"name": "Mine now"} if method == "PATCH" else None
        return client.request(method, server.url + path.format_map(Filler(ids)), json=body)

    with_ids = [(method, path) for method, path in routes if "{" in path and path not in {*OPEN, "/samples/{name}"}]
    assert len(with_ids) > 15
    for method, path in with_ids:
        assert any(f"{{{name}}}" in path for name in ids), f"Teach this test the parameters of {path}"
        assert send(ben, method, path).status_code == 404, (method, path)
    refusal(ben.post("/jobs", json={"dataset_id": ids["dataset_id"]}), 404)
    refusal(ben.get("/jobs", params={"dataset_id": ids["dataset_id"]}), 404)
    refusal(ben.post("/jobs", json={"dataset_id": upload(ben), "based_on": job["id"]}), 404)
    refusal(ben.get("/jobs", params={"based_on": job["id"]}), 404)
    for method, path in routes:
        if method == "GET" and "{" not in path:
            assert not [each for each in ids.values() if each in send(ben, method, path).text], path

    assert ana.get(f"/jobs/{job['id']}").json() == job
    # The same requests work for the owner, so the 404s above were not for some other reason.
    for method, path in sorted(with_ids, key=lambda route: (route[0] == "DELETE", "dataset" in route[1])):
        if path.count("{") == 1:
            assert send(ana, method, path).status_code != 404, (method, path)


def test_the_cookie_is_guarded_against_other_sites(server, browser):
    ana = browser(ANA.upper())
    cookie = ana.post("/session", json={"email": ANA, "password": PASSWORD})
    assert {"httponly", "samesite=lax"} <= set(cookie.headers["set-cookie"].lower().split("; "))
    assert "CSRF" in refusal(ana.post("/keys", json={}), 403), "the token of the earlier session still works"
    del ana.headers["X-CSRF-Token"]
    assert "CSRF" in refusal(ana.post("/keys", json={}), 403)
    ana.headers["X-CSRF-Token"] = cookie.json()["csrf_token"]
    for origin, status in ((server.url, 201), (PUBLIC_URL, 201), ("http://other.example", 403), ("null", 403)):
        assert ana.post("/keys", json={}, headers={"Origin": origin}).status_code == status
    credentials = {"email": ANA, "password": PASSWORD}
    refusal(ana.post("/session", json=credentials, headers={"Origin": "http://other.example"}), 403)
    assert (
        "; Secure"
        in ana.post("/session", json=credentials, headers={"X-Forwarded-Proto": "https"}).headers["set-cookie"]
    )


def test_a_session_ends_on_signing_out_or_with_age(server, browser):
    ana = browser(ANA)
    copied = httpx.Cookies(ana.cookies)
    assert ana.delete("/session").status_code == 204
    ana.cookies = copied
    refusal(ana.get("/jobs"), 401)
    ana = browser(ANA)
    query(server, "UPDATE sign_ins SET expires_at = '2020-01-01 00:00:00.000000'")
    refusal(ana.get("/jobs"), 401)


def test_a_key_is_shown_once_stored_hashed_and_revocable(server, browser):
    ana = browser(ANA)
    made = ana.post("/keys", json={"name": "Nightly"}).json()
    with server.client(made["key"]) as script:
        upload(script)
        listing = script.get("/keys")
        assert made["key"] not in listing.text
        assert listing.json()["items"][0]["last_used_at"]
        refusal(script.post("/keys", json={}), 403)
        stored = b"".join(file.read_bytes() for file in (server.folder / "data").iterdir())
        assert b"$argon2id$" in stored
        assert not [secret for secret in (made["key"], PASSWORD, *ana.cookies.values()) if secret.encode() in stored]
        assert ana.delete(f"/keys/{made['id']}").status_code == 204
        assert "revoked" in refusal(script.get("/jobs"), 401)


def test_guessing_is_throttled_without_locking_the_owner_out(server):
    def attempt(email, password, address="192.0.2.7"):
        with server.client() as client:
            return client.post(
                "/session", json={"email": email, "password": password}, headers={"X-Forwarded-For": address}
            )

    assert refusal(attempt("nobody@example.com", PASSWORD), 401) == refusal(attempt(BEN, "wrong"), 401)
    with ThreadPoolExecutor(7) as pool:
        statuses = [response.status_code for response in pool.map(attempt, [BEN] * 14, "abcdefghijklmn")]
    assert statuses.count(401) <= 9
    statuses += [attempt(BEN, "wrong").status_code for _ in range(9)]
    assert (statuses.count(401), statuses.count(429)) == (9, 14)
    refused = attempt(BEN, PASSWORD)
    assert "Try again in 15 min" in refusal(refused, 429)
    assert 0 < int(refused.headers["retry-after"]) <= 900
    assert attempt(BEN, PASSWORD, address="192.0.2.8").status_code == 200
    query(server, "UPDATE attempts SET created_at = '2020-01-01 00:00:00.000000'")
    assert attempt(BEN, PASSWORD).status_code == 200


def test_an_account_s_life_on_the_command_line(server, browser):
    email = "cat@example.com"

    def run(*arguments, password=PASSWORD, code=0):
        done = server.run(*arguments, stdin=password)
        assert done.returncode == code, done.stderr
        return done.stdout or done.stderr

    job = finished(ana := browser(ANA), submit(ana))
    for table, row_id in (("jobs", job["id"]), ("datasets", job["dataset_id"])):
        query(server, f"UPDATE {table} SET owner_id = 'local' WHERE id = '{row_id}'")
    assert "from 8" in run("users", "add", email, "--password-stdin", password="short", code=2)
    assert "already" in run("users", "add", ANA, "--password-stdin", code=2)
    run("users", "add", email, "--password-stdin", "--adopt")
    assert run("users", "list").split() == [ANA, BEN, email]

    first, second = browser(email), browser(email)
    refusal(first.post("/session/password", json={"password": "wrong", "new_password": "another one"}), 403)
    first.post("/session/password", json={"password": PASSWORD, "new_password": "another one"}).raise_for_status()
    assert (first.get("/jobs").status_code, second.get("/jobs").status_code) == (200, 401)
    run("users", "password", email, "--password-stdin", password="a third one")
    refusal(first.get("/jobs"), 401)
    assert browser(email, "a third one").get("/jobs").json()["items"] == [job]

    [key] = run("keys", "create", email).splitlines()
    with server.client(key) as script:
        script.get(f"/jobs/{job['id']}").raise_for_status()
        run("keys", "revoke", email, run("keys", "list", email).split()[0])
        refusal(script.get("/jobs"), 401)
    run("users", "remove", email, "--yes")
    assert not query(server, f"SELECT 1 FROM output_chunks WHERE job_id = '{job['id']}'")
