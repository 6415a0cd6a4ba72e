"""Clients that go on writing at random, whatever dies around them."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from random import Random

from neo4j.exceptions import DriverError

from tests.plugin.writers import try_to_commit
from tests.stoc.service.harness import eventually

CLIENTS = 4
KEYS = 600
"""Enough that a lost change is seldom overwritten before the next comparison."""
_PAUSE_SECONDS = 0.1

_POPULATE = """
UNWIND range(0, $keys - 1) AS id
CREATE (n:Thing:Person {id: id, age: id * 7 % 80, city: ['Oslo', 'Rome'][id / 9 % 2]})
WITH collect(n) AS nodes UNWIND range(0, $keys - 1) AS id UNWIND [1, 2 + id % 5] AS step
WITH nodes[id] AS a, nodes[(id + step) % $keys] AS b CREATE (a)-[:KNOWS]->(b)
"""


def populate(client):
    client.run("MATCH (n:Thing|Person) DETACH DELETE n")
    client.run("CREATE CONSTRAINT IF NOT EXISTS FOR (n:Thing) REQUIRE n.id IS UNIQUE")
    client.run(_POPULATE, keys=KEYS)


class Crowd:
    def __init__(self, client, seed):
        self._driver = client.driver
        self._commits = [0] * CLIENTS
        self._turns = [threading.Lock() for _ in range(CLIENTS)]
        self._closing = threading.Event()
        self._pool = ThreadPoolExecutor(CLIENTS)
        self._writing = [
            self._pool.submit(self._write, number, Random(f"{seed} {number}"))
            for number in range(CLIENTS)
        ]

    @property
    def commits(self):
        for writing in self._writing:
            if writing.done():
                writing.result()
        return sum(self._commits)

    def wait_for(self, commits):
        goal = self.commits + commits
        eventually(lambda: self.commits >= goal)

    @contextmanager
    def holding_still(self):
        for turn in self._turns:
            turn.acquire()
        try:
            yield
        finally:
            for turn in self._turns:
                turn.release()

    def close(self):
        self._closing.set()
        self._pool.shutdown()

    def _write(self, number, random):
        while not self._closing.wait(_PAUSE_SECONDS):
            with self._turns[number], suppress(DriverError), self._driver.session() as session:
                self._commits[number] += try_to_commit(session, random, KEYS)
