"""A fresh run has its own fit, which learns nothing. Repairs are those of `blend`."""

import numpy as np

from stoc_core.distance.space import Space
from stoc_core.graph.graph import Graph
from stoc_core.leiden.objective import Recipe
from stoc_core.leiden.partition import Partitioner
from stoc_core.methods.blend.adjacency import Scale, WeightedAdjacency
from stoc_core.methods.blend.attributes.projection import Projection
from stoc_core.methods.blend.fitting.isolated import alone
from stoc_core.methods.blend.fitting.levels import as_groups, nested
from stoc_core.methods.blend.fitting.links import Choice, weighed
from stoc_core.methods.blend.fitting.model import FittedModel
from stoc_core.methods.blend.layout import Layout, positions_in
from stoc_core.methods.blend.method import Blend, FixedBlend
from stoc_core.methods.contract import EarlierRun, LearnedParameters, Method
from stoc_core.methods.modularity.dendrogram import Dendrogram, leiden, louvain
from stoc_core.methods.modularity.options import ModularityOptions
from stoc_core.storage.arrays import Ints

_ALGORITHMS = {"leiden": leiden, "louvain": louvain}


class FixedModularity(FixedBlend):
    """It also keeps the levels that led to its result."""

    def __init__(self, graph: Graph, model: FittedModel, dendrogram: Dendrogram) -> None:
        super().__init__(graph, model)
        self.dendrogram = dendrogram
        self._positions, self._node_count = positions_in(graph, model.order), len(model.order)

    def finer_groups(self, nodes: Ints) -> list[Ints]:
        """For each level below the result, finest first, a number for each node's group."""
        levels = (alone(groups, self._node_count) for groups in self.dendrogram.levels[:-1])
        return [groups[self._positions[nodes]] for groups in levels]


def run(space: Space, options: ModularityOptions, earlier: EarlierRun) -> Method:
    graph, scale = space.graph, Scale.linear(space.graph)
    layout = Layout.of(graph, options.seed, None, np.empty(0, np.int64))
    earlier = earlier._replace(labels=[layout.by_bundle(each) for each in earlier.labels])
    _, network, linked = weighed(graph, layout, scale)
    recipe = Recipe(options.resolution, connected=options.method == "leiden")
    dendrogram = _dendrogram(linked, recipe, options, earlier)

    levels = [Choice(recipe, alone(dendrogram.levels[-1], network.free))]
    if earlier.labels and not earlier.is_seed:  # keep to what users know, if that will do
        levels = nested(Partitioner(network, linked.scopes), levels[0], 0, earlier)
    warnings = []
    if space.follows and not dendrogram.is_complete:
        warnings.append(
            f"max_levels ({options.max_levels}) ended the run early, but repairs go on merging. "
            "For communities that stay small, raise the resolution instead."
        )
    no_profiles = np.empty((network.free, 0), np.int8)
    model = FittedModel(
        order=layout.order,
        scale=scale,
        unit=WeightedAdjacency(*network[:3]).typical_weight,
        units=linked.scopes.units,
        factors=np.ones((layout.partition_count + 1, len(recipe.strengths))),
        projection=Projection(),
        own=no_profiles,
        relayed=no_profiles[~layout.is_member],
        network=network,
        levels=levels,
        learned=LearnedParameters(options.resolution, 0.0, {}, {}, warnings, places_isolated=False),
        together=None,
        bundles=None,
    )
    return Blend(graph, model) if space.follows else FixedModularity(graph, model, dendrogram)


restore = Blend.restore


def _dendrogram(
    linked: Partitioner, recipe: Recipe, options: ModularityOptions, earlier: EarlierRun
) -> Dendrogram:
    """Of the nodes that have links."""
    if not (count := linked.network.free):
        return Dendrogram([np.empty(0, np.int32)], [0.0])
    start = None
    if earlier.is_seed:
        start = as_groups(earlier.labels[0][:count], linked.network.parents)
    return _ALGORITHMS[options.method](linked, recipe, start).cut(options.max_levels)
