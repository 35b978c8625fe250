import io

import openpyxl
import pandas as pd
import psutil
import pytest

import nostradamus
from tests.servers import Process
from tests.service.support import QUICK, finished, monthly, refusal, submit, table, upload

TWO_COLUMNS = "\n".join(["day,sold,returned", *(f"2024-01-{day:02},{day * 10},{day % 3}" for day in range(1, 31))])


@pytest.fixture(scope="module")
def job(client):
    return finished(client, submit(client, upload(client, monthly(3))))


def test_an_upload_says_what_was_understood(client):
    response = client.post("/datasets", files={"file": ("C:\\Users\\me\\sales.csv", monthly(2))})
    assert response.status_code == 201
    dataset = response.json()
    assert dataset["name"] == "sales.csv"
    assert (dataset["understood"]["series"], dataset["understood"]["frequency"]) == (2, "MS")
    assert response.headers["location"] == f"/api/v1/datasets/{dataset['id']}"
    assert client.get(f"/datasets/{dataset['id']}").json() == dataset


def test_a_job_gives_the_library_s_numbers(client, job):
    expected = nostradamus.forecast(monthly(3), jobs=1, **QUICK)
    assert (job["progress"], job["error"], job["benchmarks"]) == (1, None, "off")
    assert job["summary"]["holdout"]["mae"] == expected.summary.holdout.mae
    assert {row["model"] for row in job["standings"]} == {"naive", "seasonal_naive"}
    for name in ("forecast", "holdout"):
        served = table(client.get(f"/jobs/{job['id']}/{name}.csv"))
        assert list(served.columns) == list(getattr(expected, name).columns)
        assert served["forecast"].to_numpy() == pytest.approx(getattr(expected, name)["forecast"].to_numpy())


def test_every_download_holds_the_forecast(client, job):
    def get(name):
        return client.get(f"/jobs/{job['id']}/{name}").raise_for_status()

    forecast = table(get("forecast.csv"))
    assert forecast["ds"][0] == "2023-01-01"
    assert [row["forecast"] for row in get("forecast.json").json()] == pytest.approx(list(forecast["forecast"]))
    assert openpyxl.load_workbook(io.BytesIO(get("forecast.xlsx").content))["Forecast"].max_row == 19
    assert 'filename="sales-report.html"' in get("report.html").headers["content-disposition"]
    report = get("report.json").json()
    assert report["holdout"]["mae"] == job["summary"]["holdout"]["mae"]
    assert report["leaderboard"]


def test_a_csv_has_a_byte_order_mark_only_when_asked(client, job):
    for name in ("forecast.csv", "totals.csv"):
        plain = client.get(f"/jobs/{job['id']}/{name}").content
        assert plain.startswith(b"unique_id,")
        assert client.get(f"/jobs/{job['id']}/{name}", params={"bom": True}).content == b"\xef\xbb\xbf" + plain


def test_totals_and_stock_are_the_library_s(client, job):
    result, address = nostradamus.forecast(monthly(3), jobs=1, **QUICK), f"/jobs/{job['id']}"
    query = {"by": "YS", "target": 1000, "lead_time": 2, "service_level": 90}
    book = io.BytesIO(client.get(f"{address}/forecast.xlsx", params=query).content)
    for name, sheet, expected in (
        ("totals", "Totals", result.totals(by="YS", target=1000)),
        ("stock", "Stock", result.stock(lead_time=2, service_level=90)),
    ):
        records = pd.DataFrame(client.get(f"{address}/{name}.json", params=query).json())
        for served in (table(client.get(f"{address}/{name}.csv", params=query)), records, pd.read_excel(book, sheet)):
            assert list(served.columns) == list(expected.columns)
            numbers = expected.select_dtypes("float")
            assert served[numbers.columns].to_numpy(float) == pytest.approx(numbers.to_numpy(), nan_ok=True)
    assert job["summary"]["total"]["value"] == pytest.approx(result.totals()["forecast"].sum())
    assert "horizon" in refusal(client.get(f"{address}/stock.csv", params={"lead_time": 7}), 422)
    assert "lead_time is required" in refusal(client.get(f"{address}/stock.csv"), 422)
    assert "month" in refusal(client.get(f"{address}/totals.csv", params={"by": "D"}), 422)


