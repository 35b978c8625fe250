"""What a server without accounts refuses: other sites, and whatever is past a limit."""

import gzip
import http.client
import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.servers import Server
from tests.service.support import QUICK, monthly, refusal, submit, upload

LIMITS = {"upload_mb": 1, "unpacked_mb": 2, "rows": 500, "columns": 6, "series": 3, "horizon": 20, "queued_jobs": 3}
PROXY_HEADERS = ["Forwarded", "Via", "X-Real-IP", "X-Forwarded-For", "X-Forwarded-Host", "CF-Connecting-IP"]


@pytest.fixture(scope="module", params=["sqlite", "postgres"])
def server(request, tmp_path_factory, redis):
    settings = {f"max_{name}": limit for name, limit in LIMITS.items()}
    if request.param == "postgres":
        settings["database_url"] = request.getfixturevalue("postgres").new_database()
    # With a broker and no worker, jobs stay queued.
    with Server(tmp_path_factory.mktemp("guards"), broker_url=redis.url, **settings) as server:
        yield server
    assert "Traceback" not in server.log


@pytest.fixture
def client(server):
    with server.client() as client:
        yield client
        for dataset in client.get("/datasets").json()["items"]:
            client.delete(f"/datasets/{dataset['id']}")


def together(count, send):
    with ThreadPoolExecutor(count) as pool:
        return list(pool.map(lambda _: send(), range(count)))


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "localhost:1234", "Origin": "http://localhost:1234"}, 200),
        ({"Host": "[::1]:8000"}, 200),
        ({"Host": "rebound.example"}, 403),
        ({"Host": "localhost.example"}, 403),
        ({"Host": "[broken"}, 403),
        ({"Origin": "http://other.example"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        *[({name: "127.0.0.1"}, 403) for name in PROXY_HEADERS],
    ],
)
def test_only_this_machine_s_own_pages_are_answered(server, client, headers, status):
    assert client.get("/jobs", headers=headers).status_code == status
    assert client.get(f"{server.url}/", headers=headers).status_code == status
    if status == 403:
        refusal(client.post("/datasets", files={"file": ("a.csv", monthly())}, headers=headers), 403)


def test_keys_are_not_offered_without_accounts(client):
    assert "NOSTRADAMUS_AUTH" in refusal(client.post("/keys", json={}), 409)


@pytest.mark.parametrize(
    ("content", "status", "words"),
    [
        (b"1\n" * (2**19 + 1), 413, "1 MB (NOSTRADAMUS_MAX_UPLOAD_MB)"),
        (gzip.compress(b"1\n" * 2**21), 422, "2,097,152 unpacked bytes"),
        (monthly(1, 600), 422, "500 rows"),
        (b"a,b,c,d,e,f,g\n" + b"1,2,3,4,5,6,7\n" * 9, 422, "6 columns"),
        (monthly(4), 422, "3 series"),
    ],
    ids=["upload", "unpacked", "rows", "columns", "series"],
)
def test_data_past_a_limit_is_refused_by_name(client, content, status, words):
    assert words in refusal(client.post("/datasets", files={"file": ("data", content)}), status)


def test_a_large_body_is_refused_before_it_is_sent(server):
    connection = http.client.HTTPConnection(server.url.removeprefix("http://"), timeout=60)
    connection.request("POST", "/api/v1/forecasts", headers={"Content-Length": str(10**10)})
    response = connection.getresponse()
    assert (response.status, "1 MB" in json.load(response)["detail"]) == (413, True)
    connection.close()


def test_a_body_of_undeclared_length_is_counted(client):
    head = b'--x\r\nContent-Disposition: form-data; name="file"; filename="a"\r\n\r\n'
    chunks = [head, *[b"1\n" * 2**16] * 20]
    form, document = {"Content-Type": "multipart/form-data; boundary=x"}, {"Content-Type": "application/json"}
    assert "1 MB" in refusal(client.post("/datasets", content=iter(chunks), headers=form), 413)
    assert "1 MB" in refusal(client.patch("/jobs/0", content=iter(chunks), headers=document), 413)


def test_the_horizon_is_limited(client):
    submit(client, dataset_id := upload(client), horizon=20)
    assert "20 steps" in refusal(client.post("/jobs", json={"dataset_id": dataset_id, "horizon": 21}), 422)


def test_a_user_s_queue_is_limited_even_in_a_rush(client):
    request = {"dataset_id": upload(client), **QUICK}
    responses = together(8, lambda: client.post("/jobs", json=request))
    assert sorted(response.status_code for response in responses) == [202] * 3 + [429] * 5
    assert "3 unfinished jobs" in refusal(client.post("/forecasts", files={"file": ("a.csv", monthly())}), 429)
    client.post(f"/jobs/{client.get('/jobs').json()['items'][0]['id']}/cancel")
    submit(client, request["dataset_id"])


def test_an_idempotency_key_makes_one_job(client):
    request, key = {"dataset_id": upload(client), **QUICK}, {"Idempotency-Key": "monday"}
    responses = together(6, lambda: client.post("/jobs", json=request, headers=key))
    assert len({(response.status_code, response.json()["id"]) for response in responses}) == 1
    assert client.get("/jobs").json()["total"] == 1
    assert "Idempotency-Key" in refusal(client.post("/jobs", json=request | {"horizon": 2}, headers=key), 422)


def test_an_idempotency_key_makes_one_dataset_in_the_one_call_route(client):
    def send(content=None):
        files = {"file": ("a.csv", content or monthly())}
        return client.post("/forecasts", files=files, data={"wait": 0}, headers={"Idempotency-Key": "tuesday"})

    assert len({response.json()["id"] for response in together(4, send)}) == 1
    refusal(send(monthly(2)), 422)
    assert (client.get("/jobs").json()["total"], client.get("/datasets").json()["total"]) == (1, 1)


def test_metrics_and_readiness_show_a_queue_with_no_worker(server, client):
    job_id = submit(client)
    client.get(f"/jobs/{job_id}")
    assert client.get(f"{server.url}/readyz").json()["workers"] == 0
    metrics = client.get(f"{server.url}/metrics").text
    for line in ('nostradamus_jobs{status="queued"} 1.0', "nostradamus_workers 0.0", 'route="get_job",status="200"'):
        assert line in metrics
    assert job_id not in metrics
