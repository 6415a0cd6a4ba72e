"""Turns changes into rows of numbers, leaving out what the selection does not take."""

from array import array
from collections.abc import Hashable, Iterable
from functools import cache
from typing import Generic, TypeVar

import numpy as np

from stoc_core.graph.changes import Change, DeleteEdge, DeleteNode, PutEdge, PutNode, ViaChanges
from stoc_core.graph.columns import Columns
from stoc_core.graph.keys import encode_keys
from stoc_core.graph.link_kernels import (
    ANY_TYPE,
    DELETE_EDGE,
    DELETE_NODE,
    PUT_EDGE,
    PUT_EDGE_AND_ENDS,
    PUT_NODE,
)
from stoc_core.graph.selection import Selection
from stoc_core.storage.arrays import NONE

Name = TypeVar("Name", bound=Hashable)


class Codes(dict[Name, int], Generic[Name]):
    """Numbers names in the order in which they are first asked for."""

    def __missing__(self, name: Name) -> int:
        self[name] = len(self)
        return self[name]


class Batch:
    """Changes, ready to apply. Making one touches no graph, and so needs no lock.

    Operations name nodes by their position in `keys`.
    """

    def __init__(self, changes: Iterable[Change], selection: Selection, types: Codes[str]) -> None:
        self.types = Codes(types)
        """The graph's, and those that are new."""
        self.via: list[Change] = []
        self._states: dict[int, PutNode] = {}
        self._places: dict[str, int] = {}
        # Filled as we go, since turning a long list into an array would hold the GIL.
        self._cells, self._weights = array("q"), array("d")
        self._read(changes, selection)

        self.keys = encode_keys(list(self._places))
        self.operations = np.frombuffer(self._cells, np.int64).reshape(-1, 5)
        self.weights = np.zeros(len(self.operations))
        self.weights[self.operations[:, 0] >= PUT_EDGE] = self._weights
        self.stated = np.fromiter(self._states, np.int32)
        """The nodes that were put or deleted. The next three hold the last state of each."""
        self.labels = [state.labels for state in self._states.values()]
        self.elements = np.array([state.element for state in self._states.values()], np.int64)
        states = [state.properties for state in self._states.values()]
        self.properties = Columns.from_records(states, selection.takes_property)

    def _read(self, changes: Iterable[Change], selection: Selection) -> None:
        takes_node, takes_edge = cache(selection.takes_node), cache(selection.takes_edge)
        # Where nodes are selected, an unknown end may be one that is left out.
        put_edge = PUT_EDGE if selection.filters_nodes else PUT_EDGE_AND_ENDS
        for change in changes:
            if isinstance(change, PutEdge):
                if change.type is None or takes_edge(change.type):
                    self._add(put_edge, change)
                    self._weights.append(change.weight)
                elif change.id != NONE and change.type in selection.via_types:  # it was a link
                    self._delete_edge(DeleteEdge(None, None, None, change.id))
            elif isinstance(change, DeleteEdge):
                self._delete_edge(change)
            elif isinstance(change, ViaChanges):
                self.via += change.changes
            elif isinstance(change, DeleteNode) or not (
                change.labels is None or takes_node(change.labels)
            ):
                self._state(DELETE_NODE, PutNode(change.key, (), {}))
            else:
                self._state(PUT_NODE, change)

    def _state(self, operation: int, state: PutNode) -> None:
        node = self._places.setdefault(state.key, len(self._places))
        if operation == PUT_NODE and (earlier := self._states.get(node)):
            labels = earlier.labels if state.labels is None else state.labels
            element = earlier.element if state.element == NONE else state.element
            state = PutNode(state.key, labels, state.properties, element)
        self._states[node] = state
        self._cells.fromlist([operation, node, NONE, NONE, NONE])

    def _delete_edge(self, change: DeleteEdge) -> None:
        is_named = change.id != NONE or None not in (change.source, change.target)
        if is_named and (change.type is None or change.type in self.types):
            self._add(DELETE_EDGE, change)

    def _add(self, operation: int, edge: PutEdge | DeleteEdge) -> None:
        places = self._places
        source = NONE if edge.source is None else places.setdefault(edge.source, len(places))
        target = NONE if edge.target is None else places.setdefault(edge.target, len(places))
        edge_type = ANY_TYPE if edge.type is None else self.types[edge.type]
        self._cells.fromlist([operation, source, target, edge_type, edge.id])
