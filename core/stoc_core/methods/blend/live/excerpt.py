"""Some nodes as a small network, in which the rest of each group nearby is one pinned node."""

import numpy as np

from stoc_core.leiden.contraction import contracted
from stoc_core.leiden.network import Network, add_rows, renumbered
from stoc_core.leiden.objective import INNER, NODES
from stoc_core.methods.blend.live.groups import Groups, new_groups
from stoc_core.methods.blend.live.nodes import Nodes
from stoc_core.storage.arrays import NONE, Ints, indices_of, unique


class Excerpt:
    def __init__(
        self, nodes: Nodes, groups: Groups, free: Ints, anchors: Ints, places: Ints
    ) -> None:
        """`places` is NONE for each slot and group, before and after. Bundles are free whole."""
        adjacency, homes = nodes.adjacency(free), groups.of[free]
        sources, beyond = adjacency.sources, groups.of[adjacency.neighbours]
        entries = np.flatnonzero(groups.parents[beyond] == groups.parents[homes][sources])
        sources, beyond, weights = sources[entries], beyond[entries], adjacency.weights[entries]
        places[free] = np.arange(len(free))
        neighbours = places[adjacency.neighbours[entries]]
        places[free] = NONE
        is_pinned = neighbours == NONE

        nearby = unique(homes, beyond[is_pinned], anchors)
        home_places = np.searchsorted(nearby, homes).astype(np.int32)
        rows, rests = groups.rows(free), groups.totals[nearby]
        add_rows(rests, home_places, rows, -1)
        inner = weights * (beyond == homes[sources]) * np.where(is_pinned, 1, 0.5)
        rests[:, INNER] -= np.bincount(home_places[sources], inner, len(nearby))
        has_rest = indices_of(rests[:, NODES])
        pinned = nearby[has_rest]
        places[pinned] = np.arange(len(free), len(free) + len(pinned))
        neighbours[is_pinned] = places[beyond[is_pinned]]
        places[pinned] = NONE

        self._homes, self._pinned = homes, pinned
        self._is_all_free = rests[home_places, NODES] == 0
        """For each free node, whether the rest of its group is too."""
        self.start: Ints = np.concatenate([home_places, has_rest])
        """The groups as they are."""
        self.parents, parents = np.unique(
            groups.parents[np.concatenate([homes, pinned])], return_inverse=True
        )
        self.network = Network.of(
            np.searchsorted(entries, adjacency.offsets),
            neighbours,
            weights,
            np.concatenate([rows, rests[has_rest]]),
            parents.astype(np.int32),
        )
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
        loose = (numbers[found[:free]] == NONE) & self._is_all_free
        codes = self._homes[loose].astype(np.int64) * len(found) + found[:free][loose]
        flows, counts = np.unique(codes, return_counts=True)
        homes, heirs = np.divmod(flows[np.argsort(-counts, kind="stable")], len(found))
        largest = np.sort(np.unique(homes, return_index=True)[1])
        largest = largest[np.unique(heirs[largest], return_index=True)[1]]
        numbers[heirs[largest]] = homes[largest]

        destinations = numbers[found[:free]]
        is_new = destinations == NONE
        destinations[is_new] = new_groups(found[:free][is_new])
        return destinations
