"""SToC's partition of a space, and its upkeep. A group is named by the slot of its seed."""

import numpy as np

from stoc_core.distance.nearest_members import NEAREST_MEMBERS
from stoc_core.distance.space import Space, repair_budget
from stoc_core.graph.graph import Delta
from stoc_core.methods.contract import EarlierRun, Method, Partition
from stoc_core.methods.options import LabelingOptions
from stoc_core.methods.stoc.repair import CLOCK, VISITS, Forest, repair
from stoc_core.methods.stoc.sweep import first_close, sweep_all, sweep_links
from stoc_core.storage.arrays import NONE, Ints, Longs, grown, indices_of, unique
from stoc_core.storage.hashing import Purpose, draw


class Stoc(Method):
    """The modes `stoc` and `toc`, whose clusters are connected."""

    def __init__(self, space: Space) -> None:
        graph = space.graph
        self.priority = _priorities(space, slice(None))
        self.groups: Ints = np.full(graph.capacity, NONE, np.int32)
        self._parent = self.groups.copy()
        self._joined = np.zeros(graph.capacity, np.int64)
        self._marked = np.zeros(graph.capacity, np.bool_)
        self._counters = np.zeros(2, np.int64)
        order = _in_order(graph.members(), self.priority)
        self._crossing = space.crossing()
        sweep_links(space.metric, self._crossing, order, self.groups, self._parent, self._joined)
        self._counters[CLOCK] = len(order)
        if not space.follows:  # only repairs need the trees
            del self._parent, self._joined, self._marked

    @property
    def partitions(self) -> list[Partition]:
        return [Partition(self.groups, self.priority)]

    def repair(self, space: Space, delta: Delta, changed: Ints | None) -> Ints | None:
        if changed is None:
            return None
        capacity = space.graph.capacity
        self.groups = grown(self.groups, capacity, NONE)
        self.priority = grown(self.priority, capacity)
        self.priority[delta.born] = _priorities(space, delta.born)
        self._parent = grown(self._parent, capacity, NONE)
        self._joined = grown(self._joined, capacity)
        self._marked = grown(self._marked, capacity)
        forest = Forest(
            self.priority, self.groups, self._parent, self._joined, self._marked, self._counters
        )
        budget = repair_budget(space.graph)
        flips: tuple[Ints, Ints] | None = delta.linked, delta.unlinked
        if nearest_members := space.nearest_members:
            budget *= NEAREST_MEMBERS // 2  # a fresh run, too, finds many peers over each link
            flips = nearest_members.peer_flips(budget)
            if self._crossing.lists is not nearest_members.lists:  # they have grown
                self._crossing = space.crossing()
        if flips is None:
            return None
        moved = repair(space.metric, self._crossing, forest, space.members, changed, *flips, budget)
        return unique(moved) if self._counters[VISITS] <= budget else None


class SemanticStoc(Method):
    """The mode `sc`: each member belongs to the first seed that is close to it."""

    def __init__(self, space: Space) -> None:
        self.priority = _priorities(space, slice(None))
        self.groups: Ints = np.full(space.graph.capacity, NONE, np.int32)
        self._seeds = self._sweep(space, space.graph.members())

    @property
    def partitions(self) -> list[Partition]:
        return [Partition(self.groups, self.priority)]

    def repair(self, space: Space, delta: Delta, changed: Ints | None) -> Ints | None:
        if changed is None:
            return None
        self.groups = grown(self.groups, space.graph.capacity, NONE)
        self.priority = grown(self.priority, space.graph.capacity)
        self.priority[delta.born] = _priorities(space, delta.born)

        former_seeds = changed[self.groups[changed] == changed]
        living = changed[space.members[changed]]
        self.groups[changed] = NONE
        self.groups[living] = first_close(space.metric, self._seeds, self.priority, living)
        unplaced = living[self.groups[living] == NONE]
        if not len(unplaced) and not len(former_seeds):
            return changed

        # The seeds differ from some turn on. Earlier clusters stand, and the sweep resumes there.
        turn = self.priority[np.concatenate([former_seeds, unplaced])].min()
        later = (self.groups == NONE) | (self.priority[self.groups] >= turn)
        nodes = indices_of(later[: len(space.members)] & space.members)
        earlier_seeds = self._seeds[self.priority[self._seeds] < turn]
        self._seeds = np.concatenate([earlier_seeds, self._sweep(space, nodes)])
        return unique(changed, nodes)

    def _sweep(self, space: Space, nodes: Ints) -> Ints:
        """Cluster these nodes, and return their seeds in order."""
        self.groups[nodes] = NONE
        if space.tuned.tau < 1:  # a node without attributes is close to none: spare it the search
            blank = ~space.features.has_any(nodes)
            self.groups[nodes[blank]] = nodes[blank]
            nodes = nodes[~blank]
        order = _in_order(nodes, self.priority)
        sweep_all(space.metric, order, self.groups)
        return order[indices_of(self.groups[order] == order)]


def _priorities(space: Space, nodes: Ints | slice) -> Longs:
    return draw(space.graph.keys.hashes[nodes], space.tuned.seed, Purpose.SEED_ORDER)


def _in_order(nodes: Ints, priority: Longs) -> Ints:
    return nodes[np.argsort(priority[nodes])]


def run(space: Space, options: LabelingOptions, earlier: EarlierRun) -> Method:
    return SemanticStoc(space) if space.tuned.mode == "sc" else Stoc(space)
