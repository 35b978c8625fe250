"""Writes this release's sample database: `python -m tests.release.stored`. Run it once, when releasing."""

import gzip
import json
import sqlite3
import tempfile
from pathlib import Path

import nostradamus
from tests.servers import Server, until

FOLDER = Path(__file__).with_name("databases")
EMAIL, PASSWORD = "planner@example.com", "a sample password, for tests only"
SHOPS = "month,shop,sales,price\n" + "".join(
    f"{2020 + month // 12}-{month % 12 + 1:02},{shop},{size * (50 + month % 12 + month * 7 % 5) if month < 36 else ''},"
    f"{9 + month % 5}\n"
    for shop, size in (("007", 1), ("São João", 3))
    for month in range(39)
)


def _fill(server):
    server.run("users", "add", EMAIL, "--password-stdin", stdin=PASSWORD).check_returncode()
    key = server.run("keys", "create", EMAIL).stdout.strip()
    with server, server.client(key) as api:
        dataset = api.post("/datasets", files={"file": ("shops.csv", SHOPS)}).json()
        options = {"dataset_id": dataset["id"], "preset": "fast", "models": ["linear", "whofts", "pretrained"]}
        job = f"/jobs/{api.post('/jobs', json=options).json()['id']}"
        until(lambda: api.get(job).json()["benchmarks"] == "finished", 300)
        report = api.get(f"{job}/report.json").json()
        tables = {name: api.get(f"{job}/{name}").text for name in ("forecast.csv", "holdout.csv")}
    return {"key": key, "dataset": dataset, "job": job, "tables": tables, "mae": report["holdout"]["mae"]}


if __name__ == "__main__":
    target = FOLDER / f"{nostradamus.__version__}.sqlite.gz"
    if target.exists():
        raise SystemExit(f"{target} is the record of a release. Raise the version first.")
    with tempfile.TemporaryDirectory() as scratch:
        expected = _fill(Server(scratch, auth="accounts"))
        copy = Path(scratch, "copy.sqlite")
        sqlite3.connect(Path(scratch, "data", "nostradamus.sqlite")).execute("VACUUM INTO ?", [str(copy)])
        FOLDER.mkdir(exist_ok=True)
        target.write_bytes(gzip.compress(copy.read_bytes(), mtime=0))
    (FOLDER / f"{nostradamus.__version__}.json").write_text(json.dumps(expected, indent=1) + "\n")
