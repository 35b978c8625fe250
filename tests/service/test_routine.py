"""New rows, refreshes, scenarios, the stable address and live accuracy, over HTTP."""

import io
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import nostradamus
from tests.service.support import QUICK, append, finished, monthly, refreshes, refusal, submit, table, upload

DAYS = pd.date_range("2024-01-01", periods=99).strftime("%Y-%m-%d")
OFFERS = pd.DataFrame({"day": DAYS, "offer": np.random.default_rng(0).integers(2, size=99)})
SOLD = OFFERS.assign(sold=50 + 30 * OFFERS["offer"])


def csv(frame):
    return frame.to_csv(index=False).encode()


def listed(client, dataset_id):
    return next(item for item in client.get("/datasets").json()["items"] if item["id"] == dataset_id)


@pytest.fixture(scope="module")
def followed(client):
    """A job on 56 months, after four more have come, one at a time."""
    job = finished(client, submit(client, upload(client, monthly(2, 56)), follow=True))
    for month in range(56, 60):
        append(client, job["dataset_id"], monthly(2, month + 1, first=month))
        client.get(f"/datasets/{job['dataset_id']}/forecast.csv", params={"wait": 120}).raise_for_status()
    return job


def test_the_stable_address_has_the_refresh_that_the_library_makes(client, followed):
    made = refreshes(client, followed["id"])
    assert [(job["dataset_version"], job["kind"]) for job in made] == [(n, "refresh") for n in range(2, 6)]
    expected = nostradamus.forecast(monthly(2, 56), jobs=1, **QUICK).refresh(monthly(2, 60)).forecast
    address = f"/datasets/{followed['dataset_id']}/forecast"
    served = client.get(f"{address}.csv")
    assert served.headers["content-location"] == f"/api/v1/jobs/{made[-1]['id']}/forecast.csv"
    workbook = pd.read_excel(io.BytesIO(client.get(f"{address}.xlsx").content))
    for each in (table(served), pd.DataFrame(client.get(f"{address}.json").json()), workbook):
        assert str(each["ds"][0]).startswith("2023-01-01")
        assert list(each["hi-80"]) == pytest.approx(list(expected["hi-80"]))
    assert client.get(f"/jobs/{made[-1]['id']}/report.html").status_code == 200


def test_an_earlier_job_keeps_its_data(client, followed):
    expected = nostradamus.forecast(monthly(2, 56), jobs=1, **QUICK).totals(by="YS")
    served = table(client.get(f"/jobs/{followed['id']}/totals.csv", params={"by": "YS"}))
    assert list(served["actual"]) == pytest.approx(list(expected["actual"]), nan_ok=True)


def test_accuracy_sets_every_forecast_against_what_happened(client, followed):
    actual, errors = pd.read_csv(io.BytesIO(monthly(2, 60))), {}
    for job in (followed, *refreshes(client, followed["id"])[:-1]):
        met = table(client.get(f"/jobs/{job['id']}/forecast.csv")).merge(actual)
        errors[job["id"]] = met["forecast"] - met["y"]
    every = pd.concat(errors.values())
    shown = listed(client, followed["dataset_id"])
    accuracy = client.get(f"/datasets/{followed['dataset_id']}/accuracy").json()
    assert (accuracy["points"], accuracy["mae"], accuracy["bias"]) == pytest.approx(
        (20, every.abs().mean(), every.mean())
    )
    assert accuracy["coverage"].keys() == {"80", "95"}
    each = {job["job_id"]: job["mae"] for job in accuracy.pop("jobs")}
    assert each == pytest.approx({job_id: error.abs().mean() for job_id, error in errors.items()})
    assert (shown["accuracy"], shown["following"], shown["pending"]) == (accuracy, True, None)
    assert shown["latest"] == refreshes(client, followed["id"])[-1]


def test_only_the_older_automatic_refreshes_expire(client, followed):
    made = refreshes(client, followed["id"])
    assert [job["expired"] for job in made] == [True, True, False, False]
    assert "NOSTRADAMUS_KEPT_REFRESHES" in refusal(client.get(f"/jobs/{made[0]['id']}/totals.csv"), 410)
    assert (len(table(client.get(f"/jobs/{made[0]['id']}/forecast.csv"))), made[0]["accuracy"]["points"]) == (12, 6)
    assert client.get(f"/jobs/{followed['id']}/report.json").status_code == 200


def test_the_same_rows_again_or_other_columns_change_nothing(client, followed):
    address = f"/datasets/{followed['dataset_id']}"
    before = client.get(address).json()
    again = append(client, followed["dataset_id"], monthly(2, 60))
    assert (again["version"], "nothing new" in again["notes"][-1]["text"]) == (5, True)
    other = monthly(2, 61).replace(b"ds,y", b"ds,price")
    assert "price" in refusal(client.post(f"{address}/rows", files={"file": ("a.csv", other)}), 422)
    assert "mean 'rows'" in refusal(client.post(f"{address}/rows", json={"row": []}), 422)
    assert "'file'" in refusal(client.post(f"{address}/rows", json={"rows": []}), 422)
    assert "JSON" in refusal(client.post(f"{address}/rows", json=[]), 422)
    assert "20 MB" in refusal(client.post(f"{address}/rows", json={"rows": " " * 21 * 2**20}), 413)
    assert (client.get(address).json(), len(refreshes(client, followed["id"]))) == (before, 4)


def test_appends_at_once_all_land_and_outlive_a_change_of_the_reading(client):
    address = f"/datasets/{upload(client, monthly(1, 12))}"

    def add(month):
        rows = [{"unique_id": "shop 0", "ds": f"2019-{month:02}-01", "y": month}]
        return client.post(f"{address}/rows", json={"rows": rows}).status_code

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(add, range(1, 5))) == [200] * 4
    for version, dataset in ((5, client.get(address).json()), (6, client.patch(address, json={"fill": "zero"}).json())):
        assert (dataset["version"], dataset["understood"]["rows"], dataset["understood"]["gaps"]) == (version, 16, 0)


