"""TLS and SASL, against a broker that demands a login and a client certificate."""

from contextlib import ExitStack

import pytest

from stoc.demo.servers.kafka import LocalKafka
from stoc.demo.servers.releases import KAFKA
from stoc_core.errors import InputError, ServerError, UnreachableError
from stoc_streaming.security import security_options
from stoc_streaming.settings import KafkaSettings
from tests.servers import require
from tests.streaming.clients import Clients, catch_up, deletes, keys_of

LOGIN = {"security_protocol": "sasl_ssl", "sasl_username": "stoc", "sasl_password": "s3cret"}


@pytest.fixture(scope="module")
def broker(tmp_path_factory, certificates):
    require(KAFKA)
    home = tmp_path_factory.mktemp("kafka")
    certificate = certificates["ssl_certfile"].read_text()
    (home / "trust.pem").write_text(certificate)
    (home / "keys.pem").write_text(certificates["ssl_keyfile"].read_text() + certificate)
    config = {
        "listener.security.protocol.map": "PLAINTEXT:SASL_SSL,CONTROLLER:PLAINTEXT",
        "inter.broker.listener.name": "PLAINTEXT",
        "sasl.enabled.mechanisms": "PLAIN",
        "sasl.mechanism.inter.broker.protocol": "PLAIN",
        "listener.name.plaintext.ssl.client.auth": "required",
        "listener.name.plaintext.plain.sasl.jaas.config": (
            "org.apache.kafka.common.security.plain.PlainLoginModule required "
            'username="stoc" password="s3cret" user_stoc="s3cret";'
        ),
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": "keys.pem",
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": "trust.pem",
    }
    with LocalKafka(home, config=config) as server:
        yield server


@pytest.fixture
def secured(broker, certificates, topic):
    with ExitStack() as stack:
        yield lambda **other: Clients(
            stack, broker.bootstrap_servers, topic, **LOGIN | certificates | other
        )


@pytest.mark.server
def test_changes_travel_with_a_login_and_certificates(secured):
    clients = secured()
    consumer = clients.consumer(timeout=30)
    clients.producer(timeout=30).send(deletes("a"))
    assert keys_of(catch_up(consumer)) == ["a"]


@pytest.mark.server
def test_a_wrong_password_is_suspected_and_not_shown(secured):
    with pytest.raises(ServerError, match=r"refuses this client.*sasl_password") as refusal:
        secured(sasl_password="wr0ng").consumer(timeout=2)
    assert "wr0ng" not in str(refusal.value)


@pytest.mark.parametrize("unset", [["ssl_cafile"], ["ssl_certfile", "ssl_keyfile"]])
@pytest.mark.server
def test_a_failed_handshake_points_to_the_certificates(secured, unset):
    with pytest.raises(UnreachableError, match="ssl_cafile, ssl_certfile"):
        secured(**dict.fromkeys(unset)).consumer(timeout=1)


@pytest.mark.parametrize("name", ["ssl_cafile", "ssl_certfile"])
def test_a_missing_or_unreadable_certificate_is_named(tmp_path, name):
    (tmp_path / "store.jks").write_bytes(b"\xfe\xed\xfe\xed")
    for file in ("absent.pem", "store.jks"):
        with pytest.raises(InputError, match=f"Cannot use {name} .*{file}.*PEM"):
            security_options(KafkaSettings(security_protocol="SSL", **{name: tmp_path / file}))


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (LOGIN | {"sasl_password": ""}, "needs sasl_username and sasl_password"),
        (LOGIN | {"security_protocol": "SSL"}, "SASL login needs security_protocol"),
        (LOGIN | {"sasl_mechanism": "GSSAPI"}, "SCRAM-SHA-512"),
        (LOGIN | {"ssl_keyfile": "key.pem"}, "needs ssl_certfile"),
        ({"ssl_cafile": "ca.pem"}, "certificates need security_protocol"),
        ({"schema_registry_url": "http://me:s3cret@localhost"}, "holds credentials"),
        ({"schema_registry_url": "localhost:8081"}, "write it like"),
    ],
)
def test_settings_that_do_not_fit_are_refused_without_showing_a_secret(given, words):
    with pytest.raises(InputError, match=words) as refusal:
        KafkaSettings.parse(given, "kafka")
    assert "s3cret" not in str(refusal.value)
