"""`blend` as a labeling's method: a fresh run, repairs, and knowing when to fit again."""

import numpy as np

from stoc_core.distance.space import Space
from stoc_core.graph.graph import Delta, Graph
from stoc_core.methods.blend.fitting.model import FittedModel, fit_model
from stoc_core.methods.blend.live.bundles import Bundles
from stoc_core.methods.blend.live.level import ChangedNodes, Level
from stoc_core.methods.blend.live.nodes import Nodes
from stoc_core.methods.blend.options import BlendOptions
from stoc_core.methods.blend.published import PublishedBlend
from stoc_core.methods.blend.saving import restore_model, save_level
from stoc_core.methods.contract import EarlierRun, LearnedParameters, Method, Partition
from stoc_core.storage.arrays import NONE, Ints, Longs, Tree, grown, indices_of, is_among, unique

_STALE = 0.25
"""What was learned is stale once this share of the nodes, or of the edges, has changed."""
_MOST_REWIRED = 0.4
"""A batch that rewires more of the nodes is not repaired if a fit has to follow anyway."""
_FEW = 50_000
"""Nodes that a batch may always rewire."""


def _with_warnings(learned: LearnedParameters, bundles: Bundles | None) -> LearnedParameters:
    """Those of `together` are of the present, and the others of the fit."""
    return learned._replace(warnings=learned.warnings + bundles.warnings) if bundles else learned


class FixedBlend(Method):
    """For a graph that stays as it is, without the profiles and totals that repairs need."""

    def __init__(self, graph: Graph, model: FittedModel) -> None:
        self.learned = _with_warnings(model.learned, model.together and Bundles(graph, model))
        self.model = PublishedBlend.of_fit(graph, model)
        self._partitions = []
        for level in model.levels:
            groups = np.full(graph.capacity, NONE, np.int32)
            groups[model.order] = np.where(graph.is_member[model.order], level.groups, NONE)
            self._partitions.append(Partition(groups, np.arange(graph.capacity)))

    @property
    def partitions(self) -> list[Partition]:
        return self._partitions

    def repair(self, space: Space, delta: Delta, changed: Ints | None) -> None:
        return None


