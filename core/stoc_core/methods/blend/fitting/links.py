"""What the links say by themselves."""

from typing import NamedTuple

import numpy as np

from stoc_core.graph.graph import Graph
from stoc_core.leiden.network import Network
from stoc_core.leiden.objective import VOLUME, Recipe, Scopes
from stoc_core.leiden.partition import Partitioner
from stoc_core.methods.blend.adjacency import Scale, WeightedAdjacency
from stoc_core.methods.blend.fitting import edge_types
from stoc_core.methods.blend.fitting.evidence import LinkFit, fit_links
from stoc_core.methods.blend.layout import Layout
from stoc_core.methods.blend.profiles import network_of
from stoc_core.methods.contract import LearnedWeight
from stoc_core.storage.arrays import Floats, Ints, sums_by


class Choice(NamedTuple):
    recipe: Recipe
    groups: Ints


class Linkage(NamedTuple):
    scale: Scale
    by_node: Network
    """All that follows is by bundle."""
    network: Network
    partitioner: Partitioner
    """Of those that have links, like the rest."""
    choice: Choice
    fit: LinkFit
    influences: dict[str, LearnedWeight]
    """By edge type."""

    @property
    def adjacency(self) -> WeightedAdjacency:
        return WeightedAdjacency(*self.by_node[:3])


def follow_links(graph: Graph, layout: Layout, scale: Scale, recipe: Recipe) -> Linkage:
    """Weigh the types of edge against each other, and then partition by modularity."""
    types = edge_types.types_in_use(graph, scale)
    by_node, network, partitioner = weighed(graph, layout, scale)
    if len(types) > 1:
        agreements = edge_types.held_out_agreements(graph, layout, partitioner)
        scale = scale._replace(by_type=edge_types.weights_for(graph, scale, agreements))
        if scale.by_type.min() < 1:
            by_node, network, partitioner = weighed(graph, layout, scale)
    groups = partitioner.find(recipe)
    if len(types) <= 1:
        agreements = edge_types.plain_agreements(graph, layout, partitioner, groups)
    names = list(graph.types)
    influences = {
        names[code]: LearnedWeight(float(agreements[code]), scale.factor(code))
        for code in sorted(types.tolist(), key=names.__getitem__)
    }
    choice, fit = Choice(recipe, groups), fit_links(partitioner, groups)
    return Linkage(scale, by_node, network, partitioner, choice, fit, influences)


def weighed(graph: Graph, layout: Layout, scale: Scale) -> tuple[Network, Network, Partitioner]:
    """By node and by bundle. The partitioner is of the bundles that have links."""
    adjacency = scale.whole_adjacency(graph, layout.order)
    by_node = network_of(adjacency, layout.is_member, layout.partitions)
    scopes = Scopes.of_partitions(_units(layout, adjacency, by_node.rows[:, VOLUME]))
    network = layout.bundled(by_node)
    return by_node, network, Partitioner(network.first(layout.linked_bundles), scopes)


def _units(layout: Layout, adjacency: WeightedAdjacency, volumes: Floats) -> Floats:
    """The weight of an ordinary link in each partition."""
    if layout.partition_count == 1:
        return np.array([adjacency.typical_weight])
    ends = sums_by(layout.partitions, np.diff(adjacency.offsets), layout.partition_count)
    means = sums_by(layout.partitions, volumes, layout.partition_count) / ends.clip(1)
    return np.where(ends > 0, means, adjacency.typical_weight)
