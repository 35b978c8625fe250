"""Checks the container files as far as is possible without building them."""

import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml

from tests.servers import Process, Server, until
from tests.service.support import finished, submit

ROOT = Path(__file__).parents[2]
COMPOSE = (ROOT / "docker-compose.yml").read_text()


@pytest.fixture
def services():
    return yaml.safe_load(COMPOSE)["services"]


def test_no_secret_has_a_default_and_only_the_web_port_is_published(services):
    assert set(re.findall(r"\$\{\w+_PASSWORD(..)", COMPOSE)) == {":?"}
    assert [name for name, service in services.items() if "ports" in service] == ["web"]
    assert "container_name" not in services["worker"], "it could not be scaled"


def test_whatever_is_waited_for_has_a_health_check(services):
    assert {name for name, service in services.items() if "healthcheck" not in service} == {"migrate"}
    assert all(name in services for service in services.values() for name in service.get("depends_on", {}))
    volumes = {mount.partition(":")[0] for service in services.values() for mount in service.get("volumes", [])}
    assert volumes == set(yaml.safe_load(COMPOSE)["volumes"])


def test_the_image_is_given_all_that_the_wheel_needs_and_is_not_root():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    wheel = project["tool"]["hatch"]["build"]["targets"]["wheel"]
    needed = [*wheel["packages"], *wheel["force-include"], project["project"]["readme"], "constraints.txt"]
    allowed = re.findall(r"^!(.+)", (ROOT / ".dockerignore").read_text(), re.MULTILINE)
    assert {path.partition("/")[0] for path in needed} <= set(allowed)
    assert re.findall(r"^USER (\S+)", (ROOT / "Dockerfile").read_text(), re.MULTILINE)[-1] not in ("0", "root")


def test_its_commands_run_as_plain_processes(services, tmp_path, postgres, redis):
    postgres.new_database(services["postgres"]["environment"]["POSTGRES_DB"])
    passwords = {"POSTGRES_PASSWORD": postgres.password, "REDIS_PASSWORD": redis.password}

    def here(text):
        text = re.sub(r"\$\{(\w+):\?[^}]*\}", lambda match: passwords[match[1]], text)
        for there, port in (("postgres:5432", postgres.port), ("redis:6379", redis.port)):
            text = text.replace(there, f"127.0.0.1:{port}")
        return text

    def environment(name):
        return {setting: here(value) for setting, value in services[name]["environment"].items()}

    migrate = Process(tmp_path / "migrate", environment=environment("migrate"))
    assert migrate.run(*services["migrate"]["command"]).returncode == 0
    web = Server(tmp_path / "web", environment=environment("web"))
    web.arguments = [{"0.0.0.0": "127.0.0.1", "8000": "0"}.get(word, word) for word in services["web"]["command"]]
    worker = Process(tmp_path / "worker", *services["worker"]["command"], environment=environment("worker"))
    worker_check = services["worker"]["healthcheck"]["test"][2:]
    assert worker.run(*worker_check).returncode == 1
    with web, worker:
        web_check = [word.replace("http://127.0.0.1:8000", web.url) for word in services["web"]["healthcheck"]["test"]]
        subprocess.run([sys.executable, *web_check[2:]], check=True, env={"no_proxy": "*"})
        until(lambda: worker.run(*worker_check).returncode == 0)
        web.run("users", "add", "ana@example.com", "--password-stdin", stdin="a long password")
        with web.client(web.run("keys", "create", "ana@example.com").stdout.strip()) as client:
            job = finished(client, submit(client))
    assert f"job={job['id']} Succeeded" in worker.log
    assert (web.popen.returncode, worker.popen.returncode) == (0, 0)
