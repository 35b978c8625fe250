"""What each release stored must open, whole, in this one."""

import gzip
import json

import pytest
from alembic import command
from sqlalchemy import MetaData, create_engine

from nostradamus_backend.db.database import Database
from nostradamus_backend.db.migrating import configuration
from nostradamus_backend.settings import Settings
from tests.release.stored import EMAIL, FOLDER, PASSWORD
from tests.servers import Server
from tests.service.conftest import postgres  # noqa: F401
from tests.service.support import append, finished, refusal


def _copied(sqlite_url, postgres_url):
    """The same rows, in the schema that those releases made on Postgres."""
    source, target, config = create_engine(sqlite_url), Database(Settings(database_url=postgres_url)), configuration()
    with source.connect() as reading, target.engine.begin() as writing:
        config.attributes["connection"] = writing
        command.upgrade(config, "0001")
        (schema := MetaData()).reflect(reading)
        for table in schema.sorted_tables:
            writing.execute(table.delete())
            for row in reading.execute(table.select()).mappings():
                writing.execute(table.insert(), dict(row))
    source.dispose()
    target.close()
    return postgres_url


@pytest.mark.parametrize(
    ("release", "kind"), [("0.1.0", "sqlite"), ("0.2.0", "sqlite"), ("0.2.0", "postgres"), ("0.3.0", "sqlite")]
)
def test_a_released_database_opens_whole_and_takes_new_rows(release, kind, tmp_path, request):
    expected = json.loads((FOLDER / f"{release}.json").read_text())
    (tmp_path / "old.sqlite").write_bytes(gzip.decompress((FOLDER / f"{release}.sqlite.gz").read_bytes()))
    url = f"sqlite:///{tmp_path}/old.sqlite"
    if kind == "postgres":
        url = _copied(url, request.getfixturevalue("postgres").new_database())
    job, dataset = expected["job"], expected["dataset"]
    server = Server(tmp_path, auth="accounts", database_url=url)
    with server, server.client(expected["key"]) as api, server.client() as browser:
        assert {name: api.get(f"{job}/{name}").text for name in expected["tables"]} == expected["tables"]
        assert api.get(f"{job}/report.json").json()["holdout"]["mae"] == expected["mae"]
        assert "Prophet" in api.get(f"{job}/report.html").text
        shown = api.get(f"/datasets/{dataset['id']}").json()
        assert shown["notes"] == dataset["notes"]
        assert dataset["understood"].items() <= shown["understood"].items()

        assert api.get(f"{job}/forecast.xlsx").status_code == 200
        if release in ("0.1.0", "0.2.0"):
            assert "run it again" in refusal(api.get(f"{job}/totals.csv"), 422).lower()
            assert "Run it again" in refusal(api.post("/jobs", json={"based_on": job.rpartition("/")[2]}), 422)
            assert "Run it again" in refusal(api.patch(job, json={"follow": True}), 422)
        else:
            assert "São João" in api.get(f"{job}/totals.csv").text
            refresh = api.post("/jobs", json={"based_on": job.rpartition("/")[2]}).json()
            assert finished(api, refresh["id"])["status"] == "succeeded"
            api.delete(f"/jobs/{refresh['id']}").raise_for_status()

        options = {"dataset_id": dataset["id"], "models": ["naive"], "horizon": 2, "benchmark": False, "follow": True}
        again = finished(api, api.post("/jobs", json=options).json()["id"])
        assert "São João,2023-01-01,183" in api.get(f"/jobs/{again['id']}/forecast.csv").text
        address = f"/datasets/{dataset['id']}"
        append(api, dataset["id"], "month,shop,sales,price\n2023-01,007,55,10\n2023-01,São João,171,10\n")
        assert "São João,2023-02-01,171" in api.get(f"{address}/forecast.csv?wait=200").text
        assert [each["points"] for each in api.get(f"{address}/accuracy").json()["jobs"]] == [2, 2]
        assert api.patch(address, json={"fill": "zero"}).json()["understood"]["rows"] == 74
        assert api.get(f"{job}/forecast.csv").text == expected["tables"]["forecast.csv"]

        assert browser.post("/session", json={"email": EMAIL, "password": PASSWORD}).is_success
        assert "shops" in browser.get(server.url + job.replace("jobs", "forecasts")).text
