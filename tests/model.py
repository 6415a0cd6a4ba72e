"""A graph in dictionaries and lists, which takes changes in the slow, obvious way."""

import numpy as np
import pyarrow as pa

from stoc_core.graph.graph import Graph
from stoc_core.graph.selection import Selection
from stoc_core.graph.tables import EdgeTable, NodeTable, Tables
from stoc_core.graph.values import Values
from stoc_core.methods.registry import METHODS
from stoc_core.storage.arrays import NONE
from tests.changes import DeleteEdge, DeleteNode, PutEdge, PutNode

BATCH_METHODS = [name for name, spec in METHODS.items() if spec.is_batch]


class Model:
    def __init__(self, changes=(), selection=None):
        self.selection = selection or Selection()
        self.properties = {}
        self.labels = {}
        self.edges = []  # of PutEdge, with "" for no type
        self.apply(changes)

    def apply(self, changes):
        for change in changes:
            match change:
                case PutNode(key, labels) if self._takes(key, labels):
                    self.properties[key] = dict(change.properties)
                    self.labels[key] = self.labels.get(key, ()) if labels is None else labels
                case PutNode(key) | DeleteNode(key):
                    self.properties.pop(key, None)
                    self.labels.pop(key, None)
                    self.edges = [e for e in self.edges if key not in (e.source, e.target)]
                case DeleteEdge():
                    self.edges = [edge for edge in self.edges if not _names(change, edge)]
                case PutEdge() if change.type is None or self.selection.takes_edge(change.type):
                    self._put_edge(change)

    def _takes(self, key, labels):
        return (labels is None and key in self.labels) or self.selection.takes_node(labels or ())

    def _put_edge(self, change):
        ends = change.source, change.target
        if not self.selection.filters_nodes:
            self.apply(PutNode(key, None, {}) for key in ends if key not in self.properties)
        named = [edge for edge in self.edges if _names(change, edge)]
        for edge in named:
            edge.weight = change.weight
        if not named:
            self.edges = [e for e in self.edges if e.id == NONE or e.id != change.id]
            if change.source != change.target and all(key in self.properties for key in ends):
                self.edges.append(PutEdge(*ends, change.type or "", change.weight, change.id))
        self.edges = [edge for edge in self.edges if edge.weight > 0]

    def neighbours(self):
        neighbours = {key: set() for key in self.properties}
        for edge in self.edges:
            neighbours[edge.source].add(edge.target)
            neighbours[edge.target].add(edge.source)
        return neighbours

    def graph(self, shuffle=None):
        """The same graph, loaded in bulk; with rows in another order if given a `Random`."""
        keys, edges = list(self.properties), list(self.edges)
        if shuffle:
            shuffle.shuffle(keys)
            shuffle.shuffle(edges)
        row = {key: position for position, key in enumerate(keys)}
        names = {name for properties in self.properties.values() for name in properties}
        nodes = NodeTable(
            pa.array(keys, pa.string()),
            [self.labels[key] for key in keys],
            np.arange(len(keys), dtype=np.int32),
            {
                name: Values.from_objects(self.properties[key].get(name) for key in keys)
                for name in filter(self.selection.takes_property, names)
            },
        )
        table = EdgeTable(
            np.array([row[edge.source] for edge in edges], np.int32),
            np.array([row[edge.target] for edge in edges], np.int32),
            [edge.type for edge in edges],
            np.arange(len(edges), dtype=np.int32),
            np.array([edge.weight for edge in edges], np.float64),
            np.array([edge.id for edge in edges], np.int64),
        )
        return Graph(Tables(nodes, table), self.selection)


def _names(change, edge):
    return (
        change.id in (NONE, edge.id)
        and change.source in (None, edge.source)
        and change.target in (None, edge.target)
        and change.type in (None, edge.type)
    )


def linked(pairs):
    """A model of these edges, without the search for repeats that a change makes."""
    pairs = [(str(one), str(other)) for one, other in pairs if one != other]
    model = Model(PutNode(key, (), {}) for pair in pairs for key in pair)
    model.edges = [PutEdge(*pair, "") for pair in pairs]
    return model


def clique(keys, **properties):
    nodes = [PutNode(key, (), properties) for key in keys]
    return nodes + [PutEdge(one, other) for one in keys for other in keys if one < other]


def two_cliques(left=None, right=None):
    """a0 to a4 and b0 to b4, joined by one edge."""
    return [
        *clique([f"a{index}" for index in range(5)], **(left or {})),
        *clique([f"b{index}" for index in range(5)], **(right or {})),
        PutEdge("a0", "b0"),
    ]


def partition(labels):
    """The groups of a mapping from key to label, whatever the labels are."""
    groups = {}
    for key, label in labels.items():
        groups.setdefault(label, set()).add(key)
    return {frozenset(group) for group in groups.values()}
