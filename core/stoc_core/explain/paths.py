"""The members that a member's links lead to, directly or through carriers.

A carrier passes a link's weight on to its other neighbours, in proportion to their weights.
Weight that reaches no other member is dropped. Where the paths are too many, some stand for all,
chosen by the hashes of keys.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stoc_core.graph.graph import Graph
from stoc_core.graph.link_kernels import LinkArrays
from stoc_core.methods.components.method import connects
from stoc_core.runtime.jit import kernel
from stoc_core.storage.arrays import NONE, Floats, Ints, Longs, offsets_of, places_in_runs
from stoc_core.storage.hashing import mix

BREADTH_FOR_MANY = 128
"""The paths to follow from each node, where many are asked about."""
_MOST_OF_A_MEMBER, _MOST_OF_A_CARRIER = 1024, 128
"""Distinct neighbours that are followed."""
_USUAL_CROSSINGS, _MOST_CROSSINGS = 3, 8
"""Carriers in a row. More than usual are crossed only for a member that has reached no other."""
_NEAR_CROSSINGS = 2
_HEAVIEST = 1e30
"""Heavier links count as this, so that no sum overflows."""


class Paths(NamedTuple):
    sources: Longs
    """Positions among the nodes that were asked about."""
    firsts: Ints
    """The source's neighbour that the path leads through."""
    previous: Ints
    ends: Ints
    weights: Floats
    breadths: Longs
    """Into how many paths each may still branch."""

    def take(self, rows: NDArray[Any]) -> "Paths":
        return Paths._make(column[rows] for column in self)


class MemberPaths(NamedTuple):
    arrived: Paths
    """Those that end at another member."""
    passing: Paths
    """Those that end at a carrier, at most two links from their source."""
    stopped: Paths
    """Those that end at a carrier above `max_degree`."""


def paths_from(
    graph: Graph, group_of: Ints, nodes: Ints, breadth: int, max_degree: int | None
) -> MemberPaths:
    """Follow about `breadth` paths from each node. No carrier above `max_degree` is crossed."""
    offsets, ends, weights = _neighbours(graph, nodes, _MOST_OF_A_MEMBER)
    degrees = np.diff(offsets)
    sources = np.repeat(np.arange(len(nodes)), degrees)
    paths = Paths(sources, ends, nodes[sources], ends, weights, breadth // degrees[sources])
    arrived, passing, stopped = [], [], [paths.take(np.empty(0, np.int64))]
    has_arrived = np.zeros(len(nodes), np.bool_)
    for crossed in range(_MOST_CROSSINGS + 1):
        at_member = group_of[paths.ends] != NONE
        arrived.append(paths.take(at_member))
        has_arrived[arrived[-1].sources] = True
        going = ~at_member & ~graph.is_member[paths.ends]  # a new member may have no group yet
        if crossed >= _USUAL_CROSSINGS:
            going &= ~has_arrived[paths.sources]
        paths = paths.take(going)
        if max_degree is not None:
            carriers, places = np.unique(paths.ends, return_inverse=True)
            is_open = connects(graph, carriers, max_degree)[places]
            stopped.append(paths.take(~is_open))
            paths = paths.take(is_open)
        if crossed < _NEAR_CROSSINGS:
            passing.append(paths)
        if not len(paths.ends) or crossed == _MOST_CROSSINGS:
            break
        paths = _cross(graph, nodes, paths)
    return MemberPaths(_joined(arrived), _joined(passing), _joined(stopped))


def link_shares(graph: Graph, group_of: Ints, nodes: Ints, max_degree: int | None) -> Floats:
    """The share of each member's link weight that leads into its own group; 0 without links."""
    paths = paths_from(graph, group_of, nodes, BREADTH_FOR_MANY, max_degree).arrived
    stays = group_of[paths.ends] == group_of[nodes][paths.sources]
    totals = np.bincount(paths.sources, paths.weights, len(nodes))
    return np.bincount(paths.sources, paths.weights * stays, len(nodes)) / np.where(
        totals, totals, 1
    )


def _cross(graph: Graph, nodes: Ints, paths: Paths) -> Paths:
    carriers, places = np.unique(paths.ends, return_inverse=True)
    offsets, neighbours, weights = _neighbours(graph, carriers, _MOST_OF_A_CARRIER)
    degrees = np.diff(offsets)[places]
    branches = np.minimum(degrees, np.maximum(paths.breadths, 1) + 1)  # one may lead back
    rows = np.repeat(np.arange(len(branches)), branches)
    turns = graph.keys.hashes[nodes[paths.sources]] % np.maximum(degrees, 1)
    entries = offsets[places][rows] + (turns[rows] + places_in_runs(branches)) % degrees[rows]
    ends = neighbours[entries]
    onward = (ends != paths.previous[rows]) & (ends != nodes[paths.sources][rows])
    rows, entries = rows[onward], entries[onward]

    shares = weights[entries] / np.bincount(rows, weights[entries])[rows]
    paths = paths.take(rows)
    return paths._replace(
        previous=paths.ends,
        ends=neighbours[entries],
        weights=paths.weights * shares,
        breadths=paths.breadths // np.bincount(rows)[rows],
    )


def _joined(parts: list[Paths]) -> Paths:
    return Paths._make(map(np.concatenate, zip(*parts, strict=True)))


def _neighbours(graph: Graph, nodes: Ints, most: int) -> tuple[Longs, Ints, Floats]:
    """Runs of at most so many distinct neighbours, whose weights add up to all of the node's."""
    room = offsets_of(np.minimum(graph.links.arrays.degrees[nodes], most))[-1]
    offsets = np.zeros(len(nodes) + 1, np.int64)
    others, weights = np.empty(room, np.int32), np.empty(room)
    ranks = np.empty(most, np.int64)
    _choose(graph.links.arrays, graph.keys.hashes, nodes, ranks, offsets, others, weights)
    return offsets, others[: offsets[-1]], weights[: offsets[-1]]


@kernel
def _choose(
    links: LinkArrays,
    hashes: Longs,
    nodes: Ints,
    ranks: Longs,
    offsets: Longs,
    others: Ints,
    weights: Floats,
) -> None:
    """Keep the neighbours of lowest rank, by insertion into a sorted run."""
    for position, node in enumerate(nodes):
        first, count, total = offsets[position], 0, 0.0
        for entry in range(links.starts[node], links.starts[node] + links.degrees[node]):
            other, weight = links.neighbours[entry], links.weights[links.edges[entry]]
            weight = min(weight, _HEAVIEST)
            total += weight
            rank, place = mix(hashes[node] ^ hashes[other]), count
            while place and ranks[place - 1] >= rank:
                place -= 1
            if place < count and ranks[place] == rank:
                weights[first + place] += weight
            elif place < len(ranks):
                count = min(count + 1, len(ranks))
                for moved in range(count - 1, place, -1):
                    ranks[moved] = ranks[moved - 1]
                    others[first + moved] = others[first + moved - 1]
                    weights[first + moved] = weights[first + moved - 1]
                ranks[place], others[first + place], weights[first + place] = rank, other, weight
        offsets[position + 1], kept = first + count, 0.0
        for place in range(first, first + count):
            kept += weights[place]
        for place in range(first, first + count):
            weights[place] *= total / kept
