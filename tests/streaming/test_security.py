"""TLS and SASL, against a broker that demands a login and a client certificate."""

import json
import os
import time
from contextlib import ExitStack, closing, suppress

import pytest
from kafka import KafkaAdminClient
from kafka.admin import ACL, ACLOperation, ACLPermissionType, ResourcePattern, ResourceType
from kafka.net.sasl import get_sasl_mechanism

from stoc.demo.servers.kafka import LocalKafka
from stoc.demo.servers.releases import KAFKA
from stoc.setup.check import findings
from stoc.setup.check.brokers import count_partitions
from stoc.setup.check.events import check_events
from stoc_core.errors import InputError, ServerError, UnreachableError
from stoc_streaming.backlog import Rejected
from stoc_streaming.clients import open_client
from stoc_streaming.dead_letters import DeadLetters
from stoc_streaming.oauth import TokenProvider
from stoc_streaming.security import security_options
from stoc_streaming.settings import KafkaSettings
from tests.servers import require
from tests.stoc.service.harness import eventually, running_service
from tests.stoc.sinks.events.helpers import config_in
from tests.streaming.clients import Clients, catch_up, deletes, keys_of
from tests.streaming.identity import SECRET, running_provider, token_of

LOGIN = {"security_protocol": "sasl_ssl", "sasl_username": "stoc", "sasl_password": "s3cret"}
OAUTH = {"security_protocol": "SASL_SSL", "sasl_mechanism": "OAUTHBEARER"}
MSK = {"security_protocol": "SASL_SSL", "sasl_mechanism": "AWS_MSK_IAM"}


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
        "sasl.enabled.mechanisms": "PLAIN,OAUTHBEARER",
        "listener.name.plaintext.oauthbearer.sasl.jaas.config": (
            "org.apache.kafka.common.security.oauthbearer.OAuthBearerLoginModule required "
            'unsecuredLoginStringClaim_sub="broker";'
        ),
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "super.users": "User:stoc;User:ANONYMOUS",  # the latter is the controller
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


@pytest.fixture
def provider():
    with running_provider() as server:
        yield server


def oauth_login(provider, client="stoc", secret=SECRET):
    login = {"sasl_username": client, "sasl_password": secret}
    return OAUTH | login | {"sasl_oauth_token_url": provider.url}


@pytest.mark.server
def test_changes_travel_with_tokens(secured, provider, tmp_path):
    extras = {"sasl_oauth_scope": "kafka", "sasl_oauth_extensions": {"logicalCluster": "lkc-1"}}
    consumer = secured(**oauth_login(provider), **extras).consumer(timeout=30)
    (file := tmp_path / "token").write_text(f"{token_of('stoc')}\n")
    from_file = secured(**OAUTH, sasl_oauth_token_file=file, sasl_username="", sasl_password="")
    from_file.producer(timeout=30).send(deletes("a"))
    assert keys_of(catch_up(consumer)) == ["a"]
    assert provider.requests[0] == {"grant_type": "client_credentials", "scope": "kafka"}

    file.write_text(token_of("stoc", seconds=-2))
    with pytest.raises(ServerError, match=r"refuses this client.*sasl_oauth_token_file"):
        from_file.consumer(timeout=1)


def test_a_token_is_renewed_early_and_outlasts_its_provider(provider, monkeypatch):
    tokens, began = TokenProvider(KafkaSettings(**oauth_login(provider))), time.time()

    def requests_after(seconds):
        monkeypatch.setattr(time, "time", lambda: began + seconds)
        assert tokens.token()
        return len(provider.requests)

    assert [requests_after(seconds) for seconds in (0, 2000, 3000)] == [1, 1, 2]
    provider.is_down = True
    assert requests_after(6000) == 3
    with pytest.raises(ServerError, match="status 503"):
        requests_after(7000)


def test_a_refused_client_or_a_missing_token_is_named(provider, tmp_path):
    with pytest.raises(ServerError, match=r"401 \('invalid_client'\).*sasl_password") as refusal:
        security_options(KafkaSettings(**oauth_login(provider, secret="wr0ng")))
    assert "wr0ng" not in str(refusal.value)
    with pytest.raises(InputError, match=r"sasl_oauth_token_file .*absent: No such file"):
        security_options(KafkaSettings(**OAUTH, sasl_oauth_token_file=tmp_path / "absent"))


