"""The parts of a composite key are properties too, though a message may give only the key."""

import numpy as np

from stoc_core.graph.property_graph import PropertyGraph
from stoc_core.graph.values import Values
from stoc_core.storage.arrays import Ints


def fill_in_key_parts(graph: PropertyGraph, nodes: Ints) -> None:
    """Give these distinct living nodes the parts that they lack."""
    selection, properties = graph.selection, graph.properties
    for name in selection.key_parts:
        lacking = nodes[properties.take(name, nodes).forms == 0]
        if table := selection.key_table:
            has_part = [
                name in next((table[label] for label in table if label in labels), (name,))
                for labels in graph.label_sets
            ]
            lacking = lacking[np.array(has_part)[graph.labels[lacking]]]
        if len(lacking):
            parts = (selection.values_in_key(key).get(name) for key in graph.keys.texts(lacking))
            properties.assign(name, lacking, Values.from_objects(parts))
