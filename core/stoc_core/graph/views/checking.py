"""Checking that what a part names is in the graph."""

import numpy as np

from stoc_core.errors import InputError
from stoc_core.graph.graph import Graph
from stoc_core.graph.part import Part
from stoc_core.runtime.settings import did_you_mean
from stoc_core.runtime.spelling import is_near_miss
from stoc_core.storage.arrays import Bools, unique


def check_part(graph: Graph, given: Part) -> None:
    """An empty graph passes, since anything may yet come."""
    part, nodes = given.within(graph.selection), graph.nodes()
    is_via = part.partition_by in graph.selection.via
    if part.partition_by and not (is_via or graph.selection.takes_property(part.partition_by)):
        raise InputError(
            f"partition_by names {part.partition_by!r}, which was not read with the graph. "
            "Add it to the graph's keep_properties."
        )
    for name in given.needed_types:
        if not graph.selection.takes_edge(name):
            raise InputError(
                f"Relationships of the type {name!r} were not read as links. Add it to the "
                "graph's relationship_types, and use it in no via attribute."
            )
        if name not in graph.types and is_near_miss(name, list(graph.types)):
            _require("relationship type", [name], set(graph.types))
    if not len(nodes):
        return
    all_sets = list(graph.label_sets)
    label_sets = [all_sets[code] for code in unique(graph.labels[nodes])]
    labels = {label for each in label_sets for label in each}
    named, selection = (*part.node_labels, *part.members), graph.selection
    _require("label", named, labels.union(selection.node_labels, selection.members))
    types = set(part.relationship_types) - set(given.needed_types)
    _require(
        "relationship type", sorted(types), {*graph.types, *graph.selection.relationship_types}
    )

    def having(names: tuple[str, ...]) -> Bools:
        return np.array([not names or not set(names).isdisjoint(each) for each in label_sets])

    are_members = having(graph.selection.members)
    for label in part.members:
        if (having((label,)) & ~are_members).any():
            raise InputError(
                f"members names {label!r}, but the graph was read with other members. "
                "Add it to those, or read the graph without members."
            )
    members = part.members or graph.selection.members
    has_members = (having(part.node_labels) & having(members)).any()
    if labels.issuperset(named) and are_members.any() and not has_members:
        raise InputError(
            "These labels select no member, only nodes that carry links. "
            f"Add {' or '.join(members)} to them."
        )
    if part.partition_by and part.partition_by not in graph.properties:
        raise InputError(
            f"partition_by names {part.partition_by!r}, but no node has that property. "
            f"{did_you_mean(part.partition_by, graph.properties.names)}"
        )


def _require(what: str, names: tuple[str, ...] | list[str], known: set[str]) -> None:
    for name in names:
        if name not in known:
            cure = did_you_mean(name, sorted(known - {""}))
            raise InputError(f"The graph has no {what} {name!r}. {cure}")
