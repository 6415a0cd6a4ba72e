"""The edges that a batch's operations speak of."""

import numpy as np

from stoc_core.graph.changes import DELETE_EDGE, DELETE_NODE
from stoc_core.graph.link_kernels import ANY_TYPE, LinkArrays
from stoc_core.runtime.jit import kernel
from stoc_core.storage.arrays import NONE, Longs
from stoc_core.storage.index import find_row


def named_edges(links: LinkArrays, operations: Longs) -> tuple[Longs, Longs]:
    """Rows of edges that exist now, and the position of the operation that names each, rising.

    Deleting a node names all its edges.
    """
    found = np.empty((2, len(operations)), np.int64)
    if (count := _find(links, operations, found)) > found.shape[1]:
        found = np.empty((2, count), np.int64)
        _find(links, operations, found)
    return found[0, :count], found[1, :count]


@kernel
def _find(links: LinkArrays, operations: Longs, found: Longs) -> int:
    """Counts them all, and notes as many as there is room for."""
    count = 0
    for position in range(len(operations)):
        op, source, target, edge_type, edge_id = operations[position]
        if op >= DELETE_EDGE and edge_id != NONE:
            edge = find_row(links.id_index, links.ids, edge_id)
            if edge != NONE and count < found.shape[1]:
                found[0, count], found[1, count] = edge, position
            count += edge != NONE
        elif op >= DELETE_NODE:
            is_node = op == DELETE_NODE
            node = source if is_node or links.degrees[source] <= links.degrees[target] else target
            for entry in range(links.starts[node], links.starts[node] + links.degrees[node]):
                edge = links.edges[entry]
                if is_node or (
                    links.ends[edge, 0] == source
                    and links.ends[edge, 1] == target
                    and (edge_type == ANY_TYPE or links.types[edge] == edge_type)
                ):
                    if count < found.shape[1]:
                        found[0, count], found[1, count] = edge, position
                    count += 1
    return count
