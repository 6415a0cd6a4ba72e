"""Carriers that cross `max_degree`, as events.

The history knows by name which carriers are above the limit, and a crossing is a difference from
that. So one that happens while the service is down, or while changes are lost, is found too.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from stoc_core.communities.history import (
    OUTGROWN,
    RESTORED,
    CarrierName,
    CommunityTable,
    Events,
    crossings_of,
)
from stoc_core.communities.ids import Plan, PublishedPartition
from stoc_core.explain.paths import Terrain, follow
from stoc_core.graph.graph import Graph
from stoc_core.methods.components.method import connects
from stoc_core.storage.arrays import NONE, Ints, Longs

_LINKS_READ = 1024
"""From a carrier, to find its ring."""
_Rings = Callable[[Ints], tuple[Longs, Ints | Longs]]
"""For some members, the id of each one's ring or NONE, and its size."""


class Crossings:
    """Follows the carriers of one graph. The first plan that it extends must be for all slots."""

    def __init__(self, max_degree: int) -> None:
        self._max_degree = max_degree
        self._outgrown: dict[int, CarrierName] = {}
        """By slot. A node that has died or moved no longer tells its partition."""

    def extend(
        self,
        plan: Plan,
        graph: Graph,
        groups: Ints,
        level: PublishedPartition,
        nodes: Ints | None,
        adopted: tuple[Longs, CommunityTable] | None,
    ) -> Plan:
        """The plan to publish `groups` in `level`, with the crossings of these nodes, or of all.

        A first run has `adopted` the labels, by slot, of these earlier communities.
        """
        carriers = graph.nodes() if nodes is None else nodes[graph.alive[nodes]]
        carriers = carriers[~graph.is_member[carriers]]
        is_within = connects(graph, carriers, self._max_degree)
        now = _by_name(graph, carriers[~is_within])
        before = self._forget(nodes, level)
        self._outgrown.update((slot, name) for name, slot in now.items())
        if before is None or not level.history.version:
            level.history.outgrown = set(now)
            return plan
        if before == now.keys():
            return plan

        def earlier(members: Ints) -> tuple[Longs, Ints | Longs]:
            if adopted is None:
                return level.labels(members), level.sizes[level.group_of[members]]
            ids = np.append(adopted[0], NONE)[np.minimum(members, len(adopted[0]))]
            return ids, adopted[1].sizes_of(ids)

        def later(members: Ints) -> tuple[Longs, Ints]:
            return level.planned(plan, groups[members])

        come, gone = sorted(now.keys() - before, key=str), sorted(before - now.keys(), key=str)
        within = _by_name(graph, carriers[is_within]) if gone else {}
        outgrown, restored = crossings_of(OUTGROWN, come), crossings_of(RESTORED, gone)
        self._place(outgrown, graph, groups, [now[name] for name in come], earlier)
        self._place(restored, graph, groups, [within.get(name, NONE) for name in gone], later)
        return replace(plan, events=np.concatenate([outgrown, restored, plan.events]))

    def _forget(self, nodes: Ints | None, level: PublishedPartition) -> set[CarrierName] | None:
        """Returns those that were above the limit, if that is known."""
        if nodes is None:
            self._outgrown.clear()
            return level.history.outgrown
        slots = self._outgrown.keys() & nodes.tolist() if self._outgrown else ()
        return set(map(self._outgrown.pop, slots))

    def _place(
        self, events: Events, graph: Graph, groups: Ints, carriers: list[int], rings: _Rings
    ) -> None:
        """Give each event the ring of the members that its carrier leads to, if it has a slot.

        A batch may bring members of several rings. The one that is meant has fallen into the most
        pieces, or else has the most of them.
        """
        slots = np.array(carriers, np.int32)
        if not len(rows := np.flatnonzero(slots != NONE)):
            return
        terrain = Terrain.of(graph, groups, self._max_degree)
        reach = follow(graph, terrain, slots[rows], budgets=_LINKS_READ, lists_members=True)
        sources, ends, _ = reach.members
        ids, sizes = rings(ends.astype(np.int32))
        reached: Longs = np.stack([rows[sources], ids, sizes, groups[ends]], axis=1)
        pieces, counts = np.unique(reached[(ids >= 0) & (sizes > 0)], axis=0, return_counts=True)
        found, places = np.unique(pieces[:, :3], axis=0, return_inverse=True)
        order = np.lexsort((-np.bincount(places, counts), -np.bincount(places), found[:, 0]))
        chosen: Longs = found[order[np.unique(found[order, 0], return_index=True)[1]]]
        events["community"][chosen[:, 0]], events["size"][chosen[:, 0]] = chosen[:, 1:].T


def _by_name(graph: Graph, carriers: Ints) -> dict[CarrierName, int]:
    if not len(carriers):
        return {}
    partitions = graph.partitions
    homes = partitions.names(partitions.of[carriers]) if partitions else [None] * len(carriers)
    names = zip(graph.keys.texts(carriers), homes, strict=True)
    return dict(zip(names, carriers.tolist(), strict=True))
