"""Tuned values for a labeling whose distance serves only queries.

The paper wants many random pairs to be close. That takes so many hops that all neighbourhoods are
alike, and they then rank nothing. These values come from a node's surroundings instead.
"""

import numpy as np

from stoc_core.distance.exact import ball
from stoc_core.distance.reported import compare_pairs
from stoc_core.distance.space import Space
from stoc_core.graph.graph import Graph
from stoc_core.graph.incidence import links_from
from stoc_core.storage.arrays import Ints

_LARGEST_SKETCH = 256
_AFFORDABLE_RANKS = 2**22
"""To merge for one hop, which takes some milliseconds."""
_MOST_HOPS = 4
_ENOUGH_CANDIDATES = 20
_COMMON = 0.05
_SAMPLE_FOR_HOPS, _SAMPLE_FOR_TAU = 25, 512


def affordable_sketch_size(graph: Graph) -> int:
    """Large enough to be exact on a small graph, until that has doubled and is tuned again."""
    merges = max(graph.node_count + 2 * graph.edge_count, 1)
    return min(_LARGEST_SKETCH, 2 * graph.node_count, _AFFORDABLE_RANKS // merges)


def telling_hops(graph: Graph, sample: Ints) -> int:
    """The fewest at which most members of each common label meet enough others.

    Two nodes meet if their neighbourhoods overlap.
    """
    linked, hops = sample[graph.links.adjacency.degrees[sample] > 0], 1
    for labels in np.flatnonzero(np.bincount(graph.labels[linked]) > _COMMON * len(linked)):
        nodes = linked[graph.labels[linked] == labels][:_SAMPLE_FOR_HOPS].reshape(-1, 1)
        needed = [each for node in nodes if (each := _hops_needed(graph, node))]
        hops = max(hops, int(np.quantile(needed or [1], 0.75, method="lower")))
    return hops


def usual_link_distance(space: Space, sample: Ints) -> float | None:
    """The median between linked members that are comparable, unless there is none above 0."""
    pairs = linked_pairs(space, sample[:_SAMPLE_FOR_TAU])
    distances = compare_pairs(space.metric, False, *pairs)[:, 0]
    distances = distances[(distances > 0) & (distances < 1)]
    return round(float(np.median(distances)), 10) if len(distances) else None


def linked_pairs(space: Space, members: Ints) -> tuple[Ints, Ints]:
    """Of these members, a random neighbour or peer each. None in a mode that follows no link."""
    graph = space.graph
    links = links_from(graph.links.adjacency, members[:0] if space.tuned.mode == "sc" else members)
    if space.nearest_members:
        links = space.nearest_members.peers_over(links)
    hashes = graph.keys.hashes[links]
    links = links[np.argsort(hashes[:, 0] ^ hashes[:, 1])]
    links = links[np.unique(links[:, 0], return_index=True)[1]]
    return links[:, 0].copy(), links[:, 1].copy()


def _hops_needed(graph: Graph, node: Ints) -> int:
    """0 if it meets no member with its labels.

    Once it meets some, a further hop must double them, and not make it meet most of the graph.
    """

    def met_at(hops: int) -> int:
        nodes = ball(*graph.links.adjacency, 2 * hops, node)
        members = nodes[graph.is_member[nodes]]
        return len(members) if (graph.labels[members[1:]] == graph.labels[node]).any() else 0

    met = met_at(1)
    for hops in range(1, _MOST_HOPS):
        if met > _ENOUGH_CANDIDATES:
            return hops
        before, met = met, met_at(hops + 1)
        if met < 2 * before or (before and 2 * met > graph.member_count):
            return hops
    return _MOST_HOPS if met else 0
