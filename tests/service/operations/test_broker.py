"""Which Redis is reached, and on what terms. Its faults under running workers are in test_cluster.py."""

import pytest
from redis import Redis as Client

from nostradamus import InputError
from nostradamus_backend.settings import Settings
from nostradamus_worker import broker
from tests.servers import until
from tests.stores import Redis, installed


@pytest.fixture(scope="module")
def redis():
    with installed(), Redis(tls=True) as store:
        yield store


@pytest.mark.parametrize(
    ("host", "query", "trusted"),
    [
        ("127.0.0.1", "", False),
        ("127.0.0.1", "?ssl_ca_certs={}", True),
        ("localhost", "?ssl_ca_certs={}", False),  # not the name on the certificate
        ("localhost", "?ssl_ca_certs={}&ssl_check_hostname=false", True),
        ("127.0.0.1", "?ssl_cert_reqs=none", True),
        ("127.0.0.1", "?ssl_cert_reqs=CERT_NONE", True),
    ],
)
def test_the_certificate_is_verified_unless_the_address_says_not_to(redis, host, query, trusted):
    app = broker.celery_app(f"rediss://:{redis.password}@{host}:{redis.tls_port}/0{query.format(redis.certificate)}")
    if trusted:
        assert broker.problem(app) is None
    else:
        assert "ssl_cert_reqs=none" in broker.problem(app)


def test_a_mistyped_tls_option_is_refused_at_the_start(monkeypatch):
    monkeypatch.setenv("NOSTRADAMUS_BROKER_URL", "rediss://localhost/0?ssl_cert_reqs=no")
    with pytest.raises(InputError, match="required, optional or none"):
        Settings.load()


@pytest.mark.parametrize(
    "name", ["BROKER_URL", "BROKER_READ_URL", "BROKER_WRITE_URL", "RESULT_BACKEND", "CONFIG_MODULE", "LOADER"]
)
def test_another_program_s_celery_variables_are_ignored(redis, monkeypatch, caplog, name):
    other = redis.url.removesuffix("0") + "1"
    redis.client.flushall()
    monkeypatch.setenv(f"CELERY_{name}", other)
    app = broker.celery_app(redis.url)
    with broker.Publisher(app) as publisher:
        publisher.wake(1)
        until(lambda: redis.client.llen(broker.QUEUE), seconds=10)
    assert (app.connection_for_read().virtual_host, app.conf.result_backend) == ("0", None)
    assert Client.from_url(other).dbsize() == 0
    assert f"CELERY_{name}" in caplog.text


def test_the_first_wake_up_after_a_restart_of_redis_arrives(redis):
    with broker.Publisher(broker.celery_app(redis.url)) as publisher:
        for _ in range(2):
            redis.stop()
            redis.start()
            publisher.wake(1)
            until(lambda: redis.client.llen(broker.QUEUE), seconds=10)
