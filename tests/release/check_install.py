"""Installs the project as a stranger would, in a new environment. Slow, so `make check-install` runs it apart."""

import subprocess
import sys
from pathlib import Path

import pytest

from tests import servers

ROOT = Path(__file__).parents[2]
UV = Path(sys.executable).with_name("uv")


def _wheel(folder):
    subprocess.run([sys.executable, "-m", "build", "--wheel", "--outdir", folder, ROOT], check=True)
    return next(folder.glob("*.whl"))


@pytest.mark.timeout(900)
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_it_serves_migrates_and_forecasts_without_the_checkout_or_torch(source, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    subprocess.run([sys.executable, "-m", "venv", "fresh"], check=True)
    wanted = _wheel(tmp_path) if source == "wheel" else f"git+{ROOT.as_uri()}"
    # `make install` brings uv where it works, and its cache then makes this quick. The git URL always tries pip.
    installer = ["fresh/bin/pip", "install", "--no-compile"]
    if source == "wheel" and UV.exists():
        installer = [UV, "pip", "install", "--python", "fresh/bin/python"]
    subprocess.run([*installer, "-q", "-c", ROOT / "constraints.txt", wanted, ROOT / "tests/plugin"], check=True)
    monkeypatch.setattr(servers, "NOSTRADAMUS", str(tmp_path / "fresh/bin/nostradamus"))
    upload = {"file": (ROOT / "examples/sales.csv").read_bytes()}

    with servers.Server(tmp_path / "server", concurrency=2) as server, server.client() as api:
        answer = api.post("/forecasts", files=upload, data={"horizon": 12})
        assert len(answer.text.splitlines()) == 13
        job = answer.headers["location"].removeprefix("/api/v1")
        board = api.get(f"{job}/report.json").json()["leaderboard"]
        assert {row["status"] for row in board} == {"ok"}
        assert {"pretrained", "xgboost", "recent_mean", "pmdarima", "prophet"} <= {row["model"] for row in board}
        assert "broken_on_purpose" in str(api.get(f"{job}/report.json").json()["notes"])
        installed = {model["name"]: model["installed"] for model in api.get("/models").json()}
        assert (installed["recent_mean"], installed["broken_on_purpose"]) == (True, False)
        dataset = api.get(job).json()["dataset_id"]
        assert "recent_mean" in api.get(f"{server.url}/datasets/{dataset}").text
        assert api.get(f"{job}/totals.csv").text.startswith("unique_id,ds,actual,forecast")
        refresh = api.post("/jobs", json={"based_on": job.rpartition("/")[2], "horizon": 6}).json()
        assert len(api.get(f"/jobs/{refresh['id']}/forecast.csv?wait=200").text.splitlines()) == 7
        assert "Plotly" in api.get(f"{job}/report.html").text
        for page in ("/", job.replace("jobs", "forecasts"), "/docs"):
            html = api.get(server.url + page).raise_for_status().text
            assets = {part.partition('"')[0] for part in html.split('"/static/')[1:]}
            assert assets
            assert all(api.get(f"{server.url}/static/{asset}").is_success for asset in assets)
        assert "pip install" in api.post("/forecasts", files=upload, data={"models": "lstm"}).json()["detail"]
        assert server.run("forecast", str(ROOT / "examples/sales.csv"), "--models", "chen").returncode == 0