def test_the_web_process_loads_no_heavy_library(server, job):
    loaded = " ".join(region.path for region in psutil.Process(server.popen.pid).memory_maps())
    assert "pydantic_core" in loaded
    assert not [name for name in ("sklearn", "xgboost", "statsforecast", "statsmodels", "torch") if name in loaded]


def test_one_call_forecasts(client):
    form = {"horizon": 4, "models": "naive,seasonal_naive", "levels": [50, 90], "benchmark": "false", "target": ""}
    response = client.post("/forecasts", files={"file": ("sales.csv", monthly())}, data=form)
    assert list(table(response).columns) == ["unique_id", "ds", "forecast", "lo-50", "hi-50", "lo-90", "hi-90"]
    assert len(table(response)) == 4
    assert client.get(response.headers["location"].removeprefix("/api/v1")).json()["status"] == "succeeded"


def test_one_call_returns_the_job_when_it_takes_too_long(client):
    response = client.post("/forecasts", files={"file": ("sales.csv", monthly())}, data=QUICK | {"wait": 0})
    assert response.status_code == 202
    assert len(table(client.get(f"/jobs/{response.json()['id']}/forecast.csv", params={"wait": 120}))) == 6


def test_the_report_waits_for_arima_and_prophet(client):
    job = client.post("/jobs", json={"dataset_id": upload(client, monthly(1, 30)), "models": "naive"}).json()
    assert job["benchmarks"] == "pending"
    finished(client, job["id"])
    report = client.get(f"/jobs/{job['id']}/report.json").json()
    statuses = {each["model"]: each["status"] for each in report["comparisons"]}
    assert (statuses["pmdarima"], statuses["prophet"]) == ("ok", "ok")
    assert client.get(f"/jobs/{job['id']}").json()["benchmarks"] == "finished"


def test_a_job_keeps_the_reading_that_it_was_submitted_with(client):
    dataset_id = upload(client, TWO_COLUMNS.encode(), target="sold")
    job_id = submit(client, dataset_id)
    changed = client.patch(f"/datasets/{dataset_id}", json={"target": "returned", "name": "Returns"}).json()
    assert (changed["name"], changed["understood"]["target"]) == ("Returns", ["returned"])
    assert finished(client, job_id)["summary"]["target"] == "sold"
    assert finished(client, submit(client, dataset_id))["summary"]["target"] == "returned"


def test_a_change_is_merged_and_a_refused_one_loses_nothing(client):
    address = f"/datasets/{upload(client, TWO_COLUMNS.encode(), target='returned')}"
    before = client.patch(address, json={"fill": "zero"}).json()
    assert before["options"] == {"target": ["returned"], "fill": "zero"}
    assert "missing" in refusal(client.patch(address, json={"target": "missing", "name": "Lost"}), 422)
    assert client.get(address).json() == before
    assert client.patch(address, json={"target": None}).json()["options"] == {"fill": "zero"}


def test_a_form_can_say_no_columns(client):
    dataset_id = upload(client, TWO_COLUMNS.encode(), past_covariates="[]")
    assert client.get(f"/datasets/{dataset_id}").json()["options"] == {"past_covariates": []}


def test_future_values_reach_the_forecast(client):
    days = pd.date_range("2024-01-01", periods=93).strftime("%Y-%m-%d")
    offers = [day * day % 7 % 2 for day in range(93)]
    history = pd.DataFrame({"day": days, "sold": [50 + 30 * offer for offer in offers], "offer": offers})
    content, future = history[:90].to_csv(index=False).encode(), history[90:][["day", "offer"]]
    reading = {"target": "sold", "known_covariates": "offer"}
    options = {"horizon": 3, "models": ["linear"], "preset": "fast", "benchmark": False}
    job_id = submit(client, upload(client, content, **reading), future=future.to_dict("records"), **options)
    from_records = table(client.get(f"/jobs/{job_id}/forecast.csv", params={"wait": 200}))
    assert list(from_records["forecast"]) == pytest.approx(list(history["sold"][90:]), abs=5)
    files = {"file": ("sold.csv", content), "future": ("offers.csv", future.to_csv(index=False))}
    assert table(client.post("/forecasts", files=files, data=reading | options)).equals(from_records)