class Blend(Method):
    learned: LearnedParameters
    model: PublishedBlend

    def __init__(self, graph: Graph, model: FittedModel) -> None:
        self._nodes, self._fitted = Nodes(graph, model), model.learned
        self.learned = _with_warnings(self._fitted, self._nodes.bundles)
        self._levels: list[Level] = []
        for depth in range(len(model.levels)):
            above = self._levels[-1] if depth else None
            self._levels.append(Level(self._nodes, model, depth, above))
        self._published = [np.empty(0, np.int32) for _ in self._levels]
        self._priority: Longs = np.empty(0, np.int64)
        self._publish(model.order)
        self.model = PublishedBlend(model, self._nodes.projection)
        self._unpublished = [model.order]
        """The nodes whose rows or groups `model` has yet to take."""
        self.publish()
        self._nodes_left, self._edges_left = _STALE * graph.node_count, _STALE * graph.edge_count

    @staticmethod
    def restore(space: Space, saved: Tree) -> "Blend":
        blend = Blend(space.graph, restore_model(space, saved))
        blend._nodes_left, blend._edges_left = saved["left"]
        for level, saved_level in zip(blend._levels, saved["levels"], strict=True):
            level.groups.wear[:] = saved_level["wear"]
        return blend

    def save(self, nodes: Ints) -> Tree:
        bundles = self._nodes.bundles
        return {
            "learned": self._fitted._asdict(),
            "together": bundles and list(bundles.together),
            "bundles": bundles and bundles.codes(nodes),
            "nodes": self._nodes.save(nodes),
            "levels": [save_level(level, nodes) for level in self._levels],
            "left": [self._nodes_left, self._edges_left],
        }

    @property
    def partitions(self) -> list[Partition]:
        return [Partition(groups, self._priority) for groups in self._published]

    @property
    def is_stale(self) -> bool:
        return self._nodes_left < 0 or self._edges_left < 0

    def repair(self, space: Space, delta: Delta, changed: Ints | None) -> Ints | None:
        graph, nodes = space.graph, self._nodes
        self._nodes_left -= len(delta.restated)
        self._edges_left -= max(len(delta.linked) + len(delta.unlinked), len(delta.rewired) / 2)

        if self.is_stale and len(delta.rewired) > max(_FEW, _MOST_REWIRED * graph.node_count):
            return None

        nodes.reserve()
        for level in self._levels:
            level.groups.reserve()
        partitions = self._changed_partitions(delta)
        delta = nodes.follow_partitions(space.features, delta)
        bundled = nodes.bundles.update(delta) if nodes.bundles else delta.born[:0]
        changed = nodes.reweigh(delta)
        unsettled = nodes.unsettled(delta, changed)
        affected, changed = unique(changed, unsettled), changed[is_among(changed, unsettled)]
        enrolled = affected[graph.is_member[affected] & ~nodes.is_member[affected]]
        for level in self._levels:
            level.groups.count_out(affected)
        adjacency = nodes.update(space.features, delta, affected, unsettled)

        cut = unique(delta.unlinked[graph.alive[delta.unlinked]])
        batch = ChangedNodes(
            affected, adjacency, unsettled, changed, enrolled, cut, bundled, partitions
        )
        moved = [level.repair(batch) for level in self._levels]
        if self._has_lost_count(graph.member_count):
            return None
        self.learned = _with_warnings(self._fitted, nodes.bundles)
        regrouped = unique(delta.restated, *moved)
        self._publish(regrouped)
        self._unpublished += [affected, *moved, *(level.reweighed for level in self._levels[1:])]
        return regrouped

    def publish(self) -> None:
        if not self._unpublished:
            return
        nodes, self._unpublished = unique(*self._unpublished), []
        self._nodes.publish(self.model, nodes)
        for level, published in zip(self._levels, self.model.levels, strict=True):
            groups = level.groups
            published.put(nodes, groups.of[nodes], groups.totals, groups.parents)

    def _changed_partitions(self, delta: Delta) -> Ints:
        """For `ChangedNodes`, if a count needs them. The nodes have yet to follow the batch."""
        graph, top = self._nodes.graph, self._levels[0]
        if not (top.counts and top.counts.is_local):
            return delta.born[:0]
        changed = unique(delta.restated, delta.rewired)
        if not graph.partitions:
            return np.zeros_like(changed)
        before = np.where(top.groups.of[changed] == NONE, NONE, self._nodes.partitions[changed])
        now = graph.partitions.of[changed]
        both = np.append(now, before[before != now])
        return both[indices_of(both != NONE)]

    def _has_lost_count(self, members: int) -> bool:
        recipe, counts = self._levels[0].recipe, self._levels[0].counts
        if not recipe.count or (counts and counts.is_local):
            return False
        missing = min(recipe.count, members) - self._levels[0].count
        if missing < 0 and recipe.connected:  # a fresh run gives up a count that is out of reach
            return self._levels[0].closed_count >= recipe.count
        return missing > 0 or (missing < 0 and not recipe.max_size)

    def _publish(self, nodes: Ints) -> None:
        graph = self._nodes.graph
        if len(self._priority) < graph.capacity:  # a run numbers groups by their keys alone
            self._priority = np.arange(graph.capacity)
        for depth, level in enumerate(self._levels):
            groups = self._published[depth] = grown(self._published[depth], graph.capacity, NONE)
            groups[nodes] = np.where(graph.is_member[nodes], level.groups.of[nodes], NONE)


def run(space: Space, options: BlendOptions, earlier: EarlierRun) -> Method:
    model = fit_model(space.graph, space.features, options, earlier)
    return (Blend if space.follows else FixedBlend)(space.graph, model)


restore = Blend.restore
