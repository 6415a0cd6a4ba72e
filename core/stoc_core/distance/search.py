"""Questions about one node that need no clustering."""

from typing import NamedTuple

import numpy as np

from stoc_core.distance.crossing import Crossing, peers_of
from stoc_core.distance.metric import Metric, is_close, measure, within
from stoc_core.distance.space import Space
from stoc_core.errors import InputError
from stoc_core.runtime.jit import kernel
from stoc_core.storage.arrays import Floats, Ints, indices_of


class Found(NamedTuple):
    nodes: Ints
    """Nearest first."""
    distances: Floats
    total: int
    """How many there were before the limit."""


def around(
    space: Space, node: int, tau: float, limit: int | None, enough: int | None = None
) -> Found:
    """STo-Query: the members within `tau` that such peers connect to this one, itself first.

    The search goes outwards, and ends early once it has found `enough`.
    """
    require_member(space, node)
    metric = space.metric._replace(tau=float(tau))
    if metric.topological:
        nodes = _grow(metric, space.crossing(), int(node), enough or len(metric.starts))
    else:
        nodes = _members_with(space, node)
    distances = _measure_from(metric, node, nodes)
    close = within(distances[:, 0], tau)
    nodes, distances = nodes[close], distances[close]
    distances[nodes == node, 1] = -2  # wins the tie with its twins
    return _nearest(space, nodes, distances, limit)


def similar(space: Space, node: int, top: int) -> Found:
    """The other members at the smallest distance, wherever they are in its partition."""
    require_member(space, node)
    nodes = _members_with(space, node)
    nodes = nodes[nodes != node]
    return _nearest(space, nodes, _measure_from(space.metric, node, nodes), top)


def require_member(space: Space, node: int) -> None:
    if not space.members[node]:
        [key] = space.graph.keys.texts(np.array([node], np.int32))
        labels = " or ".join(space.graph.selection.members)
        raise InputError(
            f"The node {key!r} only carries links. Ask about one with the label {labels}."
        )


def _members_with(space: Space, node: int) -> Ints:
    """Those of the node's partition."""
    if not (partitions := space.graph.partitions):
        return indices_of(space.members)
    nodes = partitions.nodes(int(partitions.of[node]))
    return nodes[space.members[nodes]]


def _measure_from(metric: Metric, node: int, others: Ints) -> Floats:
    return measure(metric, np.full_like(others, node), others)


def _nearest(space: Space, nodes: Ints, distances: Floats, limit: int | None) -> Found:
    """Sort by distance. It is a maximum and often ties; then the sum of its halves decides."""
    combined, halves = distances[:, 0], np.nan_to_num(distances[:, 1:], nan=1).sum(axis=1)
    rows = np.arange(len(nodes))
    if limit is not None and limit < len(rows):
        cut = np.partition(combined, limit)[limit]
        inside, tied = rows[combined < cut], rows[combined == cut]
        room = limit - len(inside)
        tied = tied[halves[tied] <= np.partition(halves[tied], room)[room]]
        rows = np.concatenate([inside, tied])
    hashes = space.graph.keys.hashes[nodes[rows]]
    rows = rows[np.lexsort((hashes, halves[rows], combined[rows]))[:limit]]
    return Found(nodes[rows], combined[rows], len(nodes))


@kernel
def _grow(metric: Metric, crossing: Crossing, seed: int, enough: int) -> Ints:
    seen = np.zeros(len(metric.starts), np.bool_)
    members = np.empty(len(metric.starts), np.int32)
    seen[seed], members[0] = True, seed
    head, tail = 0, 1
    while head < tail < enough:
        for node in peers_of(metric, crossing, members[head]):
            if not seen[node]:
                seen[node] = True
                if is_close(metric, seed, node):
                    members[tail] = node
                    tail += 1
        head += 1
    return members[:tail]
