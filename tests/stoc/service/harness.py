"""Runs the service in this process, and checks its labels the way a user could."""

import json
import re
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from functools import partial
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from uuid import uuid4

import httpx
import numpy as np

import stoc
from stoc.config import Config, ConfigFile, load_config
from stoc.http.server import serving
from stoc.service.service import Service
from stoc_core.distance.options import DistanceOptions
from stoc_core.graph.part import Part
from stoc_core.metrics.agreement import agreement
from stoc_core.runtime.progress import silent

PATIENCE = 300
"""Seconds. The first test may have to compile kernels."""

CLOSE = 0.9
"""The least ARI and AMI of blend with a fresh run, on planted groups."""

_STATES = TemporaryDirectory(prefix="stoc-states-")


def neo4j_table(server):
    return {"uri": server.uri, "user": server.user, "password": server.password}


def kafka_table(server, topic):
    return {"bootstrap_servers": list(server.bootstrap_servers), "topics": [topic]}


def write_config(path, tables):
    """Write a dict of tables as TOML, and return the path."""
    path.write_text("".join(f"{_toml(name)} = {_toml(table)}\n" for name, table in tables.items()))
    return path


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_toml(name)} = {_toml(v)}" for name, v in value.items()) + "}"
    return json.dumps(value, default=str, ensure_ascii=False)


def eventually(condition, pause=0.02):
    """Poll until `condition` gives something true, and return that."""
    deadline = time.monotonic() + PATIENCE
    while not (outcome := condition()):
        assert time.monotonic() < deadline, "The condition never came true."
        time.sleep(pause)
    return outcome


def groups_of(labels):
    """The labelled groups, whatever their ids."""
    groups = {}
    for key, label in labels.items():
        if label is not None:
            groups.setdefault(label, set()).add(key)
    return set(map(frozenset, groups.values()))


def assert_close(labels, others):
    """The same nodes have a label, and their groups are nearly the same."""
    others = {key: label for key, label in others.items() if label is not None}
    assert labels.keys() == others.keys()
    found = agreement(np.array([*labels.values()]), np.array([others[key] for key in labels]))
    assert min(found.ari, found.ami) >= CLOSE, found


def stored_labels(neo4j, key, name="community"):
    """The property on every node that has it, selected or not. `key` is as under [graph]."""
    entries = key.values() if isinstance(key, dict) else [key] if key else []
    rows = neo4j.run(
        "MATCH (n) WHERE n[$name] IS NOT NULL RETURN n[$name] AS label, elementId(n) AS element, "
        "labels(n) AS kinds, [names IN $keys | [k IN names | n[k]]] AS values",
        name=name,
        keys=[[each] if isinstance(each, str) else list(each) for each in entries],
    )
    labels = {_key_of(row, key): row["label"] for row in rows}
    assert len(labels) == len(rows), "Two labelled nodes have the same key."
    return labels


def _key_of(row, key):
    if not isinstance(key, dict):
        return _text(row["values"][0]) if key else row["element"]
    entries = zip(key, row["values"], strict=True)
    return next(f"{kind}:{_text(values)}" for kind, values in entries if kind in row["kinds"])


def _text(values):
    if len(values) == 1:
        return str(values[0])
    return "/".join(re.sub(r"[/\\]", r"\\\g<0>", str(value)) for value in values)


