"""The server behind a real nginx."""

import re
import ssl

import httpx
import pytest

from tests.servers import Server
from tests.service.support import monthly, refusal
from tests.stores import Nginx, installed


@pytest.fixture
def nginx():
    with installed():
        proxy = Nginx()
    yield proxy
    proxy.__exit__()


@pytest.mark.parametrize(("auth", "status"), [(None, 403), ("none", 200)])
def test_a_bare_proxy_pass_lets_nobody_in_unless_that_is_asked_for(tmp_path, nginx, auth, status):
    with Server(tmp_path, auth=auth) as server:
        # HTTP/1.0 is the default of nginx before 1.29.7.
        location = f"location / {{ proxy_pass {server.url}; proxy_http_version 1.0; }}"
        nginx.configure(f"server {{ listen 127.0.0.1:{nginx.port}; {location} }}")
        nginx.start()
        address = f"http://127.0.0.1:{nginx.port}/api/v1/jobs"
        response = httpx.get(address, headers={"Host": "forecast.example.com"}, trust_env=False)
    assert response.status_code == status
    if status == 403:
        assert "NOSTRADAMUS_AUTH=none" in refusal(response, 403)


def test_the_documented_configuration(tmp_path, nginx, pytestconfig):
    [block] = re.findall(r"```nginx\n(.*?)```", (pytestconfig.rootpath / "docs/deployment.md").read_text(), re.S)
    public = f"https://127.0.0.1:{nginx.port}"
    account = {"email": "ana@example.com", "password": "a long password"}
    with Server(tmp_path, public_url=public) as server:
        here = {"listen 443": f"listen 127.0.0.1:{nginx.port}", "http://127.0.0.1:8000": server.url, "/etc/tls/": ""}
        for there, ours in here.items():
            assert there in block
            block = block.replace(there, ours)
        nginx.configure(block)
        nginx.start()
        server.run("users", "add", account["email"], "--password-stdin", stdin=account["password"])
        trust = ssl.create_default_context(cafile=nginx.certificate)
        with httpx.Client(base_url=public, verify=trust, headers={"Origin": public}, trust_env=False) as browser:
            refusal(browser.get("/api/v1/jobs"), 401)
            assert browser.get("/metrics").status_code == 403
            signed_in = browser.post("/api/v1/session", json=account).raise_for_status()
            assert "Secure" in signed_in.headers["set-cookie"]
            assert browser.get("/api/v1/jobs/").headers["location"] == f"{public}/api/v1/jobs"
            past_nginx_s_own_limit = {"file": ("a.csv", monthly() + b"\n" * 2**20)}
            token = {"X-CSRF-Token": signed_in.json()["csrf_token"]}
            browser.post(
                "/api/v1/datasets", files=past_nginx_s_own_limit, headers=token, timeout=120
            ).raise_for_status()