def test_listings_are_paged_newest_first(client, job):
    newest = [upload(client) for _ in range(3)][::-1]
    page = client.get("/datasets", params={"limit": 2, "offset": 1}).json()
    assert [item["id"] for item in page["items"]] == newest[1:]
    assert page["total"] > 3
    of_dataset = client.get("/jobs", params={"dataset_id": job["dataset_id"], "status": "succeeded"}).json()
    assert (of_dataset["total"], of_dataset["items"][0]["id"]) == (1, job["id"])


def test_names_stay_text_in_a_header(client):
    job_id = finished(client, submit(client))["id"]
    renamed = client.patch(f"/jobs/{job_id}", json={"name": 'Preço"\r\nSet-Cookie: a=b\0/..'}).json()
    assert renamed["name"] == 'Preço" Set-Cookie: a=b /..'
    disposition = client.get(f"/jobs/{job_id}/forecast.csv").headers["content-disposition"]
    assert (
        disposition == "attachment; filename=\"forecast.csv\"; filename*=UTF-8''Pre%C3%A7o-Set-Cookie-a-b-forecast.csv"
    )


def test_deleting_a_job_keeps_its_dataset(client):
    job = finished(client, submit(client))
    assert client.delete(f"/jobs/{job['id']}").status_code == 204
    refusal(client.get(f"/jobs/{job['id']}/forecast.csv"), 404)
    finished(client, submit(client, job["dataset_id"]))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"horizon": 0}, "horizon cannot be"),
        ({"models": ["crystal_ball"]}, "seasonal_naive"),
        ({"horizn": 3}, "mean 'horizon'"),
        ({"levels": [0.8]}, "80 rather than 0.8"),
    ],
)
def test_bad_options_are_explained_and_nothing_is_kept(client, job, options, words):
    assert words in refusal(client.post("/jobs", json={"dataset_id": job["dataset_id"], **options}), 422)
    before = client.get("/datasets").json()["total"]
    detail = refusal(client.post("/forecasts", files={"file": ("a.csv", monthly())}, data=options), 422)
    assert next(iter(options)) in detail
    assert words in detail
    assert client.get("/datasets").json()["total"] == before


def test_bad_requests_are_problem_documents(client):
    before = client.get("/datasets").json()["total"]
    assert "-F file=@" in refusal(client.post("/datasets", data={"file": "sales.csv"}), 422)
    refusal(client.post("/datasets", files={"file": ("empty.csv", b"")}), 422)
    refusal(client.post("/forecasts", files={"file": ("a.csv", monthly())}, data={"holidays": "ZZ"}), 422)
    refusal(client.post("/datasets", content=b"--", headers={"Content-Type": "multipart/form-data"}), 400)
    assert "JSON" in refusal(client.post("/jobs", content=b"{", headers={"Content-Type": "application/json"}), 422)
    assert "dataset_id is required" in refusal(client.post("/jobs", json={}), 422)
    refusal(client.post("/jobs", json={"dataset_id": "\0"}), 404)
    refusal(client.get("/nowhere"), 404)
    refusal(client.put("/jobs"), 405)
    assert client.get("/datasets").json()["total"] == before


def test_models_are_listed(client):
    assert {"name": "ets", "installed": True}.items() <= client.get("/models").json()[2].items()


def test_a_port_in_use_and_a_bad_setting_are_explained(server, tmp_path):
    second = Process(tmp_path).run("serve", "--port", server.url.rpartition(":")[2])
    assert (second.returncode, "--port" in second.stderr) == (2, True)
    refused = Process(tmp_path, database_url="mysql://me:hunter2@db/x").run("migrate")
    assert (refused.returncode, "NOSTRADAMUS_DATABASE_URL" in refused.stderr) == (2, True)
    assert "hunter2" not in refused.stderr
