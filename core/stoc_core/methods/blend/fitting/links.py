"""What the links say by themselves."""

from typing import NamedTuple

import numpy as np

from stoc_core.graph.graph import Graph
from stoc_core.leiden.network import Network
from stoc_core.leiden.objective import Recipe
from stoc_core.leiden.partition import Partitioner
from stoc_core.methods.blend.adjacency import Scale, WeightedAdjacency
from stoc_core.methods.blend.fitting import edge_types
from stoc_core.methods.blend.fitting.evidence import LinkFit, fit_links
from stoc_core.methods.blend.profiles import rows_of
from stoc_core.methods.contract import LearnedWeight
from stoc_core.storage.arrays import Ints


class Choice(NamedTuple):
    recipe: Recipe
    groups: Ints


class Linkage(NamedTuple):
    scale: Scale
    adjacency: WeightedAdjacency
    network: Network
    unit: float
    choice: Choice
    """Of the nodes that have links."""
    fit: LinkFit
    influences: dict[str, LearnedWeight]
    """By edge type."""


def follow_links(graph: Graph, order: Ints, linked: int, recipe: Recipe) -> Linkage:
    """Weigh the types of edge against each other, and then partition by modularity.

    The first `linked` nodes of `order` are those that have links.
    """
    scale, types = Scale.plain(graph), edge_types.types_in_use(graph)
    adjacency, network, partitioner = _weighed(graph, order, linked, scale)
    if len(types) > 1:
        agreements = edge_types.held_out_agreements(graph, order, partitioner)
        scale = scale._replace(by_type=edge_types.weights_for(graph, agreements))
        if scale.by_type.min() < 1:
            adjacency, network, partitioner = _weighed(graph, order, linked, scale)
    groups = partitioner.find(recipe)
    if len(types) <= 1:
        agreements = edge_types.plain_agreements(graph, order, groups)
    names = list(graph.types)
    influences = {
        names[code]: LearnedWeight(float(agreements[code]), scale.factor(code))
        for code in sorted(types.tolist(), key=names.__getitem__)
    }
    choice, fit = Choice(recipe, groups), fit_links(partitioner, groups)
    return Linkage(scale, adjacency, network, partitioner.unit, choice, fit, influences)


def _weighed(
    graph: Graph, order: Ints, linked: int, scale: Scale
) -> tuple[WeightedAdjacency, Network, Partitioner]:
    adjacency = scale.whole_adjacency(graph, order)
    no_profiles = np.empty((len(order), 0), np.float32)
    rows = rows_of(adjacency.sums(adjacency.weights), graph.is_member[order], no_profiles)
    network = Network(*adjacency, rows, np.zeros(len(order), np.int32))
    return adjacency, network, Partitioner(network.first(linked), adjacency.typical_weight)
