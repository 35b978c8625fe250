"""Schemathesis sends whatever the OpenAPI document allows, and much that it does not.

FUZZ_EXAMPLES raises the number of requests to each route.
"""

import os
import subprocess
import sys
from pathlib import Path

from tests.servers import Process, Server
from tests.service.support import finished, submit

SCHEMATHESIS = str(Path(sys.executable).with_name("schemathesis"))
CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
CREDENTIALS = {"email": "ana@example.com", "password": "a long password"}


def test_no_request_is_a_server_error(tmp_path, postgres, redis):
    # Postgres refuses more than SQLite does: NUL in text, and integers past their range.
    stores = {"database_url": postgres.new_database(), "broker_url": redis.url}
    with Server(tmp_path, auth="accounts", **stores) as server, server.client() as client:
        with Process(tmp_path / "worker", "worker", **stores):  # stopped afterwards, so that fuzzed jobs only queue
            server.run("users", "add", CREDENTIALS["email"], "--password-stdin", stdin=CREDENTIALS["password"])
            client.headers["X-CSRF-Token"] = token = client.post("/session", json=CREDENTIALS).json()["csrf_token"]
            job = finished(client, submit(client))
        [(cookie, value)] = client.cookies.items()
        # Real ids take the requests past the 404s. Deleting is given none, so that the rest keep theirs.
        (tmp_path / "schemathesis.toml").write_text(f"""
            hooks = "tests.service.fuzzing_hooks"
            headers = {{ Cookie = "{cookie}={value}", X-CSRF-Token = "{token}" }}
            generation = {{ with-security-parameters = false, deterministic = true }}
            suppress-health-check = ["all"]
            request-timeout = 120
            [[operations]]
            include-method = ["GET", "PATCH", "POST"]
            parameters = {{ "path.job_id" = "{job["id"]}", "path.dataset_id" = "{job["dataset_id"]}" }}
            [[operations]]
            include-name = "DELETE /api/v1/session"
            enabled = false
        """)
        options = ["--checks", CHECKS, "--phases", "fuzzing", "--max-examples", os.environ.get("FUZZ_EXAMPLES", "10")]
        ids = {"FUZZ_DATASET": job["dataset_id"], "FUZZ_JOB": job["id"]}
        environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2]), **ids}
        command = [SCHEMATHESIS, "run", f"{server.url}/openapi.json", *options]
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        metrics = client.get(f"{server.url}/metrics").text
    for route in ("get_forecast_xlsx", "get_totals_json", "get_latest_forecast_csv", "get_accuracy", "get_anomalies"):
        assert f'"{route}",status="200"' in metrics
    for route in ("change_dataset", "submit_job", "add_rows", "submit_scenario", "get_stock_csv"):
        assert f'"{route}",status="422"' in metrics
    assert "Traceback" not in server.log
