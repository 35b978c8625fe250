"""Small steps that the service's tests share."""

import io
import math

import pandas as pd

from tests.servers import until

# Enough for a job of several tasks, without importing the heavy libraries.
QUICK = {"models": ["naive", "seasonal_naive"], "benchmark": False, "horizon": 6}


def monthly(series=1, months=60, first=0):
    rows = [
        f"shop {shop},{2018 + month // 12}-{month % 12 + 1:02}-01,"
        f"{100 + shop + month + 20 * math.sin(month * math.pi / 6) + (month * 7 + shop) % 5:.2f}"
        for shop in range(series)
        for month in range(first, months)
    ]
    return "\n".join(["unique_id,ds,y", *rows]).encode()


def upload(client, content=None, filename="sales.csv", **options):
    response = client.post("/datasets", files={"file": (filename, content or monthly())}, data=options)
    assert response.status_code == 201, response.text
    return response.json()["id"]


def append(client, dataset_id, content):
    response = client.post(f"/datasets/{dataset_id}/rows", files={"file": ("new.csv", content)})
    assert response.status_code == 200, response.text
    return response.json()


def refreshes(client, job_id):
    """The jobs that are based on this one, the oldest first."""
    return client.get("/jobs", params={"based_on": job_id}).json()["items"][::-1]


def table(response):
    assert response.status_code == 200, response.text
    return pd.read_csv(io.BytesIO(response.content))


def submit(client, dataset_id=None, **options):
    response = client.post("/jobs", json={"dataset_id": dataset_id or upload(client), **QUICK, **options})
    assert response.status_code == 202, response.text
    return response.json()["id"]


def finished(client, job_id, status="succeeded"):
    def look():
        job = client.get(f"/jobs/{job_id}", params={"wait": 5}).json()
        return job.get("finished_at") and job

    job = until(look, what="the job to finish")
    assert job["status"] == status, job
    return job


def refusal(response, status):
    """The detail of a problem document."""
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    problem = response.json()
    assert problem["status"] == status
    assert {"type", "title"} <= problem.keys()
    return problem["detail"]
