"""What changed while a comparison ran, and so may differ though nothing is wrong."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from stoc_core.engine.engine import Relabelled, Update
from stoc_core.graph.changes import Change, DeleteEdge, DeleteNode, PutEdge, PutNode, id_number
from stoc_core.graph.graph import Graph
from stoc_core.storage.arrays import NONE, Longs, unique
from stoc_streaming.events import EdgeGone, EdgeState, Element, Event


@dataclass
class NodeSet:
    """Nodes, as messages and batches name them. One thread adds while another reads."""

    keys: list[str] = field(default_factory=list)
    elements: list[Longs] = field(default_factory=lambda: [np.empty(0, np.int64)])

    def add(self, named: Sequence[Element | str | None], elements: Longs) -> None:
        keys = {name for name in named if isinstance(name, str)}
        numbers = {name.number for name in named if isinstance(name, Element)}
        numbers.update(map(id_number, keys))  # a key may be an element id
        self.keys += keys
        self.elements.append(unique(elements, np.fromiter(numbers, np.int64)))

    def elements_in(self, graph: Graph) -> Longs:
        keys = self.keys.copy()
        nodes = graph.find(keys)
        found = [*self.elements, graph.elements[nodes[nodes != NONE]]]
        if graph.via:
            found.append(graph.via.behind.elements[graph.via.holders.find(keys)[1]])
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

    def note_batch(self, messages: Sequence[Change | Event], update: Update, graph: Graph) -> None:
        """Messages count though they change nothing: Neo4j may have been read between two."""
        if (touched := self._touched) is None:
            return
        nodes: list[Element | str | None] = [*update.dead_keys]
        ends: list[Element | str | None] = []
        for message in messages:
            match message:
                case PutEdge() | DeleteEdge() | EdgeState() | EdgeGone():
                    ends += message.source, message.target
                case PutNode() | DeleteNode():
                    nodes.append(message.key)
                case _ if isinstance(message, Event):
                    nodes.append(message.node)
        touched.nodes.add(nodes, graph.elements[update.delta.restated])
        touched.ends.add(ends, graph.elements[update.delta.rewired])
        self.note_relabelled(update.relabelled, graph)

    def note_relabelled(self, relabelled: Relabelled, graph: Graph) -> None:
        if (touched := self._touched) is not None:
            for nodes in relabelled.values():
                touched.relabelled.add((), graph.elements[nodes])
