"""Draining a backlog into labels in memory, beside kafka-python's fetching and parsing alone."""

import json
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path
from tempfile import mkdtemp
from unittest.mock import patch

from kafka import KafkaConsumer, TopicPartition

from benchmarks.servers.changes import CHANGES_IN_A_RECORD, plain_records, plugin_records, send
from benchmarks.servers.figures import at_least, show
from benchmarks.servers.stage import METHODS, Stage
from stoc.config import Config, FileSettings
from stoc.ingest.numbering import Numbering
from stoc.pipeline.pipeline import Pipeline
from stoc.pipeline.state.recorder import Recorder
from stoc.service.service import Service
from stoc.sources.feeds.kafka import KafkaFeed
from stoc.sources.files.source import FileSource
from stoc.sources.neo4j import Neo4jSource
from stoc_core.engine.engine import Engine
from stoc_cypher.database import Database
from stoc_streaming.checkpoint.folder import StateFolder
from stoc_streaming.consumer import ChangeConsumer
from stoc_streaming.dead_letters import DeadLetters
from stoc_streaming.settings import KafkaSettings

TARGETS = {"stoc": 0.5, "blend": 0.2}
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
    health, memory, metrics = service.instance.health, service.instance.memory, service.metrics
    with ExitStack() as cleanup:
        keep = cleanup.enter_context
        cleanup.callback(folder.close)
        if config.neo4j:
            source = Neo4jSource(config, keep(Database(config.neo4j)), health.warn)
            # With no plugin to ask, it takes our records for the plugin's.
            numbering = Numbering(config.neo4j.database, lambda: None)
        else:
            source, numbering = FileSource(config.files, memory), None
        consumer = keep(
            closing(ChangeConsumer(config.kafka, service.instance.decoder, from_start=True))
        )
        letters = keep(closing(DeadLetters(config.kafka, config.state_dir, lambda _: None)))
        feed = KafkaFeed(consumer, letters, numbering, health)
        recorder = Recorder(folder, health, metrics)
        recorder.follow(engine, None)
        parts = service.inbox, recorder, service.instance.checkpointer, health, memory, metrics
        pipeline = Pipeline(engine, source, feed, *parts)
        for background in (pipeline.retuner, service.instance.checkpointer):
            keep(patch.object(background, "start_if_due"))
        end, began = feed.bookmark(), time.perf_counter()
        while not end.is_passed():
            pipeline.step()
        seconds = time.perf_counter() - began
    assert (pipeline.applied, pipeline.rereads) == (change_count, 0), health.warnings
    return seconds


def measure(stage: Stage) -> bool:
    nodes, edges = stage.files
    files, neo4j = FileSettings(nodes=nodes, edges=edges), stage.neo4j.settings
    print(" One plain change in a record, taken at its word")
    plain = _measure(stage, "plain", plain_records, {"files": files})
    print(f" The plugin's records of {CHANGES_IN_A_RECORD} changes, with Neo4j to read from")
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
        verdicts.append(at_least(f"{method} / bare", bare / seconds, TARGETS[method]))
    return all(verdicts)
