"""What queries may read of `blend` while a repair is under way: a small copy, a batch behind."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stoc_core.attributes.features import Features
from stoc_core.distance.space import Space
from stoc_core.graph.graph import Graph
from stoc_core.leiden.network import Network, add_rows
from stoc_core.leiden.objective import (
    FULL_PROFILE,
    INNER,
    MEMBERS,
    NODES,
    PROFILE,
    PROFILED,
    VOLUME,
    Recipe,
    Scopes,
)
from stoc_core.leiden.search import Search, largest_by_parent, uses_anchors
from stoc_core.methods.blend.adjacency import Scale
from stoc_core.methods.blend.attributes.projection import Projection, of_length_one
from stoc_core.methods.blend.fitting.model import FittedModel
from stoc_core.methods.blend.profiles import ByteProfiles, in_bytes, rows_of
from stoc_core.methods.blend.weights import STEPS, on_curves
from stoc_core.methods.model import LinkScale, Model, Newcomer, Profiles, of_slots
from stoc_core.storage.arrays import NONE, Floats, Ints, grown, indices_of, unique


class ByPartition(NamedTuple):
    """A row for each of the graph's codes."""

    wholes: Floats
    units: Floats
    factors: Floats


class PublishedGroups:
    """One level's, with the carriers in them."""

    def __init__(self, recipe: Recipe, width: int) -> None:
        self.recipe = recipe
        self.of: Ints = np.empty(0, np.int32)
        self.totals: NDArray[np.float32] = np.empty((0, width), np.float32)
        self.parents: Ints = np.empty(0, np.int32)
        self.sizes: Ints = np.empty(0, np.int32)

    def put(self, nodes: Ints, groups: Ints, totals: Floats, parents: Ints) -> None:
        """Take the groups of these nodes, and the totals of those that they join or leave."""
        self.of = grown(self.of, int(nodes.max(initial=0)) + 1, NONE)
        touched = unique(self.of[nodes], groups)
        touched, self.of[nodes] = touched[touched != NONE], groups
        room = int(touched.max(initial=0)) + 1
        self.totals, self.sizes = grown(self.totals, room), grown(self.sizes, room)
        self.parents = grown(self.parents, room)
        self.totals[touched], self.parents[touched] = totals[touched], parents[touched]
        self.sizes[touched] = self.totals[touched, MEMBERS]

    def best_for(
        self, row: Floats, groups: Ints, weights: Floats, parent: int, whole: Floats, scopes: Scopes
    ) -> int:
        """The move of one node that is alone, and has links to these groups. NONE if it stays."""
        recipe, row = self.recipe, row.copy()
        row[0, VOLUME] = weights.sum()
        whole = whole + row[:, :PROFILE]
        whole[0, VOLUME] += weights.sum()
        anchors, surplus = groups[:0], np.zeros(1, np.int64)
        if recipe.count or (uses_anchors(recipe) and (recipe.group_cost or not len(groups))):
            siblings = indices_of((self.sizes > 0) & (self.parents == parent))
            surplus += len(siblings) + 1 - (recipe.count or 0)
            sizes = self.sizes[siblings].astype(np.float64)
            anchors = siblings[largest_by_parent(sizes, np.zeros_like(siblings))]
        if not len(pinned := unique(groups, anchors)):
            return NONE

        neighbours = (1 + np.searchsorted(pinned, groups)).astype(np.int32)
        rows = np.concatenate([row, self.totals[pinned]])
        rows[:, VOLUME] += np.bincount(neighbours, weights, len(rows))
        offsets, parents = np.array([0, len(groups)]), np.zeros(len(rows), np.int32)
        search = Search(recipe, recipe.objective(whole, scopes, live=True), surplus)
        network = Network.of(offsets, neighbours, weights, rows, parents)
        found = search.moved(network, np.arange(len(rows), dtype=np.int32))
        joined = pinned[found[1:] == found[0]]
        return int(joined[0]) if len(joined) else NONE


