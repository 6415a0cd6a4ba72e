"""Small write transactions on a Neo4j with the plugin, beside one without.

python -m benchmarks.capture [--rounds R] [--transactions N] [--clients C] [--neo4j VERSION]
                             [--feed direct|kafka]
"""

import argparse
import multiprocessing
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from statistics import median
from time import perf_counter

from kafka import KafkaAdminClient
from neo4j import Driver, GraphDatabase

from stoc.demo.servers import LTS, LocalKafka, LocalNeo4j
from stoc.demo.servers.server import LOOPBACK, free_port
from stoc.setup import jar
from stoc.sources.feeds.direct.position import behind
from stoc.sources.feeds.direct.reader import Reader
from stoc_cypher.capture import Ring
from stoc_cypher.database import Database
from stoc_cypher.settings import Neo4jSettings

TARGET = 1.15
TOPIC = "stoc.changes"
WRITE = "CREATE (:Person {id: $id, city: 'Oslo', age: 36})-[:KNOWS {weight: 2}]->(:Person)"


def follow(settings: Neo4jSettings) -> None:
    """As the service reads the ring, but it lets the changes go."""
    ring = Ring(Database(settings), None)
    reader = Reader(ring, behind(ring.end()))
    while not reader.problem:
        reader.take(1, sys.maxsize)


def start_servers(folder: Path, version: str, feed: str, cleanup: ExitStack) -> list[Driver]:
    """Drivers for the Neo4j without the plugin, and for the one with it."""
    settings = {"service.url": f"http://{LOOPBACK}:{free_port()}"}
    if feed == "kafka":
        kafka = cleanup.enter_context(LocalKafka(folder / "kafka"))
        with closing(KafkaAdminClient(bootstrap_servers=kafka.bootstrap_servers)) as admin:
            admin.create_topics({TOPIC: {"num_partitions": 1}})
        settings |= {"kafka.bootstrap_servers": kafka.bootstrap_servers[0], "kafka.topic": TOPIC}
    drivers = []
    for name, customize in (("bare", None), ("plugin", partial(jar.install, settings=settings))):
        server = cleanup.enter_context(LocalNeo4j(folder / name, version, customize=customize))
        driver = GraphDatabase.driver(
            server.uri, auth=(server.user, server.password), telemetry_disabled=True
        )
        drivers.append(cleanup.enter_context(driver))
    if feed == "direct":
        follower = multiprocessing.get_context("spawn").Process(
            target=follow, args=[server.settings]
        )
        follower.start()
        cleanup.callback(follower.kill)
    return drivers


def seconds_to_commit(driver: Driver, transactions: int, clients: int) -> float:
    def commit(client: int) -> None:
        with driver.session(database="neo4j") as session:
            for number in range(client, transactions, clients):
                session.run(WRITE, id=number).consume()

    started = perf_counter()
    with ThreadPoolExecutor(clients) as pool:
        list(pool.map(commit, range(clients)))
    return perf_counter() - started


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=20, help="after as many to warm up")
    parser.add_argument("--transactions", type=int, default=1000, help="in a round")
    parser.add_argument("--clients", type=int, default=1)
    parser.add_argument("--neo4j", default=LTS)
    parser.add_argument("--feed", choices=["direct", "kafka"], default="direct")
    given = parser.parse_args()

    with tempfile.TemporaryDirectory() as folder, ExitStack() as cleanup:
        bare, plugin = start_servers(Path(folder), given.neo4j, given.feed, cleanup)
        times: dict[Driver, list[float]] = {bare: [], plugin: []}
        for turn in range(2 * given.rounds):
            for driver in (bare, plugin) if turn % 2 else (plugin, bare):
                times[driver].append(seconds_to_commit(driver, given.transactions, given.clients))
        [position] = plugin.execute_query("CALL stoc.capture.position()").records
        is_followed = given.feed == "kafka" or bool(multiprocessing.active_children())

    without, captured = times[bare][given.rounds :], times[plugin][given.rounds :]
    ratios = [ours / theirs for ours, theirs in zip(captured, without, strict=True)]
    expected = 3 * 2 * given.rounds * given.transactions
    complete = (position["next"], position["dropped"], position["problem"]) == (expected, 0, None)
    complete &= is_followed
    print(
        f"Without the plugin  {median(without) / given.transactions * 1e3:6.3f} ms a transaction\n"
        f"With the plugin     {median(captured) / given.transactions * 1e3:6.3f} ms a transaction\n"
        f"Ratio, median       {median(ratios):6.3f}  (target: {TARGET}; "
        f"rounds from {min(ratios):.2f} to {max(ratios):.2f})\n"
        f"All {expected:,} changes captured: {'yes' if complete else 'NO'}"
    )
    return 0 if complete and median(ratios) <= TARGET else 1


if __name__ == "__main__":
    sys.exit(main())