@pytest.mark.server
def test_the_acls_in_the_manual_are_needed_and_enough(secured, provider, topic, tmp_path):
    owner, letters = secured(), f"{topic}.dead"
    reader = secured(**oauth_login(provider, "reader"), dead_letter_topic=letters)

    def grant(operation, name):
        on = ResourcePattern(ResourceType.TOPIC, name)
        with closing(open_client(KafkaAdminClient, owner.settings, 30)) as admin:
            admin.create_acls([ACL("User:reader", "*", operation, ACLPermissionType.ALLOW, on)])

    def once_granted(attempt):
        def succeeds():
            with suppress(ServerError):
                return attempt()

        return eventually(succeeds, pause=0.1)

    with pytest.raises(ServerError, match="Grant this client the ACL Read"):
        reader.consumer(timeout=30)
    grant(ACLOperation.DESCRIBE, topic)
    grant(ACLOperation.CREATE, topic)
    consumer = once_granted(lambda: reader.consumer(timeout=30, from_start=True))
    owner.producer(timeout=30).send(deletes("a"))
    for attempt in (lambda: count_partitions(reader.settings), lambda: catch_up(consumer)):
        with pytest.raises(ServerError, match="Grant this client the ACL Read"):
            attempt()

    grant(ACLOperation.CREATE, letters)
    grant(ACLOperation.WRITE, letters)
    grant(ACLOperation.READ, topic)
    assert once_granted(lambda: count_partitions(reader.settings)) == {topic: 1}
    assert keys_of(catch_up(reader.consumer(timeout=30, from_start=True))) == ["a"]
    outcomes = []
    with closing(DeadLetters(reader.settings, tmp_path, outcomes.append)) as dead_letters:
        dead_letters.put([Rejected(topic, 0, 0, "Bad.", None, b"{")])
    assert outcomes == ["topic"]


@pytest.mark.server
@pytest.mark.thorough
def test_events_need_a_login_and_the_acl_write(secured, provider, topic, tmp_path):
    owner, login = secured().settings, secured(**oauth_login(provider, "writer")).settings
    config = config_in(tmp_path) | {"events": login.connection | {"topic": topic}}

    def grant(operation):
        on = ResourcePattern(ResourceType.TOPIC, topic)
        with closing(open_client(KafkaAdminClient, owner, 30)) as admin:
            admin.create_acls([ACL("User:writer", "*", operation, ACLPermissionType.ALLOW, on)])

    def finding():
        return findings.attempt(lambda: check_events(service.config.events))

    with running_service(config) as service:
        assert "denies access" in eventually(lambda: service.status()["events"]["problem"], 0.2)
        grant(ACLOperation.DESCRIBE)
        grant(ACLOperation.CREATE)
        eventually(lambda: "denies writing" in finding().text, 0.5)
        assert (service.status()["ready"], service.status()["events"]["published"]) == (True, 0)
        grant(ACLOperation.WRITE)
        eventually(lambda: service.status()["events"]["published"] == 25, 0.2)
        assert finding().verdict == "ok"


def test_a_login_to_msk_is_signed_with_the_credentials_of_aws(monkeypatch, tmp_path):
    """The SDK is left no place to look but the variables that are set here."""
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    for name in ("AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE", "BOTO_CONFIG"):
        monkeypatch.setenv(name, str(tmp_path / "absent"))
    settings = KafkaSettings(**MSK)
    with pytest.raises(InputError, match="Set AWS_DEFAULT_REGION"):
        security_options(settings)
    monkeypatch.setenv("AWS_DEFAULT_REGION", "eu-north-1")
    with pytest.raises(InputError, match="finds no AWS credentials"):
        security_options(settings)
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", "invented")
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "s3cret")
    options = security_options(settings)
    login = get_sasl_mechanism(options["sasl_mechanism"])(host="broker", **options).auth_bytes()
    key, _, *scope = json.loads(login)["x-amz-credential"].split("/")
    assert (key, scope) == ("invented", ["eu-north-1", "kafka-cluster", "aws4_request"])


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
        (LOGIN | OAUTH, "either sasl_oauth_token_url or sasl_oauth_token_file"),
        (LOGIN | OAUTH | {"sasl_oauth_token_file": "t"}, "takes no sasl_username"),
        (OAUTH | {"sasl_oauth_token_url": "https://login"}, "needs sasl_username"),
        (OAUTH | {"sasl_oauth_token_url": "https://me:s3cret@login"}, "holds credentials"),
        (OAUTH | {"sasl_oauth_extensions": {"a b": "c"}}, "a name of letters"),
        (LOGIN | {"sasl_oauth_scope": "kafka"}, 'need sasl_mechanism "OAUTHBEARER"'),
        ({"sasl_mechanism": "OAUTHBEARER", "sasl_oauth_token_file": "t"}, "SASL login needs"),
        (MSK | {"security_protocol": "SASL_PLAINTEXT"}, 'needs security_protocol "SASL_SSL"'),
        (LOGIN | MSK, "takes no sasl_username"),
        ({"ssl_cafile": "ca.pem"}, "certificates need security_protocol"),
        ({"schema_registry_url": "http://me:s3cret@localhost"}, "holds credentials"),
        ({"schema_registry_url": "localhost:8081"}, "write it like"),
    ],
)
def test_settings_that_do_not_fit_are_refused_without_showing_a_secret(given, words):
    with pytest.raises(InputError, match=words) as refusal:
        KafkaSettings.parse(given, "kafka")
    assert "s3cret" not in str(refusal.value)
