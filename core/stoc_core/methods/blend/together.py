"""Bundles: the nodes that the edges of `together` join, and that therefore move as one."""

from typing import NamedTuple

import numpy as np

from stoc_core.graph.graph import Graph
from stoc_core.leiden.connectivity import root_of
from stoc_core.runtime.jit import kernel, wide
from stoc_core.storage.arrays import NONE, Bools, Ints, Longs


class Together(NamedTuple):
    edge_type: str
    max_size: int | None

    def code(self, graph: Graph) -> int:
        """NONE until some edge has had the type."""
        return graph.types.get(self.edge_type, NONE)

    def ends(self, graph: Graph) -> Ints:
        """Of all its edges."""
        links, rows = graph.links.arrays, graph.links.rows()
        return links.ends[rows[np.flatnonzero(links.types[rows] == self.code(graph))]]

    def bundles(self, pairs: Ints, is_member: Bools, earlier: Longs | Ints) -> Ints:
        """For each node, one that stands for its bundle.

        A bundle too large for a community falls into connected pieces, of which no two neighbours
        would fit together. Pairs that shared an `earlier` code are the last to be parted.
        """
        ones, others = np.sort(pairs).T
        order = np.lexsort((others, ones, earlier[ones] != earlier[others]))
        members = is_member.astype(np.int64)
        return _united(ones[order], others[order], members, self.max_size or len(members))

    def warnings(self, graph: Graph, edges: int, parted: int) -> list[str]:
        """If it has so many edges, and so many of them join two bundles."""
        code, name, found = self.code(graph), self.edge_type, []
        crossing = graph.partitions.crossing if graph.partitions else ()
        crossed = int(crossing[code]) if 0 <= code < len(crossing) else 0
        if not edges and not crossed:
            found.append(f"No relationship has the type {name!r} yet, so together has no effect.")
        if crossed:
            found.append(
                f"partition_by comes before together: {crossed:,} of the {name!r} relationships "
                "join two partitions, so their ends share no community."
            )
        if parted:
            found.append(
                f"max_size comes before together: the ends of {parted:,} of the {name!r} "
                f"relationships share no community, as it would have over {self.max_size:,} "
                "members. Raise max_size, or look for a wrong relationship in a long chain."
            )
        return found


@kernel
def _united(ones: Ints, others: Ints, members: Longs, most: int) -> Ints:
    """Union-find, which passes over a pair if its set would hold more than `most` members."""
    leaders = np.arange(len(members), dtype=np.int32)
    for pair in range(len(ones)):
        one, other = root_of(leaders, wide(ones[pair])), root_of(leaders, wide(others[pair]))
        if one != other and members[one] + members[other] <= most:
            if members[one] < members[other]:
                one, other = other, one
            leaders[other] = one
            members[one] += members[other]
    for node in range(len(leaders)):
        leaders[node] = root_of(leaders, node)
    return leaders
