"""What a run has learned, as plain values. The groups and rows are those of the present."""

from dataclasses import asdict

import numpy as np

from stoc_core.distance.space import Space
from stoc_core.leiden.objective import Recipe
from stoc_core.methods.blend.adjacency import Scale
from stoc_core.methods.blend.attributes.projection import Projection
from stoc_core.methods.blend.fitting.links import Choice
from stoc_core.methods.blend.fitting.model import FittedModel
from stoc_core.methods.blend.layout import positions_in
from stoc_core.methods.blend.live.level import Level
from stoc_core.methods.blend.profiles import in_bytes, network_of, with_profiles
from stoc_core.methods.blend.together import Together
from stoc_core.methods.contract import LearnedParameters, LearnedWeight
from stoc_core.storage.arrays import Ints, Tree


def save_level(level: Level, nodes: Ints) -> Tree:
    in_use, groups = np.unique(level.groups.of[nodes], return_inverse=True)
    return {
        "recipe": asdict(level.recipe),
        "groups": groups.astype(np.int32),
        "wear": level.groups.wear[in_use],
    }


def restore_model(space: Space, saved: Tree) -> FittedModel:
    graph, nodes = space.graph, saved["nodes"]
    scale = Scale.restore(graph, nodes["scale"], order := graph.nodes())
    adjacency = scale.adjacency(graph, order)
    adjacency = adjacency._replace(neighbours=positions_in(graph, order)[adjacency.neighbours])
    own, profiles = (
        nodes[name].copy() if nodes[name].dtype == np.int8 else in_bytes(nodes[name])
        for name in ("own", "profiles")
    )
    relayed = profiles[~graph.is_member[order]]
    learned = saved["learned"]
    influences = {
        kind: {name: LearnedWeight(*pair) for name, pair in learned[kind].items()}
        for kind in ("attributes", "edge_types")
    }
    return FittedModel(
        order=order,
        scale=scale,
        unit=nodes["unit"],
        units=nodes["units"],
        factors=nodes["factors"],
        projection=Projection.restore(nodes["projection"], space.features),
        own=own,
        relayed=relayed,
        network=with_profiles(
            network_of(adjacency, graph.is_member[order], nodes["partitions"]), profiles
        ),
        levels=[Choice(Recipe(**level["recipe"]), level["groups"]) for level in saved["levels"]],
        learned=LearnedParameters(**learned | influences),
        together=saved["together"] and Together(*saved["together"]),
        bundles=saved["bundles"],
    )
