"""SToC's partition of a space, and its upkeep. A group is named by the slot of its seed."""

import numpy as np

from stoc_core.distance.nearest_members import NEAREST_MEMBERS
from stoc_core.distance.space import Space, repair_budget
from stoc_core.graph.graph import Delta
from stoc_core.graph.partitions import by_code
from stoc_core.methods.contract import EarlierRun, Method, Partition
from stoc_core.methods.options import LabelingOptions
from stoc_core.methods.stoc.placement import StocModel
from stoc_core.methods.stoc.repair import CLOCK, VISITS, Forest, repair
from stoc_core.methods.stoc.sweep import first_close, sweep_all, sweep_links
from stoc_core.storage.arrays import NONE, Ints, Longs, grown, indices_of, unique
from stoc_core.storage.hashing import Purpose, draw


class Stoc(Method):
    """The modes `stoc` and `toc`, whose clusters are connected."""

    model = StocModel()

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
    """The mode `sc`: each member belongs to the first seed of its partition that is close to it."""

    model = StocModel()

    def __init__(self, space: Space) -> None:
        graph = space.graph
        self.priority = _priorities(space, slice(None))
        self.groups: Ints = np.full(graph.capacity, NONE, np.int32)
        self._codes: Ints = np.full(graph.capacity, NONE, np.int32)
        """Each member's partition, as of the last batch."""
        members = graph.members()
        self._codes[members] = _codes_of(space, members)
        self._seeds = {
            code: self._sweep(space, nodes)
            for code, nodes in by_code(members, self._codes[members]).items()
        }

    @property
    def partitions(self) -> list[Partition]:
        return [Partition(self.groups, self.priority)]

    def repair(self, space: Space, delta: Delta, changed: Ints | None) -> Ints | None:
        if changed is None:
            return None
        self.groups = grown(self.groups, space.graph.capacity, NONE)
        self.priority = grown(self.priority, space.graph.capacity)
        self._codes = grown(self._codes, space.graph.capacity, NONE)
        self.priority[delta.born] = _priorities(space, delta.born)

        seeds, living = changed[self.groups[changed] == changed], changed[space.members[changed]]
        former_seeds = by_code(seeds, self._codes[seeds])
        self.groups[changed] = NONE
        self._codes[living] = _codes_of(space, living)
        arrived, nobody = by_code(living, self._codes[living]), changed[:0]
        swept = [
            self._place(space, code, arrived.get(code, nobody), former_seeds.get(code, nobody))
            for code in arrived.keys() | former_seeds.keys()
        ]
        return unique(changed, *swept)

    def _place(self, space: Space, code: int, living: Ints, former_seeds: Ints) -> Ints:
        """Place one partition's changed members. Returns those that were clustered again."""
        seeds = self._seeds.get(code, living[:0])
        self.groups[living] = first_close(space.metric, seeds, self.priority, living)
        unplaced = living[self.groups[living] == NONE]
        if not len(unplaced) and not len(former_seeds):
            return np.asarray(unplaced)

        # The seeds differ from some turn on. Earlier clusters stand, and the sweep resumes there.
        turn = self.priority[np.concatenate([former_seeds, unplaced])].min()
        partitions = space.graph.partitions
        nodes = partitions.nodes(code) if partitions else indices_of(space.members)
        nodes = nodes[space.members[nodes]]
        nodes = nodes[(self.groups[nodes] == NONE) | (self.priority[self.groups[nodes]] >= turn)]
        earlier_seeds = seeds[self.priority[seeds] < turn]
        self._seeds[code] = np.concatenate([earlier_seeds, self._sweep(space, nodes)])
        return np.asarray(nodes)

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


def _codes_of(space: Space, members: Ints) -> Ints:
    partitions = space.graph.partitions
    return partitions.of[members] if partitions else np.zeros_like(members)


def _in_order(nodes: Ints, priority: Longs) -> Ints:
    return nodes[np.argsort(priority[nodes])]


def run(space: Space, options: LabelingOptions, earlier: EarlierRun) -> Method:
    return SemanticStoc(space) if space.tuned.mode == "sc" else Stoc(space)
