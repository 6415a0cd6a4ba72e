"""How nodes differ from their counterparts in another graph. Both come as slots, row by row."""

from collections.abc import Collection, Iterator

import numpy as np

from stoc_core.graph.property_graph import PropertyGraph
from stoc_core.storage.arrays import NONE, Bools, Ints, unique


def labels_differ(graph: PropertyGraph, ours: Ints, other: PropertyGraph, theirs: Ints) -> Bools:
    codes = np.array([other.label_sets.get(labels, NONE) for labels in graph.label_sets])
    differs: Bools = codes[graph.labels[ours]] != other.labels[theirs]
    return differs


def differing_properties(
    graph: PropertyGraph, ours: Ints, other: PropertyGraph, theirs: Ints, names: Collection[str]
) -> Iterator[tuple[str, Ints]]:
    """Each of these properties that some node has, with the rows in which it differs."""
    sides = [
        dict(each.properties.columns(nodes, set(names)))
        for each, nodes in ((graph, ours), (other, theirs))
    ]
    all_rows = np.arange(len(ours), dtype=np.int32)
    for name in names:
        if holders := [side[name].select(all_rows) for side in sides if name in side]:
            rows = unique(*holders)
            values = graph.properties.take(name, ours[rows])
            yield name, rows[values.differs_from(other.properties.take(name, theirs[rows]))]
