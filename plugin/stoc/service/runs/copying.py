"""A copy of the service's graph that takes no changes, made while changes wait."""

from collections.abc import Collection
from copy import deepcopy
from typing import Any

import numpy as np

from stoc_core.graph.graph import Graph
from stoc_core.graph.link_kernels import ROWS
from stoc_core.graph.links import Links
from stoc_core.graph.properties import Properties
from stoc_core.storage.arrays import NONE


class FixedCopy:
    """Make it under the read lock, and `finish` it afterwards.

    It leaves out what only changes need, and builds the lists of neighbours anew from the edges.
    """

    def __init__(self, graph: Graph, names: Collection[str] | None, *, weighted: bool) -> None:
        """With the properties of these `names`, or with all."""
        left_out: dict[int, Any] = {id(graph.via): None}
        self._weighted, self._edges, self._columns = weighted, None, None
        if not graph.is_filtered:  # conditions know edges by their rows
            left_out[id(graph.links)] = None
            edges = graph.links.arrays
            used = slice(edges.counters[ROWS])
            weights = edges.weights[used].copy() if weighted else None
            self._edges = edges.ends[used].copy(), edges.types[used].copy(), weights
        if names is not None:
            left_out[id(graph.properties)] = Properties()
            slots = np.arange(graph.keys.slots, dtype=np.int32)
            self._columns = slots, {name: graph.properties.take(name, slots) for name in names}
        self._graph = deepcopy(graph, left_out)

    def finish(self) -> Graph:
        graph = self._graph
        if self._edges:
            ends, types, weights = self._edges
            is_used = ends[:, 0] != NONE
            weights = np.ones(is_used.sum()) if weights is None else weights[is_used]
            graph.links = Links(graph.capacity, ends[is_used], types[is_used], weights, None)
        elif not self._weighted:
            graph.links.arrays.weights[:] = 1
        if self._columns:
            graph.properties.reserve(graph.capacity)
            graph.properties.replace(*self._columns)
        return graph
