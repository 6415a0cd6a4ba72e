"""Draining a backlog into labels in memory, beside kafka-python's fetching and parsing alone."""

import json
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path
from tempfile import mkdtemp

from kafka import KafkaConsumer, TopicPartition

from benchmarks.servers.changes import CHANGES_IN_A_RECORD, plain_records, plugin_records, send
from benchmarks.servers.figures import at_least, show
from benchmarks.servers.stage import METHODS, Stage
from stoc.config import Config, FileSettings
from stoc.pipeline.feed import Feed
from stoc.pipeline.follower import Follower
from stoc.pipeline.sources import open_source
from stoc.pipeline.state.checkpointer import Checkpointer
from stoc.pipeline.state.recorder import Recorder
from stoc.service.service import Service
from stoc_core.engine.engine import Engine
from stoc_core.runtime.progress import silent
from stoc_streaming.checkpoint.folder import StateFolder
from stoc_streaming.consumer import ChangeConsumer
from stoc_streaming.settings import KafkaSettings

TARGET = 0.5
BARE_ROUNDS = 2


def drain_bare(brokers: list[str], topic: str, record_count: int) -> float:
    with closing(KafkaConsumer(bootstrap_servers=brokers, max_poll_records=2000)) as consumer:
        consumer.assign([TopicPartition(topic, 0)])
        consumer.seek(TopicPartition(topic, 0), 0)
        began = time.perf_counter()
        while record_count:
            for records in consumer.poll(1000).values():
                record_count -= len([json.loads(record.value) for record in records])
        return time.perf_counter() - began


def drain(engine: Engine, config: Config, change_count: int) -> float:
    """As the service does, with its journal of labels, but with no writes to Neo4j."""
    service, folder = Service(config), StateFolder(config.state_dir)
    health, metrics = service.health, service.metrics
    with ExitStack() as cleanup:
        cleanup.callback(folder.close)
        # With no Kafka in its configuration, a source takes our records for the plugin's.
        source = open_source(config.model_copy(update={"kafka": None}), cleanup, health.warn)
        consumer = ChangeConsumer(config.kafka, service.decoder, from_start=True)
        feed = Feed(cleanup.enter_context(closing(consumer)), source.numbering)
        checkpointer = Checkpointer(folder, config.checkpoint_seconds, metrics)
        follower = Follower(
            engine, source, feed, None, service.inbox, health, metrics, checkpointer
        )
        follower.recorder = Recorder(folder, health, metrics)
        follower.recorder.follow(engine, None)
        began = time.perf_counter()
        follower.catch_up((), None, silent)
        seconds = time.perf_counter() - began
    assert (follower.applied, follower.rereads) == (change_count, 0), health.warnings
    return seconds


def measure(stage: Stage) -> bool:
    nodes, edges = stage.files
    files, neo4j = FileSettings(nodes=nodes, edges=edges), stage.neo4j.settings
    print(" One plain change in a record, taken at its word")
    plain = _measure(stage, "plain", plain_records, {"files": files})
    print(f" The plugin's records of {CHANGES_IN_A_RECORD} changes, with Neo4j to settle doubts")
    return _measure(stage, "captured", plugin_records, {"neo4j": neo4j}) and plain


def _measure(
    stage: Stage, topic: str, encode: Callable[[Stage, int], list[bytes]], source: dict
) -> bool:
    count = stage.generated.node_count // 2
    stage.create_topic(topic)
    send(stage.brokers, topic, records := encode(stage, count))
    bare = min(drain_bare(stage.brokers, topic, len(records)) for _ in range(BARE_ROUNDS))
    show("kafka-python and json", f"{count / bare:9,.0f} changes a second")

    kafka, verdicts = KafkaSettings(bootstrap_servers=stage.brokers, topics=(topic,)), []
    for method in METHODS:
        state = Path(mkdtemp(dir=stage.folder))
        config = Config(state_dir=state, graph=stage.selection, kafka=kafka, **source)
        seconds = drain(engine := stage.engine(method), config, count)
        rate = f"{count / seconds:9,.0f} changes a second"
        runs = engine.labelings["community"].fresh_runs - 1
        show(f"Into the labels of {method}", f"{rate}, with {runs} fresh runs")
        verdicts.append(at_least(f"{method} / bare", bare / seconds, TARGET))
    return all(verdicts)
