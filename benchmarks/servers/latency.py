"""From a commit to its label in Neo4j on both feeds, beside a run of GDS Leiden and a bare relay.

Each commit adds a node with one edge. The service runs blend. The relay only reads the
plugin's record from Kafka, and sets a property.
"""

import json
import multiprocessing
import time
from functools import partial
from statistics import median, quantiles

import numba
import numpy as np
from kafka import KafkaConsumer, TopicPartition
from neo4j import Query, Session

from benchmarks.servers import gds
from benchmarks.servers.figures import at_least, at_most, cost_of, show
from benchmarks.servers.stage import TOPIC, Stage, connect
from stoc_cypher.database import TAG

SOONER_THAN_GDS = 300
TIMES_THE_RELAY = 5
DIRECT_TO_KAFKA = 1
TURNS = "direct", "kafka", "kafka", "direct"
"""The servers get warmer throughout, which favours neither feed in this order."""
WARM_UP = 100
COMMITS = 100
PAUSE = 0.05
"""Between commits, so that each finds a quiet system."""
PATIENCE = 60

COMMIT = """
MATCH (old:Person {id: $old}) CREATE (old)-[:KNOWS]->(new:Person)
SET new = old {.*, id: $new, community: null} RETURN elementId(new)
"""
READ = "MATCH (n) WHERE elementId(n) = $element RETURN n.community"
WRITE = "MATCH (n) WHERE elementId(n) = $element SET n.community = 0"


def relay(uri: str, auth: tuple[str, str], brokers: list[str], listening) -> None:
    consumer = KafkaConsumer(bootstrap_servers=brokers, retry_backoff_ms=5)
    consumer.assign([TopicPartition(TOPIC, 0)])
    consumer.position(TopicPartition(TOPIC, 0))
    with connect(uri, auth).session(database="neo4j") as session:
        listening.set()
        for record in consumer:
            for change in json.loads(record.value)["changes"]:
                if change["op"] == "node":
                    session.run(Query(WRITE, metadata=TAG), element=change["element"]).consume()


def delays(session: Session, name: str, node_count: int) -> list[float]:
    measured = []
    for turn, old in enumerate(
        np.random.default_rng(0).integers(node_count, size=WARM_UP + COMMITS)
    ):
        [element] = session.run(COMMIT, old=int(old), new=f"{name} {turn}").value()
        committed = time.perf_counter()
        while session.run(READ, element=element).value() == [None]:
            if time.perf_counter() > committed + PATIENCE:
                raise TimeoutError(f"The {name} wrote no label")
        measured.append(time.perf_counter() - committed)
        time.sleep(PAUSE)
    return measured[WARM_UP:]


def measure(stage: Stage) -> bool:
    server, count = stage.neo4j, stage.generated.node_count
    with stage.driver.session(database="neo4j") as session:
        # The services go first, so that their peers have the warmer servers.
        ours: dict[str, list[float]] = {feed: [] for feed in TURNS}
        for turn, feed in enumerate(TURNS):
            tables = {n: t for n, t in stage.following.items() if n != "kafka" or feed == "kafka"}
            with stage.serving("blend", tables):
                ours[feed] += delays(session, f"{feed} service {turn}", count)
        bare = _relay_delays(stage, session)
        rerun = partial(gds.run_leiden, session, numba.get_num_threads())
        leiden = min(cost_of(rerun, server.pid) for _ in range(2))

    show("GDS: project, run Leiden and write", leiden)
    for title, times in {
        "Bare relay": bare,
        **{f"stoc, {feed}": ours[feed] for feed in ours},
    }.items():
        middle, ninetieth = median(times) * 1e3, quantiles(times, n=10)[-1] * 1e3
        show(title, f"median {middle:5.1f} ms, 90th percentile {ninetieth:5.1f} ms")
    direct, kafka = median(ours["direct"]), median(ours["kafka"])
    verdicts = [
        at_least("GDS / stoc, direct", leiden.seconds / direct, SOONER_THAN_GDS),
        at_least("GDS / stoc, kafka", leiden.seconds / kafka, SOONER_THAN_GDS),
        at_most("stoc, kafka / relay", kafka / median(bare), TIMES_THE_RELAY),
        at_most("stoc, direct / stoc, kafka", direct / kafka, DIRECT_TO_KAFKA),
    ]
    return all(verdicts)


def _relay_delays(stage: Stage, session: Session) -> list[float]:
    server, context = stage.neo4j, multiprocessing.get_context("spawn")
    listening, auth = context.Event(), (server.user, server.password)
    peer = context.Process(target=relay, args=(server.uri, auth, stage.brokers, listening))
    peer.start()
    try:
        listening.wait(PATIENCE)
        return delays(session, "relay", stage.generated.node_count)
    finally:
        peer.kill()
