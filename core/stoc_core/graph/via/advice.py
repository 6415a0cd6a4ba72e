"""Warnings about `via` attributes that are valid, but hardly what was meant."""

from collections.abc import Iterator

import numpy as np

from stoc_core.graph.property_graph import PropertyGraph
from stoc_core.graph.via.attributes import ViaAttributes
from stoc_core.runtime.spelling import toml_list
from stoc_core.storage.arrays import NONE, unique


def via_warnings(graph: PropertyGraph, via: ViaAttributes) -> Iterator[str]:
    for name, attribute in graph.selection.via.items():
        if attribute.via in via.behind.types and name not in graph.properties.names:
            value = f"the property {attribute.property!r}" if attribute.property else "a key"
            yield (
                f"The attribute {name!r} has no value yet: no member has a {attribute.via} "
                f"neighbour with {value}. Check its via and property."
            )
    if labels := _labels_of_mere_values(graph, via):
        selection = graph.selection
        yield (
            f"Nodes of {', '.join(labels)} have no links and serve as attribute values, yet each "
            "gets a community. To leave them out, write under [graph]: "
            f"exclude_labels = {toml_list([*selection.exclude_labels, *labels])}"
        )


def _labels_of_mere_values(graph: PropertyGraph, via: ViaAttributes) -> list[str]:
    """Where a type joins members of two kinds, the rarer kind, if none of its nodes has a link."""
    links = via.behind.links
    rows = links.rows()
    members = via.members_at(graph, np.arange(via.behind.keys.slots, dtype=np.int32))
    ends = members[links.arrays.ends[rows]]
    inside = (ends != NONE).all(axis=1)
    ends, types = ends[inside], links.arrays.types[rows[inside]]
    values: set[int] = set()
    for edge_type in unique(types):
        pairs = ends[types == edge_type]
        sizes = np.bincount(graph.labels[unique(pairs)])
        sources, targets = graph.labels[pairs].T
        rarer = np.where(sizes[sources] < sizes[targets], sources, targets)
        values.update(unique(rarer[sources != targets]).tolist())
    linked = graph.labels[np.flatnonzero(graph.links.arrays.degrees)]
    values.difference_update(unique(linked).tolist())
    theirs: set[str] = set()
    others: set[str] = set()
    for labels, code in graph.label_sets.items():
        (theirs if code in values else others).update(labels)
    return sorted(theirs - others)
