"""What each release stored must open, whole, in this one."""

import gzip
import json

import pytest

from tests.release.stored import EMAIL, FOLDER, PASSWORD
from tests.servers import Server


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
def test_a_released_database_opens_with_its_account_key_dataset_and_forecast(release, tmp_path):
    expected = json.loads((FOLDER / f"{release}.json").read_text())
    (tmp_path / "data").mkdir()
    (tmp_path / "data/nostradamus.sqlite").write_bytes(gzip.decompress((FOLDER / f"{release}.sqlite.gz").read_bytes()))
    job, dataset = expected["job"], expected["dataset"]
    with Server(tmp_path, auth="accounts") as server, server.client(expected["key"]) as api, server.client() as browser:
        assert {name: api.get(f"{job}/{name}").text for name in expected["tables"]} == expected["tables"]
        assert api.get(f"{job}/report.json").json()["holdout"]["mae"] == expected["mae"]
        assert "Prophet" in api.get(f"{job}/report.html").text
        shown = api.get(f"/datasets/{dataset['id']}").json()
        assert shown["notes"] == dataset["notes"]
        assert dataset["understood"].items() <= shown["understood"].items()

        again = api.post("/jobs", json={"dataset_id": dataset["id"], "models": ["naive"], "benchmark": False}).json()
        assert "São João,2023-01-01,183" in api.get(f"/jobs/{again['id']}/forecast.csv?wait=200").text
        assert api.patch(f"/datasets/{dataset['id']}", json={"fill": "zero"}).json()["understood"]["series"] == 2

        assert browser.post("/session", json={"email": EMAIL, "password": PASSWORD}).is_success
        assert "shops" in browser.get(server.url + job.replace("jobs", "forecasts")).text
