"""What the links say by themselves."""

from typing import NamedTuple

import numpy as np

from stoc_core.arrays import Ints
from stoc_core.graph.graph import Graph
from stoc_core.methods.blend.learning import edge_types
from stoc_core.methods.blend.learning.evidence import LinkFit, fit_links
from stoc_core.methods.blend.profiles import rows_of
from stoc_core.methods.blend.search.network import Network
from stoc_core.methods.blend.search.objective import Recipe
from stoc_core.methods.blend.search.partition import Partitioner
from stoc_core.methods.blend.ties import Scale, Ties
from stoc_core.methods.contract import Influence


class Choice(NamedTuple):
    recipe: Recipe
    groups: Ints


class Linkage(NamedTuple):
    scale: Scale
    ties: Ties
    network: Network
    unit: float
    choice: Choice
    """Of the nodes that have links."""
    fit: LinkFit
    influences: dict[str, Influence]
    """By edge type."""


def follow_links(graph: Graph, order: Ints, linked: int, recipe: Recipe) -> Linkage:
    """Weigh the types of edge against each other, and then partition by modularity.

    The first `linked` nodes of `order` are those that have links.
    """
    scale, types = Scale.plain(graph), edge_types.types_in_use(graph)
    ties, network, partitioner = _weighed(graph, order, linked, scale)
    if len(types) > 1:
        agreements = edge_types.held_out_agreements(graph, order, partitioner)
        scale = scale._replace(by_type=edge_types.weights_for(graph, agreements))
        if scale.by_type.min() < 1:
            ties, network, partitioner = _weighed(graph, order, linked, scale)
    groups = partitioner.find(recipe)
    if len(types) <= 1:
        agreements = edge_types.plain_agreements(graph, order, groups)
    names = list(graph.types)
    influences = {
        names[code]: Influence(float(agreements[code]), scale.factor(code))
        for code in sorted(types.tolist(), key=names.__getitem__)
    }
    choice, fit = Choice(recipe, groups), fit_links(partitioner, groups)
    return Linkage(scale, ties, network, partitioner.unit, choice, fit, influences)


def _weighed(
    graph: Graph, order: Ints, linked: int, scale: Scale
) -> tuple[Ties, Network, Partitioner]:
    ties = scale.all_ties(graph, order)
    no_profiles = np.empty((len(order), 0), np.float32)
    rows = rows_of(ties.sums(ties.weights), graph.is_member[order], no_profiles)
    network = Network(*ties, rows, np.zeros(len(order), np.int32))
    return ties, network, Partitioner(network.first(linked), ties.typical_weight)
