import json
import socket
import threading
import time
from contextlib import ExitStack

import pytest
from kafka import TopicPartition, codec

from stoc.demo.servers.kafka import LocalKafka
from stoc_core.errors import ServerError, UnreachableError
from tests.changes import DeleteNode, NodeGone, NodeState
from tests.streaming.clients import (
    PATIENCE,
    Clients,
    Polled,
    catch_up,
    deletes,
    keys_of,
    poll,
    poll_until,
    record,
)
from tests.streaming.formats import Node, created, deleted, encode


def test_a_missing_topic_is_made_and_changes_arrive_in_order(clients, topic):
    consumer = clients.consumer()
    assert (consumer.positions(), consumer.ordered, consumer.lag()) == ({(topic, 0): 0}, True, 0)
    assert poll(consumer, 0, 10) == Polled()
    keys = [str(number) for number in range(3000)]
    clients.producer().send(deletes(*keys))
    assert catch_up(consumer) == Polled([DeleteNode(key) for key in keys])


def test_the_position_is_fixed_at_construction(clients):
    producer = clients.producer()
    producer.send(deletes("before"))
    at_end, from_start = clients.consumer(), clients.consumer(from_start=True)
    producer.send(deletes("after"))
    assert keys_of(catch_up(at_end)) == ["after"]
    assert keys_of(catch_up(from_start)) == ["before", "after"]


def test_the_limit_counts_records_and_lag_what_is_left(clients, topic):
    consumer, producer = clients.consumer(), clients.producer()
    for key in "abcde":
        producer.send(deletes(key))
    assert keys_of(poll(consumer, PATIENCE, 2)) == ["a", "b"]
    assert (consumer.positions(), consumer.lag()) == ({(topic, 0): 2}, 3)
    assert keys_of(catch_up(consumer, limit=1)) == ["c", "d", "e"]
    assert consumer.lag() == 0


def test_bad_messages_are_set_aside_and_tombstones_ignored(clients, topic):
    consumer, raw = clients.consumer(), clients.raw_producer(compression_type="gzip")
    mixed = json.dumps([{"op": "merge"}, *deletes("b")]).encode()
    for value in (record("a"), b"{", None, b"\xff", mixed, record("c")):
        raw.send(topic, value, key=b"key")
    raw.flush()
    batch = catch_up(consumer)
    assert keys_of(batch) == ["a", "b", "c"]
    assert [bad[:3] for bad in batch.rejected] == [(topic, 0, 1), (topic, 0, 3), (topic, 0, 4)]
    assert "Unknown op 'merge'" in batch.rejected[2].reason


def test_only_committed_transactions_arrive_and_positions_pass_their_markers(clients, topic):
    consumer, raw = clients.consumer(), clients.raw_producer(transactional_id=topic)
    raw.init_transactions()
    for key, finish in [("kept", raw.commit_transaction), ("dropped", raw.abort_transaction)]:
        raw.begin_transaction()
        raw.send(topic, record(key)).get(PATIENCE)
        finish()
    batch = poll_until(consumer, lambda _: consumer.positions() == {(topic, 0): 4}, limit=1)
    assert keys_of(batch) == ["kept"]
    assert (consumer.end_offsets(), consumer.lag()) == (consumer.positions(), 0)


def test_all_partitions_of_all_topics_are_read(clients, topic):
    clients.admin().create_topics({topic: {"num_partitions": 3}}, wait_for_metadata=True)
    clients.settings = clients.settings.model_copy(update={"topics": (topic, f"{topic}.more")})
    consumer, raw = clients.consumer(), clients.raw_producer()
    for number, (name, partition) in enumerate(consumer.positions()):
        raw.send(name, record(number), partition=partition).get(PATIENCE)
    assert sorted(keys_of(catch_up(consumer))) == ["0", "1", "2", "3"]
    assert not consumer.ordered


@pytest.mark.parametrize(("from_start", "expected"), [(False, ["c"]), (True, ["b", "c"])])
def test_expired_offsets_are_a_gap(clients, topic, from_start, expected):
    consumer, producer = clients.consumer(from_start=from_start), clients.producer()
    producer.send(deletes("a"))
    producer.send(deletes("b"))
    clients.admin().delete_records({TopicPartition(topic, 0): 1})
    assert poll(consumer, PATIENCE, 10) == Polled(gap=True)
    producer.send(deletes("c"))
    assert catch_up(consumer) == Polled([DeleteNode(key) for key in expected])


def test_a_new_topic_of_the_same_name_is_a_gap_though_its_offsets_fit(clients, topic):
    clients.producer().send(deletes("old"))
    consumer, admin = clients.consumer(), clients.admin()
    admin.delete_topics([topic])
    while topic in admin.list_topics():
        time.sleep(0.05)
    producer = clients.producer()
    producer.send(deletes("missed"))
    assert consumer.end_offsets() != consumer.positions()
    assert poll(consumer, PATIENCE, 10) == Polled(gap=True)
    producer.send(deletes("new"))
    assert catch_up(consumer) == Polled([DeleteNode("new")])


