"""Making one node of each group."""

import numpy as np

from stoc_core.leiden.network import Network, beyond, by_group, entries, look_along
from stoc_core.leiden.objective import INNER, PROFILE
from stoc_core.runtime.jit import kernel, unsigned, wide
from stoc_core.runtime.threads import spread
from stoc_core.storage.arrays import NONE, Ints, Longs, offsets_of


def contracted(network: Network, groups: Ints) -> Network:
    """The groups are `renumbered`, and each pinned node is alone in one."""
    free = network.free
    bounds, order = by_group(groups[:free])
    count = len(bounds) - 1
    # A group's list is at most as long as those of its nodes, so each block knows where to write.
    room = _room(network.offsets, groups, count)
    coarse = Network(
        np.zeros(count + 1, np.int64),
        np.empty(room[-1], np.int32),
        np.empty(room[-1]),
        np.zeros((count + len(groups) - free, PROFILE)),
        np.zeros((count + len(groups) - free, network.profiles.shape[1]), np.float32),
        np.empty(count + len(groups) - free, np.int32),
    )
    for ours, theirs in zip(coarse[3:], network[3:], strict=True):
        ours[count:] = theirs[free:]
    blocks = spread(room, _contract, network, groups, bounds, order, room, coarse)

    for column in coarse.neighbours, coarse.weights:
        end = blocks[0][1]
        for start, stop in blocks[1:]:
            column[end : end + stop - start] = column[start:stop]
            end += stop - start
        column.resize(end, refcheck=False)
    return coarse._replace(offsets=offsets_of(coarse.offsets[:count]))


@kernel
def _room(offsets: Longs, groups: Ints, count: int) -> Longs:
    """Where each group's list would start, if it had all its nodes' entries and one more."""
    room = np.zeros(count + 1, np.int64)
    for node in range(len(offsets) - 1):
        room[groups[node] + 1] += offsets[node + 1] - offsets[node]
    for group in range(count):
        room[group + 1] += room[group] + 1
    return room


@kernel
def _contract(
    network: Network,
    groups: Ints,
    bounds: Longs,
    order: Ints,
    room: Longs,
    coarse: Network,
    first: int,
    last: int,
) -> tuple[int, int]:
    """Fill in these groups, with lengths for offsets. Return where their entries start and end."""
    lengths, neighbours, weights, rows, profiles, parents = coarse
    neighbours, weights = neighbours[room[first] :], weights[room[first] :]
    places, end = np.full(len(rows), NONE, np.int32), 0
    for group in range(first, last):
        start = end
        parents[group] = network.parents[order[bounds[group]]]
        for place in range(bounds[group], bounds[group + 1]):
            look_along(network, groups, order, place)
            node = wide(order[place])
            for column in range(PROFILE):
                rows[group, column] += network.rows[node, column]
            for column in range(profiles.shape[1]):
                profiles[group, column] += network.profiles[node, column]
            for entry in entries(network, node):
                # Without a branch, which would go either way: the entry at the end is on trial.
                other = unsigned(beyond(network, entry, groups))
                neighbours[unsigned(end)], weights[unsigned(end)] = other, 0
                is_new = places[other] < start
                places[other] += is_new * (end - places[other])
                weights[unsigned(places[other])] += network.weights[entry]
                end += is_new
        loop = places[group]
        if loop >= start:  # the entry of the links within the group, whose place the last one takes
            end -= 1
            rows[group, INNER] += weights[loop] / 2
            neighbours[loop], weights[loop] = neighbours[end], weights[end]
            places[neighbours[loop]] = NONE
        lengths[group] = end - start
    return room[first], room[first] + end
