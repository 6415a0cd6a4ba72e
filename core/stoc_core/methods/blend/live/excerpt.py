"""Some nodes as a small network, in which the rest of each group nearby is one pinned node."""

import numpy as np

from stoc_core.leiden.contraction import contracted
from stoc_core.leiden.network import Network, prefetch_row, renumbered
from stoc_core.leiden.objective import INNER, NODES, PROFILE
from stoc_core.methods.blend.adjacency import WeightedAdjacency
from stoc_core.methods.blend.live.groups import Groups, new_groups
from stoc_core.methods.blend.live.nodes import Nodes
from stoc_core.methods.blend.live.rows import NodeRows, add_node, prefetch_node
from stoc_core.runtime.jit import inline, kernel, prefetch, wide
from stoc_core.runtime.threads import spread_evenly
from stoc_core.storage.arrays import NONE, Floats, Ints, unique


class Excerpt:
    def __init__(
        self, nodes: Nodes, groups: Groups, free: Ints, anchors: Ints, places: Ints
    ) -> None:
        """`places` is NONE for each slot and group, before and after. Bundles are free whole."""
        adjacency, self._homes = nodes.adjacency(free), groups.of[free]
        _name_far_ends(adjacency, free, groups.of, groups.parents, places)
        offsets, entries = adjacency.offsets, slice(adjacency.offsets[-1])
        adjacency = WeightedAdjacency(
            offsets, adjacency.neighbours[entries], adjacency.weights[entries]
        )
        rests, homes = _rests(adjacency, free, self._homes, groups.rows, groups.totals, places)
        self._pinned, self.start = _pin(adjacency, self._homes, homes, rests, anchors, places)
        """`start` has the groups as they are."""
        self._is_all_free = rests[homes, NODES] == 0
        """For each free node, whether the rest of its group is too."""

        parents = groups.parents[np.concatenate([self._homes, self._pinned])]
        self.parents = unique(parents)
        self.network = Network(
            *adjacency,
            np.empty((len(parents), PROFILE)),
            np.empty((len(parents), groups.totals.shape[1] - PROFILE), np.float32),
            self.parents.searchsorted(parents).astype(np.int32),
        )
        spread_evenly(len(free), _fill_free, self.network, free, groups.rows)
        _fill_pinned(self.network, self._pinned, self.start, rests, groups.totals)
        self._merged: Ints | slice = slice(None)
        """For each free and each pinned node, the one in `network` that holds it."""
        if nodes.bundles and (bundles := nodes.bundles.codes(free)).max() + 1 < len(free):
            rest = np.arange(len(free), len(self.start), dtype=np.int32)
            self._merged = renumbered(np.append(bundles, rest))
            self.network = contracted(self.network, self._merged)
            self.start = self.start[np.unique(self._merged, return_index=True)[1]]

    def destinations(self, found: Ints) -> Ints:
        """Where a partition of the network puts each free node, for `Groups.move`."""
        free, found = len(self._homes), found[self._merged]
        numbers = np.full(len(found), NONE, np.int32)
        numbers[found[free:]] = self._pinned
        # A group with no pinned node goes on under its number where most of its nodes are.
        if (loose := (numbers[found[:free]] == NONE) & self._is_all_free).any():
            codes = self._homes[loose].astype(np.int64) * len(found) + found[:free][loose]
            flows, counts = np.unique(codes, return_counts=True)
            homes, heirs = np.divmod(flows[np.argsort(-counts, kind="stable")], len(found))
            largest = np.sort(np.unique(homes, return_index=True)[1])
            largest = largest[np.unique(heirs[largest], return_index=True)[1]]
            numbers[heirs[largest]] = homes[largest]

        destinations = numbers[found[:free]]
        if (is_new := destinations == NONE).any():
            destinations[is_new] = new_groups(found[:free][is_new])
        return destinations


@inline
def _other_way(number: int) -> int:
    """From a group to its name among the neighbours, which is below NONE, and back."""
    return NONE - 1 - wide(number)