class Running:
    """A service, with an httpx client as `http`. The other methods expect status 200."""

    def __init__(self, config, http, service=None):
        self._config = config
        self.http = http
        self._service = service

    @property
    def config(self):
        return self._service.config if self._service else self._config

    @property
    def engine(self):
        """Only of a service in this process."""
        return self._service.engine

    @property
    def pipeline(self):
        return self._service.pipeline

    @property
    def instance(self):
        return self._service.instance

    def get(self, route, **parameters):
        return _body(self.http.get(f"/v1/{route}", params=parameters))

    def post(self, route, body=None, **parameters):
        return _body(self.http.post(f"/v1/{route}", json=body, params=parameters))

    def status(self):
        return self.get("status")

    def wait(self):
        """Return the status once all that was announced is labelled."""
        return self.post("await", timeout=PATIENCE)

    def served_labels(self, name="community", level=0):
        """The label of each labelled node, over HTTP. It takes a request for each community."""
        ask = partial(self.get, labeling=name, level=level)
        return {
            key: each["communityId"]
            for each in ask("communities")["communities"]
            for key in ask(f"communities/{each['communityId']}")["members"]
        }

    def stored_labels(self, neo4j, name="community"):
        return stored_labels(neo4j, self.config.graph.key, name)

    def fresh_run(self, graph, name="community"):
        """Cluster `graph` with the tuned values that the status shows."""
        tuned = self.status()["labelings"][name]["tuned"]
        options = self.config.labelings[name]
        given = options.model_dump(exclude={*DistanceOptions.model_fields} - {*Part.model_fields})
        return stoc.cluster(graph, **given, **tuned)

    def read_neo4j(self):
        settings = self.config.neo4j
        return stoc.from_neo4j(
            settings.uri,
            user=settings.user,
            password=settings.password.get_secret_value(),
            **self.config.graph.model_dump(),
        )

    def assert_current(self, neo4j, graph=None):
        """Wait, then compare the labels in Neo4j with a fresh run; by default on Neo4j's graph.

        Those of blend need only be close to it, but must be the very labels that are served.
        """
        status = self.wait()
        graph = graph or self.read_neo4j()
        counts = status["nodeCount"], status["relationshipCount"]
        assert counts == (graph.node_count, graph.edge_count), (counts, graph)
        for name, options in self.config.labelings.items():
            fresh = self.fresh_run(graph, name)
            levels = [self.stored_labels(neo4j, output) for output in options.outputs(name)]
            for level, stored in enumerate(levels):
                if options.method == "blend":
                    assert stored == self.served_labels(name, level)
                    assert_close(stored, fresh.labels_at(level))
                else:
                    _assert_same_groups(name, groups_of(stored), groups_of(fresh.labels_at(level)))
            for coarse, fine in pairwise(levels):
                assert all(len({coarse[key] for key in group}) == 1 for group in groups_of(fine))
        return status


def _assert_same_groups(name, stored, fresh):
    assert stored == fresh, f"{name}: {_some(stored - fresh)} for {_some(fresh - stored)}"


def _some(groups):
    return [sorted(group)[:8] for group in list(groups)[:4]]


def _body(response):
    assert response.status_code == 200, f"{response.status_code}: {response.text}"
    return response.json()


def config_of(tables):
    """With a new state folder, unless it names one."""
    return Config.parse({"state_dir": Path(_STATES.name, uuid4().hex)} | tables, "Test")


class OnAFreePort(ConfigFile):
    def read(self):
        return parse_config(self.path)


def parse_config(given):
    """From a dict of tables or the path of a TOML file; on a free port unless it names one."""
    config = config_of(given) if isinstance(given, dict) else load_config(given)
    if "port" in config.http.model_fields_set:
        return config
    return config.model_copy(update={"http": config.http.model_copy(update={"port": 0})})


@contextmanager
def listening(service):
    """The HTTP API of a service that has not loaded its graph."""
    token = service.config.http.token
    headers = {"Authorization": f"Bearer {token.get_secret_value()}"} if token else {}
    with (
        serving(service) as address,
        httpx.Client(
            base_url=address, headers=headers, timeout=PATIENCE + 10, trust_env=False
        ) as http,
        closing(service),
    ):
        yield Running(service.config, http, service)


@contextmanager
def running_service(given, progress=silent, *, read_again=False):
    """A service that is ready. A fault on its thread fails waiting requests, and then the test."""
    file = None if isinstance(given, dict) else OnAFreePort(given)
    service = Service(parse_config(given), file, read_again=read_again)
    with listening(service) as running, ThreadPoolExecutor(1, "stoc-service") as thread:
        thread.submit(service.load, progress).result()
        following = thread.submit(service.run)
        following.add_done_callback(lambda _: service.close())
        try:
            yield running
        finally:
            service.stop()
            following.result()