def test_following_is_turned_on_and_off(client):
    dataset_id = upload(client, monthly(1, 40))
    assert "no forecast yet" in refusal(client.get(f"/datasets/{dataset_id}/forecast.csv"), 409)
    job_id = finished(client, submit(client, dataset_id))["id"]
    for months, follow, expected in (
        (41, True, [2]),
        (42, True, [2, 3]),
        (43, False, [2, 3, 4]),
        (44, False, [2, 3, 4]),
    ):
        append(client, dataset_id, monthly(1, months))
        assert client.patch(f"/jobs/{job_id}", json={"follow": follow}).json()["follow"] is follow
        assert [finished(client, job["id"])["dataset_version"] for job in refreshes(client, job_id)] == expected


def test_a_refresh_is_refused_what_needs_a_new_search(client):
    job = finished(client, submit(client))
    based_on, address = {"based_on": job["id"]}, f"/datasets/{job['dataset_id']}"
    assert "keeps the earlier job's preset" in refusal(client.post("/jobs", json=based_on | {"preset": "best"}), 422)
    assert "another dataset" in refusal(client.post("/jobs", json=based_on | {"dataset_id": upload(client)}), 422)
    shorter = client.post("/jobs", json=based_on | {"horizon": 2, "follow": True}).json()
    assert finished(client, shorter["id"])["summary"]["horizon"] == 2
    client.patch(address, json={"frequency": "QS"}).raise_for_status()
    assert "another step" in refusal(client.post("/jobs", json=based_on), 422)
    append(client, job["dataset_id"], monthly(1, 63))
    assert "another step" in refusal(client.get(f"{address}/forecast.csv", params={"wait": 60}), 409)
    assert len(table(client.get(f"{address}/forecast.csv"))) == 2
    assert listed(client, job["dataset_id"])["pending"]["status"] == "failed"


def test_future_values_come_with_the_dataset_its_new_rows_or_a_scenario(client):
    files = {"file": ("sold.csv", csv(SOLD[:90])), "future": ("offers.csv", csv(OFFERS[90:93]))}
    dataset_id = client.post("/datasets", files=files, data={"target": "sold"}).json()["id"]
    job_id = submit(client, dataset_id, horizon=3, models=["linear"], preset="fast", follow=True)

    def forecast(of):
        return list(table(client.get(f"{of}/forecast.csv", params={"wait": 200}))["forecast"])

    assert forecast(f"/jobs/{job_id}") == pytest.approx(list(SOLD["sold"][90:93]), abs=5)
    always, never = (OFFERS[90:93].assign(offer=offer) for offer in (1, 0))
    first = client.post(
        "/jobs", json={"based_on": job_id, "name": "Always", "future": always.to_dict("records")}
    ).json()
    second = client.post(
        f"/jobs/{job_id}/scenarios", files={"file": ("a.csv", csv(never))}, data={"name": "Never"}
    ).json()
    for scenario, name, sold in ((first, "Always", 80), (second, "Never", 50)):
        assert (scenario["kind"], scenario["name"]) == ("scenario", name)
        assert forecast(f"/jobs/{scenario['id']}") == pytest.approx([sold] * 3, abs=5)
    assert forecast(f"/datasets/{dataset_id}") == forecast(f"/jobs/{job_id}")
    assert "scenario" in refusal(client.patch(f"/jobs/{first['id']}", json={"follow": True}), 422)

    week = {"rows": SOLD[90:96].to_dict("records"), "future": OFFERS[96:].to_dict("records")}
    assert client.post(f"/datasets/{dataset_id}/rows", json=week).json()["version"] == 2
    assert forecast(f"/datasets/{dataset_id}") == pytest.approx(list(SOLD["sold"][96:]), abs=5)
    assert [job["job_id"] for job in client.get(f"/datasets/{dataset_id}/accuracy").json()["jobs"]] == [job_id]
    assert client.post(f"/datasets/{dataset_id}/rows", json=week).json()["version"] == 2


def test_a_refresh_does_not_go_on_without_the_future_values_that_its_job_was_given(client):
    dataset_id = upload(client, csv(SOLD[:90]), target="sold")
    address, future = f"/datasets/{dataset_id}", OFFERS[90:96].to_dict("records")
    job_id = finished(client, submit(client, dataset_id, future=future, follow=True))["id"]
    finished(client, client.post("/jobs", json={"based_on": job_id}).json()["id"])
    append(client, dataset_id, csv(SOLD[90:93]))
    assert "knew 'offer' ahead" in refusal(client.post("/jobs", json={"based_on": job_id}), 422)
    assert "knew 'offer' ahead" in refusal(client.get(f"{address}/forecast.csv", params={"wait": 60}), 409)
    client.post(f"{address}/rows", files={"future": ("offers.csv", csv(OFFERS[93:]))}).raise_for_status()
    assert table(client.get(f"{address}/forecast.csv", params={"wait": 60}))["ds"][0] == DAYS[93]


def test_anomalies_are_those_of_the_latest_version(client):
    dataset_id = upload(client, monthly(2))
    client.post(f"/datasets/{dataset_id}/rows", json={"rows": [{"unique_id": "shop 1", "ds": "2021-05-01", "y": 900}]})
    address = f"/datasets/{dataset_id}/anomalies"
    assert [(row["unique_id"], row["ds"], row["y"]) for row in client.get(address).json()["items"]] == [
        ("shop 1", "2021-05-01", 900)
    ]
    assert client.get(address, params={"series": "shop 0"}).json() == {"items": []}