@kernel
def _name_far_ends(
    adjacency: WeightedAdjacency, free: Ints, group_of: Ints, parents: Ints, places: Ints
) -> None:
    """Name a free neighbour by its place, and another by its group. Drop those of other parents."""
    offsets, neighbours, weights = adjacency
    for place, node in enumerate(free):
        places[node] = place
    start = kept = 0
    for place, node in enumerate(free):
        parent = parents[group_of[node]]
        for entry in range(start, offsets[place + 1]):
            coming = wide(neighbours[min(entry + 16, len(neighbours) - 1)])
            prefetch(group_of, coming)
            prefetch(places, coming)
            other = neighbours[entry]
            neighbours[kept] = _other_way(group_of[other]) if places[other] < 0 else places[other]
            weights[kept] = weights[entry]
            kept += parents[group_of[other]] == parent
        start, offsets[place + 1] = offsets[place + 1], kept
    for node in free:
        places[node] = NONE


@kernel
def _rests(
    adjacency: WeightedAdjacency,
    free: Ints,
    groups: Ints,
    rows: NodeRows,
    totals: Floats,
    places: Ints,
) -> tuple[Floats, Ints]:
    """The totals of the free nodes' `groups` without them, and each node's row among those."""
    offsets, neighbours, weights = adjacency
    rests, homes = np.empty((len(free), totals.shape[1])), np.empty(len(free), np.int32)
    count = 0
    for place, group in enumerate(groups):
        coming = min(place + 8, len(free) - 1)
        prefetch_row(totals, wide(groups[coming]))
        prefetch_node(rows, wide(free[coming]))
        if places[group] == NONE:
            places[group] = count
            for column in range(totals.shape[1]):
                rests[count, column] = totals[group, column]
            count += 1
        home = homes[place] = places[group]
        add_node(rests, wide(home), rows, wide(free[place]), -1)
        for entry in range(offsets[place], offsets[place + 1]):
            if neighbours[entry] < NONE:
                rests[home, INNER] -= weights[entry] * (neighbours[entry] == _other_way(group))
            else:
                rests[home, INNER] -= weights[entry] / 2 * (groups[neighbours[entry]] == group)
    for group in groups:
        places[group] = NONE
    return rests[:count], homes


@kernel
def _pin(
    adjacency: WeightedAdjacency,
    groups: Ints,
    homes: Ints,
    rests: Floats,
    anchors: Ints,
    places: Ints,
) -> tuple[Ints, Ints]:
    """Make a node of each group that has a rest, a link from a free node, or is an anchor.

    Returns those groups, and for all nodes a number that goes on from the `homes`.
    """
    neighbours, free = adjacency.neighbours, len(groups)
    pinned = np.empty(free + len(neighbours) + len(anchors), np.int32)
    numbers = np.empty(free + len(pinned), np.int32)
    count = 0
    for place, group in enumerate(groups):
        numbers[place] = homes[place]
        if places[group] == NONE:
            places[group], pinned[count], numbers[free + count] = free + count, group, homes[place]
            count += rests[homes[place], NODES] > 0
    ahead = len(rests) - count
    for entry in range(-len(anchors), len(neighbours)):
        group = anchors[entry] if entry < 0 else _other_way(neighbours[entry])
        if group < 0:
            continue
        if places[group] == NONE:
            places[group], pinned[count], numbers[free + count] = free + count, group, count + ahead
            count += 1
        if entry >= 0:
            neighbours[entry] = places[group]
    for group in groups:
        places[group] = NONE
    for group in pinned[:count]:
        places[group] = NONE
    return pinned[:count], numbers[: free + count]


@kernel
def _fill_free(network: Network, free: Ints, rows: NodeRows, first: int, last: int) -> None:
    own = np.empty((1, PROFILE + rows.profiles.shape[1]))
    for place in range(first, last):
        prefetch_node(rows, wide(free[min(place + 8, last - 1)]))
        for column in range(own.shape[1]):
            own[0, column] = 0
        add_node(own, 0, rows, wide(free[place]), 1)
        _set_row(network, place, own, 0)


@kernel
def _fill_pinned(
    network: Network, pinned: Ints, numbers: Ints, rests: Floats, totals: Floats
) -> None:
    for position, group in enumerate(pinned):
        prefetch_row(totals, wide(pinned[min(position + 6, len(pinned) - 1)]))
        place = len(numbers) - len(pinned) + position
        if numbers[place] < len(rests):
            _set_row(network, place, rests, wide(numbers[place]))
        else:
            _set_row(network, place, totals, wide(group))


@inline
def _set_row(network: Network, node: int, totals: Floats, row: int) -> None:
    for column in range(PROFILE):
        network.rows[node, column] = totals[row, column]
    for column in range(network.profiles.shape[1]):
        network.profiles[node, column] = totals[row, PROFILE + column]
