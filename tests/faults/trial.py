"""A service under random writes, and the comparison that follows each fault."""

import os
import signal
import time
from contextlib import ExitStack, closing, suppress
from functools import partial
from random import Random

import httpx

from stoc.config import load_config
from stoc.demo.servers.server import LOOPBACK
from tests.faults.crowd import Crowd
from tests.faults.victim import Victim
from tests.plugin.rig import TOKEN
from tests.stoc.service.harness import PATIENCE, Running, eventually, groups_of, write_config
from tests.stoc.service.planted import STOC_LABELING
from tests.stoc.sinks.events.helpers import Poller, Subscriber

LONG_RUN = int(os.environ.get("STOC_TEST_KILLS", "0"))
GRAPH = {"node_labels": ["Person"], "relationship_types": ["KNOWS"]}
LABELINGS = {"community": STOC_LABELING, "segment": {"method": "blend"}}
_PAUSE_SECONDS = 0.15


class Trial:
    def __init__(self, server, kafka, folder, state_dir, key):
        self.server, self.kafka, self.random = server, kafka, Random(str(key))
        self.state_dir, self.log = state_dir, folder / "service.log"
        self.tables = server.tables | {
            "state_dir": self.state_dir,
            "checkpoint_seconds": 0.5,
            "graph": GRAPH | ({"key": key} if key else {}),
            "labelings": LABELINGS,
            "events": {"bootstrap_servers": kafka.bootstrap_servers, "topic": f"events.by.{key}"},
        }
        self.subscriber = Subscriber(kafka.bootstrap_servers, f"events.by.{key}")
        self._path = write_config(folder / "stoc.toml", self.tables)
        self._ids = {name: IdWatch(name) for name in LABELINGS}
        self._cleanup = cleanup = ExitStack()
        http = httpx.Client(
            base_url=f"http://{LOOPBACK}:{server.service_port}",
            headers={"Authorization": f"Bearer {TOKEN}", "Connection": "close"},
            timeout=PATIENCE + 10,
            trust_env=False,
        )
        self.service = Running(load_config(self._path), cleanup.enter_context(http))
        self.pollers = {
            name: Poller(partial(self.service.get, "moves", labeling=name)) for name in LABELINGS
        }
        self.neo4j = cleanup.enter_context(server.client())
        self.crowd = cleanup.enter_context(closing(Crowd(self.neo4j, key)))
        self.victim = self.start_seconds = None

    def close(self):
        if self.victim:
            self.victim.kill()
        self._cleanup.close()

    def following(self, feed):
        """The same service with this feed. The plugin sends to Kafka either way."""
        if self.status_once(lambda status: status["ready"])["feed"] != feed:
            self.victim.kill()
            tables = self.tables.items()
            write_config(self._path, {n: t for n, t in tables if n != "kafka" or feed == "kafka"})
            assert self.start()["feed"] == feed
            self.assert_nothing_lost()
        return self

    @property
    def event_losses(self):
        """The resets in Kafka, and the cursors that have expired."""
        resets = sum(event["kind"] == "reset" for event in self.subscriber.events)
        return resets, sum(poller.expiries for poller in self.pollers.values())

    def launch(self):
        self.victim = Victim(self._path, self.log)

    def start(self):
        began = time.monotonic()
        self.launch()
        status = self.status_once(lambda status: status["ready"])
        self.start_seconds = time.monotonic() - began
        return status

    def status_once(self, condition):
        def status():
            assert self.victim.exit_code is None, self.log.read_text()[-3000:]
            with suppress(httpx.TransportError):
                return (now := self.service.status()) and condition(now) and now

        return eventually(status, _PAUSE_SECONDS)

    def run_for(self, commits):
        goal = self.crowd.commits + commits
        eventually(lambda: self._watch_ids() or self.crowd.commits >= goal, _PAUSE_SECONDS)

    def run_until_killed(self):
        eventually(lambda: self._watch_ids() or self.victim.exit_code is not None, _PAUSE_SECONDS)
        assert self.victim.exit_code == -signal.SIGKILL, self.log.read_text()[-3000:]

    def assert_nothing_lost(self):
        """The service has Neo4j's graph, and Neo4j has the labels of a fresh run.

        Replaying the events in Kafka gives the same labels, and so does replaying the moves.
        """
        service = self.service
        with self.crowd.holding_still():
            # The clients' own value, on nodes outside the selection, is not ours to remove.
            self.neo4j.run("MATCH (n:Thing&!Person {community: -1}) REMOVE n.community")
            self.status_once(lambda status: status["ready"])
            service.wait()
            verified = service.post("verify", grace=0)
            assert (verified["differences"], verified["unsettledNodeCount"]) == ([], 0), verified
            graph, status = service.read_neo4j(), service.status()
            counts = status["nodeCount"], status["relationshipCount"]
            assert counts == (graph.node_count, graph.edge_count)
            stored = {name: service.stored_labels(self.neo4j, name) for name in LABELINGS}
            fresh = service.fresh_run(graph).labels
            for labels in stored.values():
                assert not labels.keys() ^ fresh.keys(), sorted(labels.keys() ^ fresh.keys())
            groups = groups_of(stored["community"])
            assert not groups ^ groups_of(fresh), groups ^ groups_of(fresh)
            assert sum(len(group) > 2 for group in groups) > 5, "The comparison is too easy."
            self.subscriber.catch_up(service)
            for name, labels in stored.items():
                assert self.subscriber.labels(name) == labels
                assert self.pollers[name].catch_up() == labels
                self._ids[name].note(set(labels.values()))
        assert status["messagesRejected"] == 0
        return status

    def _watch_ids(self):
        with suppress(httpx.TransportError):
            for name, watch in self._ids.items():
                listed = self.service.get("communities", labeling=name, limit=10_000)
                watch.note({each["communityId"] for each in listed["communities"]})


class IdWatch:
    """An id that was not there at the last look must be above all that were ever seen."""

    def __init__(self, name):
        self._name, self._living, self._highest = name, set(), -1

    def note(self, living):
        reused = sorted(each for each in living - self._living if each <= self._highest)
        assert not reused, f"Retired ids of {self._name} came back: {reused}"
        self._living, self._highest = living, max(self._highest, *living)
