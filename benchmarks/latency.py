"""From a commit to its label in Neo4j, beside a bare relay through the same plugin and Kafka.

python -m benchmarks.latency [--nodes N] [--commits C]

Each commit adds a node with one edge. The relay only reads the record and sets a property.
"""

import argparse
import json
import multiprocessing
import sys
import tempfile
import time
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from statistics import median, quantiles

import numpy as np
from kafka import KafkaAdminClient, KafkaConsumer, TopicPartition
from neo4j import GraphDatabase, Query, Session

from benchmarks.graphs import Generated, generate
from stoc import jar
from stoc.demo.service import DemoService
from stoc.servers import LocalKafka, LocalNeo4j
from stoc_cypher.database import TAG, Database
from stoc_cypher.editing import GraphEditor, Link, Node

TARGET = 5
TOPIC = "stoc.changes"
WARM_UP = 300
PAUSE = 0.05
"""Between commits, so that each finds a quiet system."""
PATIENCE = 30

COMMIT = """
MATCH (old:Person {id: $old}) CREATE (old)-[:KNOWS]->(new:Person) SET new = properties(old)
SET new.id = $new REMOVE new.community RETURN elementId(new)
"""
READ = "MATCH (n) WHERE elementId(n) = $element RETURN n.community"
WRITE = "MATCH (n) WHERE elementId(n) = $element SET n.community = 0"


def relay(uri: str, auth: tuple[str, str], brokers: list[str], listening) -> None:
    consumer = KafkaConsumer(bootstrap_servers=brokers, retry_backoff_ms=5)
    consumer.assign([TopicPartition(TOPIC, 0)])
    consumer.position(TopicPartition(TOPIC, 0))
    driver = GraphDatabase.driver(uri, auth=auth, telemetry_disabled=True)
    with driver.session(database="neo4j") as session:
        listening.set()
        for record in consumer:
            for change in json.loads(record.value)["changes"]:
                if change["op"] == "node":
                    session.run(Query(WRITE, metadata=TAG), element=change["element"]).consume()


def load(server: LocalNeo4j, generated: Generated) -> None:
    columns = {name: column.to_pylist() for name, column in generated.columns.items()}
    nodes = (
        Node(str(row), ("Person",), {name: column[row] for name, column in columns.items()})
        for row in range(generated.node_count)
    )
    links = (Link(str(source), str(target), "KNOWS") for source, target in generated.ends.tolist())
    with Database(server.settings) as database:
        GraphEditor(database, ["Person"]).load(nodes, links, lambda _: None)


def delays(session: Session, name: str, node_count: int, commits: int) -> list[float]:
    measured = []
    for turn, old in enumerate(
        np.random.default_rng(0).integers(node_count, size=WARM_UP + commits)
    ):
        [element] = session.run(COMMIT, old=str(old), new=f"{name} {turn}").value()
        committed = time.perf_counter()
        while session.run(READ, element=element).value() == [None]:
            if time.perf_counter() > committed + PATIENCE:
                raise TimeoutError(f"The {name} wrote no label")
        measured.append(time.perf_counter() - committed)
        time.sleep(PAUSE)
    return measured[WARM_UP:]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nodes", type=int, default=100_000)
    parser.add_argument("--commits", type=int, default=300)
    given = parser.parse_args()

    with tempfile.TemporaryDirectory() as name, ExitStack() as cleanup:
        folder = Path(name)
        running = cleanup.enter_context(ExitStack())
        service = DemoService(folder, running)
        brokers = cleanup.enter_context(LocalKafka(folder / "kafka")).bootstrap_servers
        with closing(KafkaAdminClient(bootstrap_servers=brokers)) as admin:
            admin.create_topics({TOPIC: {"num_partitions": 1}})
        settings = {"kafka.bootstrap_servers": brokers[0], "service.url": service.address}
        install = partial(jar.install, settings=settings)
        server = cleanup.enter_context(LocalNeo4j(folder / "neo4j", customize=install))
        load(server, generate(given.nodes, 5 * given.nodes))
        auth = server.user, server.password
        driver = GraphDatabase.driver(server.uri, auth=auth, telemetry_disabled=True)
        session = cleanup.enter_context(cleanup.enter_context(driver).session(database="neo4j"))

        # The service goes first, so that the relay has the warmer servers.
        with running:
            service.start(
                {
                    "neo4j": {"uri": server.uri, "user": server.user, "password": server.password},
                    "graph": {"key": "id"},
                    "kafka": {"bootstrap_servers": brokers},
                }
            )
            ours = delays(session, "service", given.nodes, given.commits)

        context = multiprocessing.get_context("spawn")
        listening = context.Event()
        peer = context.Process(target=relay, args=(server.uri, auth, brokers, listening))
        peer.start()
        cleanup.callback(peer.kill)
        listening.wait(PATIENCE)
        bare = delays(session, "relay", given.nodes, given.commits)

    for title, times in (("Bare relay", bare), ("stoc", ours)):
        middle, ninetieth = median(times) * 1e3, quantiles(times, n=10)[-1] * 1e3
        print(f"{title:11} median {middle:5.1f} ms, 90th percentile {ninetieth:5.1f} ms")
    ratio = median(ours) / median(bare)
    print(f"Ratio of medians {ratio:.2f} (target: {TARGET})")
    return 0 if ratio <= TARGET else 1


if __name__ == "__main__":
    sys.exit(main())
