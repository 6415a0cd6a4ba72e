import sys
from contextlib import closing
from datetime import date

import pytest

from stoc_core.errors import InputError, ServerError, UnreachableError
from stoc_streaming.settings import KafkaSettings
from tests.changes import DeleteNode
from tests.streaming.clients import PATIENCE, Polled, catch_up, keys_of, poll_until, record
from tests.streaming.formats import Edge, Node, Point, created, deleted, encode, updated
from tests.streaming.reader import Reader
from tests.streaming.registry import Registry


@pytest.fixture
def registry(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with closing(Registry()) as registry:
        yield registry


def decoder_for(registry, **settings):
    return Reader("weight", KafkaSettings(schema_registry_url=f"{registry.url}/", **settings))


@pytest.mark.parametrize("name", ["extended-full-change-json", "compact-diff-change-json", "plain"])
def test_avro_reads_like_json_and_each_schema_is_fetched_once(registry, name):
    ada = Node(1, ("Person",), {"id": "ada", "born": date(1815, 12, 10), "tags": ["go"]})
    edge = Edge(5, ada, "KNOWS", Node(2, ("Person",), {"id": "bo"}), {"weight": 2.5})
    moved = ada.having(home=Point(0.1, 51.5, 4326))
    history = [created(ada), created(edge), updated(ada, moved), deleted(edge), deleted(moved)]
    decoder = decoder_for(registry)
    for value, _ in encode(history, name, constrained=True) * 2:
        [message] = decoder.decode(registry.avro(value))
        assert [message] == decoder.decode(value)
    assert len(registry.asked) == len(registry.schemas)


def test_what_no_registry_will_cure_is_a_fault_of_the_message(registry):
    decoder, good = decoder_for(registry), registry.avro(record("a"))
    for value, words in [
        (good[:-1], "does not fit the Avro schema 1"),
        (good + b"more", "does not fit the Avro schema 1"),
        (b"\0\0\0\0\x63\x02a", "has no schema 99"),
        (registry.register('syntax = "proto3";', "PROTOBUF") + b"\0\n\x01a", "is Protobuf"),
        (registry.register('"other.Type"') + b"\x02a", "not an Avro schema that stands alone"),
    ] * 2:
        messages, [fault] = decoder.sift(value)
        assert (messages, words in fault) == ([], True), fault
    assert len(registry.asked) == 4


def test_a_login_is_sent_and_never_shown(registry):
    registry.login, value = "reader:s3cret", registry.avro(record("a"))
    login = {"schema_registry_username": "reader", "schema_registry_password": "s3cret"}
    assert decoder_for(registry, **login).decode(value) == [DeleteNode("a")]
    with pytest.raises(ServerError, match="denies access") as refusal:
        decoder_for(registry, **login | {"schema_registry_password": "wr0ng"}).sift(value)
    assert "wr0ng" not in str(refusal.value)
    assert "s3cret" not in repr(KafkaSettings(**login))


def test_a_stopped_registry_is_named():
    with closing(Registry()) as registry:
        value = registry.avro(record("a"))
    with pytest.raises(UnreachableError, match=f"{registry.url} does not answer"):
        decoder_for(registry).sift(value)


def test_a_registry_without_the_extra_is_refused_at_the_start(registry, monkeypatch):
    monkeypatch.setitem(sys.modules, "fastavro", None)
    with pytest.raises(InputError, match="pip install fastavro"):
        decoder_for(registry)


@pytest.mark.slow
@pytest.mark.parametrize("failure", ["hang up", 503, 404])
def test_the_consumer_keeps_its_place_while_the_registry_fails(clients, topic, registry, failure):
    clients.settings = clients.settings.model_copy(update={"schema_registry_url": registry.url})
    consumer, raw = clients.consumer(), clients.raw_producer()
    registry.failure = failure
    for value in (record("a"), registry.avro(record("b")), record("c")):
        raw.send(topic, value)
    raw.flush(PATIENCE)
    assert poll_until(consumer, lambda _: len(registry.asked) > 1) == Polled([DeleteNode("a")])
    assert consumer.end_offsets() == {(topic, 0): 3}
    assert (consumer.positions(), consumer.lag()) == ({(topic, 0): 1}, 2)
    assert registry.url in consumer.problem

    registry.failure = None
    assert keys_of(catch_up(consumer)) == ["b", "c"]
    assert consumer.problem is None
