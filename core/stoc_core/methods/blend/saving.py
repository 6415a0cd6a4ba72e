"""What a run has learned, as plain values. The groups and rows are those of the present."""

from dataclasses import asdict

import numpy as np

from stoc_core.arrays import Ints, Tree
from stoc_core.distance.space import Space
from stoc_core.methods.blend.attributes.projection import Projection
from stoc_core.methods.blend.learning.lesson import Lesson
from stoc_core.methods.blend.learning.links import Choice
from stoc_core.methods.blend.live.level import Level
from stoc_core.methods.blend.profiles import rows_of
from stoc_core.methods.blend.search.network import Network
from stoc_core.methods.blend.search.objective import Recipe
from stoc_core.methods.blend.ties import Scale
from stoc_core.methods.contract import Influence, Learned


def save_level(level: Level, nodes: Ints) -> Tree:
    in_use, groups = np.unique(level.groups.of[nodes], return_inverse=True)
    return {
        "recipe": asdict(level.recipe),
        "groups": groups.astype(np.int32),
        "wear": level.groups.wear[in_use],
    }


def restore_lesson(space: Space, saved: Tree) -> Lesson:
    graph, nodes = space.graph, saved["nodes"]
    order, scale = graph.nodes(), Scale(**nodes["scale"])
    ties = scale.ties(graph, order)
    rows = rows_of(ties.sums(ties.weights), graph.is_member[order], nodes["profiles"])
    learned = saved["learned"]
    influences = {
        kind: {name: Influence(*pair) for name, pair in learned[kind].items()}
        for kind in ("attributes", "edge_types")
    }
    return Lesson(
        order=order,
        scale=scale,
        unit=nodes["unit"],
        projection=Projection.restore(nodes["projection"], space.features),
        own=nodes["own"],
        relayed=nodes["profiles"][~graph.is_member[order]],
        network=Network(*ties, rows, np.zeros(len(order), np.int32)),
        levels=[Choice(Recipe(**level["recipe"]), level["groups"]) for level in saved["levels"]],
        learned=Learned(**learned | influences),
    )
