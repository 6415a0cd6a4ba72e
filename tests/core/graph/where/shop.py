"""A small shop that changes at random, and the part of it that meets its conditions."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pyarrow as pa

from stoc_core.graph.changes import id_number
from stoc_core.graph.graph import Graph
from stoc_core.graph.selection import Selection
from stoc_core.graph.tables import EdgeTable, NodeTable, Tables
from stoc_core.graph.values import Values
from stoc_core.storage.arrays import NONE
from tests.changes import PutEdge, PutNode
from tests.model import Model

START = datetime(2026, 1, 1, tzinfo=UTC)
SETTINGS = {
    "where": {
        "Customer": {"active": True, "age": {"min": 18}},
        "Trial": {"seen": {"last": "P9D"}},
        "ORDERED": {"time": {"last": "P6D"}, "state": ["paid", "sent"]},
        "RATED": {"stars": {"min": 2}},
    },
    "weight": {"ORDERED": "amount", "RATED": "stars"},
}
TYPES = ["ORDERED", "RATED", "KNOWS"]


class Shop:
    """It keeps everything, as Neo4j would. The first edges have no id, as in a file."""

    def __init__(self, random, size, members=()):
        self.random, self.now, self.members = random, START, members
        self.keys = [f"n{number}" for number in range(size)]
        self.nodes = {key: self._node(key) for key in self.keys}
        self.edges = {number: self._edge(None) for number in range(size)}
        self.edges |= {f"e{number}": self._edge(f"e{number}") for number in range(size)}

    def change(self):
        """Make one, and return it as a plain message."""
        random, lot = self.random, self.random.random()
        key, name = random.choice(self.keys), f"e{random.randrange(3 * len(self.keys))}"
        if lot < 0.05:
            self.nodes.pop(key, None)
            ends = {name: (edge["source"], edge["target"]) for name, edge in self.edges.items()}
            self.edges = {name: self.edges[name] for name in ends if key not in ends[name]}
            return {"op": "delete-node", "id": key}
        if lot < 0.35:
            self.nodes[key] = self._node(key)
            return self.nodes[key]
        if lot < 0.45:
            self.edges.pop(name, None)
            return {"op": "delete-edge", "id": name}
        edge = self._edge(name)
        if name in self.edges and lot < 0.9:
            edge = self.edges[name] | {"properties": edge["properties"]}
        self.edges[name] = edge
        for end in edge["source"], edge["target"]:
            self.nodes.setdefault(end, {"labels": [], "properties": {}})
        return edge

    def stored(self):
        """All of it, read afresh with the conditions."""
        nodes, edges, row = self.nodes.values(), self.edges.values(), [*self.nodes].index

        def columns(owners):
            names = {name for each in owners for name in each["properties"]}
            return {
                name: Values.from_objects(each["properties"].get(name) for each in owners)
                for name in names
            }

        node_table = NodeTable(
            pa.array(self.nodes, pa.string()),
            [tuple(node["labels"]) for node in nodes],
            np.arange(len(nodes), dtype=np.int32),
            columns(nodes),
        )
        edge_table = EdgeTable(
            np.array([row(edge["source"]) for edge in edges], np.int32),
            np.array([row(edge["target"]) for edge in edges], np.int32),
            TYPES,
            np.array([TYPES.index(edge["type"]) for edge in edges], np.int32),
            np.array([_weight(edge) for edge in edges], np.float64),
            np.array([id_number(edge["id"]) if edge["id"] else NONE for edge in edges], np.int64),
            columns(edges),
        )
        selection = Selection(**SETTINGS, as_of=self.now, members=self.members)
        return Graph(Tables(node_table, edge_table), selection)

    def meeting(self):
        """A model of just what meets the conditions, which it knows nothing of."""
        nodes = {key: node for key, node in self.nodes.items() if self._node_meets(**node)}
        model = Model(
            [
                PutNode(key, tuple(node["labels"]), node["properties"])
                for key, node in nodes.items()
            ],
            Selection(members=self.members),
        )
        model.edges = [
            PutEdge(edge["source"], edge["target"], edge["type"], _weight(edge))
            for edge in self.edges.values()
            if self._edge_meets(**edge) and len({edge["source"], edge["target"]} & nodes.keys()) > 1
        ]
        return model

    def _node_meets(self, labels, properties, **_):
        is_active_adult = properties.get("active") and properties.get("age", 0) >= 18
        return ("Customer" not in labels or is_active_adult) and (
            "Trial" not in labels or self._is_within(properties.get("seen"), 9)
        )

    def _edge_meets(self, type, properties, **_):
        if type == "ORDERED":
            is_valid = properties.get("state") in ("paid", "sent") and properties.get("amount", 1)
            return is_valid and self._is_within(properties.get("time"), 6)
        return type == "KNOWS" or properties.get("stars", 0) >= 2

    def _is_within(self, text, days):
        return text and timedelta() <= self.now - datetime.fromisoformat(text) < timedelta(days)

    def _node(self, key):
        random = self.random
        labels = random.choice([["Customer"]] * 3 + [["Customer", "Trial"], ["Trial"], ["Product"]])
        properties = {"active": random.random() < 0.85, "age": random.randrange(14, 60)}
        properties = self._most_of(properties | {"seen": self._time()})
        return {"op": "node", "id": key, "labels": labels, "properties": properties}

    def _edge(self, name):
        random = self.random
        source, target = random.choices(self.keys[:2] + self.keys, k=2)
        properties = {
            "time": self._time(),
            "state": random.choice(["paid", "sent", "paid", "void"]),
            "amount": random.choice([0, 1, 2.5, 40, 7]),
            "stars": random.randint(1, 5),
        }
        edge = {"source": source, "target": target, "type": random.choice(["ORDERED", *TYPES])}
        return {"op": "edge", "id": name, **edge, "properties": self._most_of(properties)}

    def _time(self):
        return (self.now + timedelta(self.random.randint(-9, 3))).isoformat()

    def _most_of(self, properties):
        return {name: value for name, value in properties.items() if self.random.random() < 0.93}


def _weight(edge):
    return float(edge["properties"].get(SETTINGS["weight"].get(edge["type"]), 1))