class PublishedBlend(Model):
    profiles: Profiles
    scale: Scale
    by_partition: ByPartition

    def __init__(self, model: FittedModel, projection: Projection) -> None:
        """The projection numbers partitions as the graph does."""
        self._projection, self._places_isolated = projection, model.learned.places_isolated
        self._together = model.together
        rows = np.empty((0, model.own.shape[1]), np.int8)
        self.profiles = Profiles(rows, model.learned.attribute_weight)
        width = PROFILE + model.own.shape[1]
        self.levels = [PublishedGroups(level.recipe, width) for level in model.levels]

    @staticmethod
    def of_fit(graph: Graph, model: FittedModel) -> "PublishedBlend":
        """For a graph that stays as it is."""
        order, network = model.order, model.network
        codes = graph.partitions.of[order] if graph.partitions else np.zeros_like(order)
        in_model = np.zeros(codes.max(initial=0) + 1, np.int32)
        in_model[codes] = network.parents
        published = PublishedBlend(model, model.projection.for_partitions(in_model))
        wholes = np.zeros((len(in_model), PROFILE))
        add_rows(wholes, codes, network.rows, 1)
        published.scale = model.scale
        published.by_partition = ByPartition(wholes, model.units[in_model], model.factors[in_model])

        published.reserve(graph.capacity)
        blank = indices_of(network.rows[:, PROFILED] == 0)
        published.profiles.rows[order] = network.profiles
        published.put_profiles(order[blank], network.profiles[blank], model.own[blank])
        published.put_profiles(order[~graph.is_member[order]], model.relayed, model.relayed)
        network = network._replace(parents=codes)
        for depth, (level, (_, groups)) in enumerate(
            zip(published.levels, model.levels, strict=True)
        ):
            if depth:
                network = network.within(model.levels[depth - 1].groups)
            level.put(order, groups, network.totals(groups), network.parents_of(groups))
        return published

    def reserve(self, capacity: int) -> None:
        self.profiles = self.profiles._replace(rows=grown(self.profiles.rows, capacity))

    def put_profiles(self, nodes: Ints, profiles: NDArray[Any], own: ByteProfiles) -> None:
        """An isolated member that is not placed has no profile, and shows its own values."""
        self.profiles.rows[nodes] = np.where(profiles.any(axis=1, keepdims=True), profiles, own)

    def link_scale(self, graph: Graph) -> LinkScale:
        return LinkScale(self.scale.curves, self.scale.by_type)

    def link_weights(self, graph: Graph, newcomer: Newcomer) -> Floats:
        """Whole numbers, as `Scale.adjacency` will give them."""
        scale, types = self.scale, newcomer.types
        if scale.linear_unit:
            ratios = np.nan_to_num(newcomer.weights / scale.linear_unit, nan=1)
            return np.rint(np.minimum(ratios, STEPS) * STEPS).clip(1)
        weights = on_curves(scale.curves, types, newcomer.weights)
        excess = weights.sum() / max(len(weights), 1) / scale.curves[0, -1]
        weights *= of_slots(scale.by_type, types, 1)
        weights /= np.maximum(of_slots(scale.excess, newcomer.neighbours, 1), excess)
        return np.maximum(np.rint(weights * STEPS), 1)

    def projected(self, features: Features, partition: int) -> Floats:
        if not self._is_known(partition):
            return np.zeros(self.profiles.rows.shape[1])
        only = np.zeros(1, np.int32)
        return np.asarray(self._projection(features, only, only + partition)[0] / FULL_PROFILE)

    def profile_of(self, graph: Graph, newcomer: Newcomer) -> Floats:
        weights = self.link_weights(graph, newcomer)
        around = weights @ of_slots(self.profiles.rows, newcomer.neighbours, 0)
        profile = newcomer.own + around / (FULL_PROFILE * max(weights.sum(), 1))
        return np.asarray(of_length_one(profile[None])[0], np.float64)

    def place(self, space: Space, levels: Sequence[Ints], newcomer: Newcomer) -> list[int]:
        graph, parent = space.graph, newcomer.partition
        if not self._is_known(parent):
            return []
        binds = np.zeros(len(newcomer.types), np.bool_)
        if self._together and (code := self._together.code(graph)) != NONE:
            binds = newcomer.types == code
        neighbours, weights = newcomer.neighbours, self.link_weights(graph, newcomer)
        profile = self.profile_of(graph, newcomer) * (len(neighbours) > 0 or self._places_isolated)
        row = rows_of(np.zeros(1), np.ones(1, np.bool_), in_bytes(profile[None]))
        whole, units, factors = (each[parent : parent + 1] for each in self.by_partition)
        scopes, found = Scopes.of_partitions(units)._replace(factors=factors), []
        for level in self.levels:
            groups = of_slots(level.of, neighbours, NONE)
            counts = (groups != NONE) & (of_slots(level.parents, groups, NONE) == parent)
            has_room = of_slots(level.sizes, groups, 0) < (level.recipe.max_size or np.inf)
            if len(bound := groups[counts & binds & has_room]):
                parent = int(bound[np.lexsort((bound, -level.sizes[bound]))[0]])
            else:
                counts &= ~binds
                parent = level.best_for(row, groups[counts], weights[counts], parent, whole, scopes)
            if parent == NONE:
                break
            found.append(parent)
            whole = level.totals[parent : parent + 1, :PROFILE].astype(np.float64)
            whole[:, VOLUME], scopes = 2 * whole[:, INNER], Scopes.of_partitions(units)
        return found

    def _is_known(self, partition: int) -> bool:
        wholes = self.by_partition.wholes
        return 0 <= partition < len(wholes) and bool(wholes[partition, NODES])