def test_a_deleted_topic_is_made_again(clients, topic):
    consumer = clients.consumer()
    clients.admin().delete_topics([topic])
    assert poll(consumer, PATIENCE, 10) == Polled(gap=True)
    assert consumer.end_offsets() == consumer.positions() == {(topic, 0): 0}


def test_added_partitions_are_a_gap(clients, topic):
    consumer = clients.consumer()
    clients.admin().create_partitions({topic: 2})
    assert poll(consumer, PATIENCE, 10) == Polled(gap=True)
    assert (consumer.positions(), consumer.ordered) == ({(topic, 0): 0, (topic, 1): 0}, False)


@pytest.mark.parametrize("by", ["broker", "producer"])
@pytest.mark.parametrize("compression", ["gzip", "lz4", "snappy", "zstd"])
def test_compressed_topics_are_read(clients, topic, compression, by):
    configs = {"compression.type": compression if by == "broker" else "producer"}
    clients.admin().create_topics({topic: {"configs": configs}}, wait_for_metadata=True)
    consumer = clients.consumer()
    raw = clients.raw_producer(compression_type=compression if by == "producer" else None)
    keys = [f"{number:050}" for number in range(2000)]
    raw.send(topic, json.dumps(deletes(*keys)).encode()).get(PATIENCE)
    assert catch_up(consumer) == Polled([DeleteNode(key) for key in keys])


def test_a_missing_codec_is_named(clients, topic, monkeypatch):
    compressed = {topic: {"configs": {"compression.type": "lz4"}}}
    clients.admin().create_topics(compressed, wait_for_metadata=True)
    monkeypatch.setattr(codec, "lz4", None)  # as after a failed import
    consumer = clients.consumer()
    clients.producer().send(deletes("a"))
    for _ in range(2):
        with pytest.raises(ServerError, match=r"pip install 'kafka-python\[lz4\]'"):
            poll(consumer, PATIENCE, 10)


def test_each_partition_keeps_its_order_whatever_its_format(clients, topic):
    clients.admin().create_topics({topic: {"num_partitions": 2}}, wait_for_metadata=True)
    clients.settings = clients.settings.model_copy(update={"topics": (topic, f"{topic}.more")})
    consumer, raw = clients.consumer(), clients.raw_producer()
    formats = ["extended-full-change-envelope", "compact-diff-entity-prefix", "streams-compacted"]
    for number, (name, partition) in enumerate(consumer.positions()):
        node = Node(number, ("Person",), {"id": number})
        for value, key in encode([created(node), deleted(node)], formats[number]):
            raw.send(name, value, key=key, partition=partition).get(PATIENCE)
    batch = catch_up(consumer)
    for number in range(3):
        kinds = [type(event) for event in batch.changes if event.node.number == number]
        assert kinds == [NodeState, NodeGone]
    assert batch.rejected == []


def test_a_topic_that_the_broker_will_not_create_is_named(clients, topic):
    clients.consumer()
    colliding = topic.replace(".", "_")  # Kafka keeps no two names that differ only so
    clients.settings = clients.settings.model_copy(update={"topics": (colliding,)})
    with pytest.raises(ServerError, match=f"'{colliding}' does not exist, and the broker refused"):
        clients.consumer()


def test_an_unreachable_server_is_named_and_leaves_no_thread():
    with socket.socket() as bound, ExitStack() as stack:
        bound.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{bound.getsockname()[1]}"
        clients, threads = Clients(stack, [address], "changes"), set(threading.enumerate())
        with pytest.raises(UnreachableError, match=f"{address} does not answer. Start it"):
            clients.consumer(timeout=0.3)
        assert set(threading.enumerate()) <= threads


@pytest.mark.thorough
@pytest.mark.server
def test_consumption_resumes_after_an_outage(tmp_path, topic):
    with ExitStack() as stack:
        broker = stack.enter_context(LocalKafka(tmp_path))
        clients = Clients(stack, broker.bootstrap_servers, topic)
        consumer, idle = clients.consumer(timeout=3), clients.consumer()
        clients.producer().send(deletes("before"))
        assert keys_of(catch_up(consumer)) == ["before"]

        broker.stop()
        assert poll_until(consumer, lambda _: consumer.problem) == Polled()
        assert broker.bootstrap_servers[0] in consumer.problem
        with pytest.raises(UnreachableError):
            consumer.end_offsets()

        broker.start()
        clients.producer(timeout=PATIENCE).send(deletes("after"))
        resumed = poll_until(consumer, lambda batch: batch.changes and not consumer.problem)
        assert resumed == Polled([DeleteNode("after")])
        assert keys_of(catch_up(idle)) == ["before", "after"]
