"""Works out what to read from Neo4j, so that `via` attributes follow a batch.

No message is taken at its word here. It only says where to look, so its order does not matter,
nor whether it can name the other end.
"""

from collections.abc import Sequence

import numpy as np

from stoc_core.graph.changes import Change, DeleteEdge, DeleteNode, PutEdge, PutNode, id_number
from stoc_core.graph.graph import Graph
from stoc_core.graph.via.attributes import ViaAttributes
from stoc_core.storage.arrays import NONE, Ints, unique
from stoc_cypher.keys import KeyScheme
from stoc_streaming.events import (
    EdgeGone,
    EdgeState,
    Element,
    Event,
    NodeGone,
    NodePatch,
    NodeState,
    NodeUnread,
)

_Names = list[Element | str | None]
"""Nodes as messages name them."""


class ViaDoubts:
    """`changes` are what the messages come to for the graph, which has not taken them yet."""

    def __init__(
        self,
        messages: Sequence[Change | Event],
        changes: Sequence[Change],
        graph: Graph,
        via: ViaAttributes,
    ) -> None:
        self._graph, self._via, self._keys = graph, via, KeyScheme(graph.selection)
        ends: _Names = []
        gone: _Names = []
        changed: _Names = []
        edge_ids: list[int] = []
        types = (None, *graph.selection.via_types)
        for message in messages:
            match message:
                case DeleteEdge() | EdgeGone() if message.id > NONE:
                    edge_ids.append(message.id)
                case PutEdge() | DeleteEdge() | EdgeState() | EdgeGone() if message.type in types:
                    ends += message.source, message.target
                case DeleteNode():
                    gone.append(message.key)
                case NodeGone():
                    gone.append(message.node)
                case PutNode():
                    changed.append(message.key)
                case NodeState() | NodePatch() | NodeUnread():
                    changed.append(message.node)

        members = np.concatenate([self._nodes(ends), self._members_at_edges(edge_ids)])
        members = members[members != NONE]
        self.whole: set[int] = {
            *graph.elements[members[graph.is_member[members]]].tolist(),
            *via.behind.elements[self._nodes_behind(gone)].tolist(),
            *self._new_members(changes),
        }
        """Elements to read with their relationships."""
        values = self._nodes_behind(changed)
        self.stated: list[int] = via.behind.elements[
            values[via.may_be_values(graph, values)]
        ].tolist()
        """Elements to read without."""

    def _split(self, names: _Names) -> tuple[list[str], list[int]]:
        """Keys and elements. A plain message names a node without a key by its element id."""
        keys = {name for name in names if isinstance(name, str)}
        numbers = {number for number in map(id_number, keys) if number > NONE}
        for node in (name for name in names if isinstance(name, Element)):
            if node.number != NONE:
                numbers.add(node.number)
            elif (key := self._keys.of_node(node.labels, node.key_properties)) is not None:
                keys.add(key)
        return list(keys), list(numbers)

    def _nodes(self, names: _Names) -> Ints:
        keys, numbers = self._split(names)
        numbered = self._graph.find_elements(np.array(numbers, np.int64))
        return np.concatenate([self._graph.find(keys), numbered])

    def _nodes_behind(self, names: _Names) -> Ints:
        keys, numbers = self._split(names)
        numbered = self._via.behind.find_elements(np.array(numbers, np.int64))
        return unique(self._via.holders.find(keys)[1], numbered[numbered != NONE])

    def _members_at_edges(self, edge_ids: list[int]) -> Ints:
        links = self._via.behind.links
        rows = links.rows_with_ids(np.array(edge_ids, np.int64))
        return self._via.members_at(self._graph, links.arrays.ends[rows[rows != NONE]].ravel())

    def _new_members(self, changes: Sequence[Change]) -> list[int]:
        """Nobody kept track of their relationships while they were none."""
        graph = self._graph
        deleted = {change.key for change in changes if isinstance(change, DeleteNode)}
        puts = [
            change
            for change in changes
            if isinstance(change, PutNode)
            and change.labels is not None
            and graph.selection.takes_member(change.labels)
        ]
        elements = []
        for put, node in zip(puts, graph.find([put.key for put in puts]).tolist(), strict=True):
            held = NONE if node == NONE else int(graph.elements[node])
            element = held if put.element == NONE else put.element
            if node == NONE or element != held or put.key in deleted or not graph.is_member[node]:
                elements.append(element)
        return elements
