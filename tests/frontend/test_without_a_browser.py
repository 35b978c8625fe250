import gzip
import json
from dataclasses import replace

import pandas as pd
import pytest

import nostradamus
from nostradamus_frontend import choices, horizons
from tests.release.stored import EMAIL, FOLDER, PASSWORD
from tests.servers import Server


def test_a_forecast_of_an_earlier_release_opens_and_says_what_needs_a_new_run(tmp_path):
    (tmp_path / "old.sqlite").write_bytes(gzip.decompress((FOLDER / "0.2.0.sqlite.gz").read_bytes()))
    job = json.loads((FOLDER / "0.2.0.json").read_text())["job"].replace("jobs", "forecasts")
    server = Server(tmp_path, auth="accounts", database_url=f"sqlite:///{tmp_path}/old.sqlite")
    with server, server.client() as client:
        client.post("/session", json={"email": EMAIL, "password": PASSWORD}).raise_for_status()

        def text(address):
            return client.get(server.url + address).raise_for_status().text

        assert "Run it again to see its total" in text("/")
        assert "São João" in text(f"{job}?tab=series")
        for tab in ("totals", "stock"):
            assert f"Run this forecast again to get {tab}" in text(f"{job}?tab={tab}")
        assert "did not keep its models" in text(f"{job}?tab=updates")
        assert "Run it again with these changes" in text(f"{job}?tab=unusual&ignore=2022-01")
        again = text(job).partition("Run again")[0].rpartition('href="')[2].partition('"')[0]
        assert "Make a forecast" in text(again)


@pytest.mark.parametrize(
    ("frequency", "last", "ends"),
    [
        ("D", "2025-11-18", {12: "November", 43: "December"}),
        ("B", "2025-01-31", {20: "February", 41: "March"}),
        ("MS", "2025-09-01", {3: "2025", 15: "2026"}),
        ("h", "2025-09-01", {}),
    ],
)
def test_horizons_are_offered_to_the_end_of_a_period(frequency, last, ends):
    times = pd.date_range(end=last, periods=200, freq=frequency)
    assert horizons.period_ends(nostradamus.read(pd.DataFrame({"time": times, "sales": range(200)}))) == ends


def test_plug_ins_are_offered_as_a_family(monkeypatch):
    mine = replace(choices.MODELS["naive"], name="mine", family="plugin")
    monkeypatch.setattr(choices, "MODELS", {**choices.MODELS, "mine": mine})
    assert choices.model_families()[-1] == ("plug-ins", [mine])
