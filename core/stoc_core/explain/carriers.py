"""The carriers within two links of members, such as a customer's orders and their products."""

from typing import NamedTuple

import numpy as np

from stoc_core.explain.paths import (
    CACHE_SIZE,
    Terrain,
    community_budgets,
    has_carriers,
    is_open,
    with_room,
)
from stoc_core.explain.ranking import Tally
from stoc_core.explain.samples import Sample
from stoc_core.graph.graph import Graph
from stoc_core.runtime.jit import kernel, wide
from stoc_core.storage.arrays import NONE, Bools, Floats, Ints, Longs, unique

_WIDEST = 256
"""Links. What lies behind a carrier that has more is no more one member's than another's."""
_FETCH = 16
_UNREAD, _READ_IN_PART, _READ = range(3)


class NearCarriers(NamedTuple):
    paths: Tally
    """From the position of a member to a carrier. A pair may come several times."""
    is_next: Bools
    """For each path, whether it is one edge."""
    states: Longs
    """For each member, how much of it was read."""

    @property
    def is_read(self) -> Bools:
        return np.asarray(self.states != _UNREAD)

    @property
    def is_read_in_part(self) -> Bools:
        return np.asarray(self.states == _READ_IN_PART)

    def holders(self, owners: Longs) -> Tally:
        """For each owner of some members, how many of them are near each carrier."""
        pairs = unique(self.paths.owners << 32 | self.paths.items)
        pairs, counts = np.unique(
            owners[pairs >> 32] << 32 | pairs & 0xFFFFFFFF, return_counts=True
        )
        return Tally(pairs >> 32, pairs & 0xFFFFFFFF, counts.astype(np.float64))


class SharedCarriers(NamedTuple):
    """Those that several members of a group are near. Arrays are by the group's position."""

    holders: Tally
    """Among the members that were read."""
    taken: Longs
    """How many those are."""
    is_estimate: Bools

    @staticmethod
    def of_sample(graph: Graph, terrain: Terrain, sample: Sample) -> "SharedCarriers":
        near, count = near_carriers(graph, terrain, sample.nodes, sample.owners), len(sample.sizes)
        holders = near.holders(sample.owners)
        taken = np.bincount(sample.owners[near.is_read], minlength=count)
        is_estimate = np.bincount(sample.owners[near.is_read_in_part], minlength=count) > 0
        is_estimate |= (taken < sample.sizes) & has_carriers(graph)
        return SharedCarriers(holders.take(holders.amounts > 1), taken, is_estimate)

    def scaled(self, sizes: Ints) -> Tally:
        """To whole groups of these sizes."""
        owners, items, counts = self.holders
        return Tally(owners, items, np.round(counts * sizes[owners] / self.taken[owners]))


def near_carriers(graph: Graph, terrain: Terrain, nodes: Ints, owners: Longs) -> NearCarriers:
    """Reads an owner's members in their order, while its budget lasts."""
    states, rows = np.full(len(nodes), _READ), np.empty((0, 4))
    if has_carriers(graph):
        rows = _find(terrain, nodes, owners, 2 * community_budgets(graph, nodes), states)
    paths = Tally(rows[:, 0].astype(np.int64), rows[:, 1].astype(np.int64), rows[:, 2])
    return NearCarriers(paths, rows[:, 3] > 0, states)


def carriers_of(graph: Graph, terrain: Terrain, node: int) -> Longs:
    near = near_carriers(graph, terrain, np.array([node], np.int32), np.zeros(1, np.int64))
    return unique(near.paths.items)


@kernel
def _find(terrain: Terrain, nodes: Ints, owners: Longs, budgets: Longs, states: Longs) -> Floats:
    """Rows of a member's position, a carrier, a weight, and whether they are neighbours."""
    links, _, group_of, is_member, max_degree = terrain
    rows, verdicts = np.empty((1024, 4)), np.full(CACHE_SIZE, NONE, np.int64)
    count = spent = 0
    for source in range(len(nodes)):
        if source and owners[source] != owners[source - 1]:
            spent = 0
        if spent > budgets[source]:
            states[source] = _UNREAD
            continue
        start, own = links.starts[nodes[source]], 0
        for entry in range(start, start + links.degrees[nodes[source]]):
            if own > budgets[source] // 4:
                states[source] = _READ_IN_PART
                break
            own += 1
            first = wide(links.neighbours[entry])
            if is_member[first] or group_of[first] != NONE:
                continue
            degree = wide(links.degrees[first])
            if degree > max_degree and not is_open(terrain, first, verdicts):
                continue
            if count + _WIDEST >= len(rows):
                rows = with_room(rows, count, _WIDEST)
            weight = links.weights[links.edges[entry]]
            rows[count, 0], rows[count, 1] = source, first
            rows[count, 2], rows[count, 3] = weight, 1
            count, own = count + 1, own + _FETCH
            if degree > _WIDEST:
                continue
            own += degree
            for farther in range(links.starts[first], links.starts[first] + degree):
                second = wide(links.neighbours[farther])
                if is_member[second] or group_of[second] != NONE:
                    continue
                if links.degrees[second] <= max_degree or is_open(terrain, second, verdicts):
                    rows[count, 0], rows[count, 1] = source, second
                    rows[count, 2], rows[count, 3] = weight / (degree - 1), 0
                    count += 1
        spent += own
    return rows[:count]
