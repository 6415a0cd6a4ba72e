"""What changed while a comparison ran, and so may differ though nothing is wrong."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from stoc_core.engine.engine import Relabelled, Update
from stoc_core.graph.change_table import ChangeTable
from stoc_core.graph.changes import DELETE_EDGE, element_numbers
from stoc_core.graph.graph import Graph
from stoc_core.graph.keys import encode_keys
from stoc_core.storage.arrays import NONE, Bools, Longs, unique
from stoc_core.storage.runs import strings_of_runs, take_runs


@dataclass
class NodeSet:
    """Nodes, as messages and batches name them. One thread adds while another reads."""

    keys: list[str] = field(default_factory=list)
    elements: list[Longs] = field(default_factory=lambda: [np.empty(0, np.int64)])

    def add(self, keys: list[str], elements: Longs) -> None:
        numbers = unique(
            elements, element_numbers(*encode_keys(keys))
        )  # a key may be an element id
        self.keys += keys
        self.elements.append(numbers[numbers != NONE])

    def add_named(self, changes: ChangeTable, rows: Bools) -> None:
        names = unique(changes.names[rows & ~changes.is_event])
        keys = strings_of_runs(take_runs(changes.texts, names[names != NONE]))
        self.add(keys.unique().to_pylist(), changes.elements[rows])

    def elements_in(self, graph: Graph) -> Longs:
        keys = self.keys.copy()
        nodes = graph.find(keys)
        found = [*self.elements, graph.elements[nodes[nodes != NONE]]]
        if graph.via:
            found.append(graph.via.behind.elements[graph.via.holders.find(encode_keys(keys))[1]])
        return unique(*found)


@dataclass
class Touched:
    nodes: NodeSet = field(default_factory=NodeSet)
    ends: NodeSet = field(default_factory=NodeSet)
    """Of edges."""
    relabelled: NodeSet = field(default_factory=NodeSet)


class Watch:
    """The thread that changes the graph tells it all. It keeps that only while it is recording."""

    def __init__(self) -> None:
        self._touched: Touched | None = None

    @contextmanager
    def recording(self) -> Iterator[Touched]:
        self._touched = Touched()
        try:
            yield self._touched
        finally:
            self._touched = None

    def note_batch(self, changes: ChangeTable, update: Update, graph: Graph) -> None:
        """Messages count though they change nothing: Neo4j may have been read between two."""
        if (touched := self._touched) is None:
            return
        touched.nodes.add_named(changes, changes.ops < DELETE_EDGE)
        touched.nodes.add(update.dead_keys, graph.elements[update.delta.restated])
        touched.ends.add_named(changes, changes.ops >= DELETE_EDGE)
        touched.ends.add([], graph.elements[update.delta.rewired])
        self.note_relabelled(update.relabelled, graph)

    def note_relabelled(self, relabelled: Relabelled, graph: Graph) -> None:
        if (touched := self._touched) is not None:
            for nodes in relabelled.values():
                touched.relabelled.add([], graph.elements[nodes])
