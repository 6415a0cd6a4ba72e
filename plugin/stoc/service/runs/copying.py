"""A copy of the service's graph that takes no changes. Changes wait while it is taken."""

from collections.abc import Collection
from copy import deepcopy
from typing import Any

import numpy as np

from stoc.operation.footprint import arrays_in
from stoc_core.graph.graph import Graph
from stoc_core.graph.link_kernels import ROWS
from stoc_core.graph.links import Links
from stoc_core.graph.properties import Properties
from stoc_core.storage.arrays import NONE


class FixedCopy:
    """Make it under the read lock, `reserve` without, `take` under it, and `finish` without.

    It leaves out what only changes need, and builds the lists of neighbours anew from the edges.
    """

    def __init__(self, graph: Graph, names: Collection[str] | None, *, weighted: bool) -> None:
        """With the properties of these `names`, or with all."""
        self._names, self._weighted = names, weighted
        self._originals = list(arrays_in(self._parts(graph), set(self._left_out(graph))))

    def reserve(self) -> None:
        """The first write to new memory takes several times as long as the next."""
        self._room = [np.ones_like(array) for array in self._originals]

    def take(self, graph: Graph) -> None:
        """An array that has been replaced meanwhile gets new room."""
        copies = self._left_out(graph)
        for original, room in zip(self._originals, self._room, strict=True):
            room[...], copies[id(original)] = original, room
        self._graph, self._edges = deepcopy(self._parts(graph), copies)
        self._rows = graph.links.arrays.counters[ROWS]
        self._slots = slots = np.arange(graph.keys.slots, dtype=np.int32)
        self._columns = {name: graph.properties.take(name, slots) for name in self._names or ()}

    def finish(self) -> Graph:
        graph = self._graph
        if self._edges:
            rows = np.flatnonzero(self._edges[0][: self._rows, 0] != NONE)
            ends, types, *given = (column[rows] for column in self._edges)
            weights = given[0] if given else np.ones(len(rows))
            graph.links = Links(graph.capacity, ends, types, weights, None)
        elif not self._weighted:
            graph.links.arrays.weights[:] = 1
        if self._names is not None:
            graph.properties.reserve(graph.capacity)
            graph.properties.replace(self._slots, self._columns)
        return graph

    def _parts(self, graph: Graph) -> tuple[Graph, list[Any]]:
        """Conditions know edges by their rows, so a filtered graph keeps its links whole."""
        edges = graph.links.arrays
        columns = [edges.ends, edges.types, *([edges.weights] if self._weighted else [])]
        return graph, [] if graph.is_filtered else columns

    def _left_out(self, graph: Graph) -> dict[int, Any]:
        """By identity, with what takes its place."""
        left_out: dict[int, Any] = {id(graph.via): None}
        if not graph.is_filtered:
            left_out[id(graph.links)] = None
        if self._names is not None:
            left_out[id(graph.properties)] = Properties()
        return left_out
