"""A node that might be added, and what of it a labeling would see."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from stoc_core.engine.labeling import Labeling
from stoc_core.graph.graph import Graph
from stoc_core.graph.literals import Form
from stoc_core.graph.part import WHOLE, Part
from stoc_core.graph.selection import KEY
from stoc_core.graph.values import Values
from stoc_core.graph.via.union import united
from stoc_core.graph.views.partitioned import PartitionedView
from stoc_core.graph.views.view import View
from stoc_core.graph.where.conditions import ALL_NODES, Condition
from stoc_core.graph.where.spans import hold_at, spans_of
from stoc_core.runtime.settings import did_you_mean
from stoc_core.storage.arrays import NONE, Floats, Ints, unique

_UNKNOWN = "the graph has no such node yet"
_MOST_NAMED = 5
_MISSING = Values.missing(1)


class Link(NamedTuple):
    node: int
    """Its slot in the stored graph, or NONE."""
    behind: Ints
    """The nodes that it may be in the graph behind `via`."""
    type: str | None
    weight: float | None
    properties: Mapping[str, object] | None
    """None is taken to meet all conditions."""


class Proposal(NamedTuple):
    links: list[Link]
    values: Mapping[str, Values]
    """With one row each."""
    labels: tuple[str, ...] | None
    """None stands for those of a member."""


class Admission(NamedTuple):
    """A member's links that count, as `Newcomer` has them, and all its values."""

    neighbours: Ints
    types: Ints
    weights: Floats
    partition: int
    values: Mapping[str, Values]
    ignored: dict[int, str]
    """By its position, why a link does not count."""
    warnings: list[str]


def admit(stored: Graph, labeling: Labeling, proposal: Proposal) -> Admission | str:
    """Text is the rest of a sentence on why it would be no member."""
    graph, links = labeling.space.graph, proposal.links
    types = [_type_of(stored, link) for link in links]
    ignored = {
        position: cause
        for position, link in enumerate(links)
        if (cause := _why_ignored(stored, graph, link, types[position]))
    }
    kept = [position for position in range(len(links)) if position not in ignored]
    values = _via_values(stored, [(links[at], types[at]) for at in kept]) | dict(proposal.values)
    labels, warnings = _labels_of(graph, proposal.labels)
    if cause := _why_no_member(stored, graph, labels, values, is_given=proposal.labels is not None):
        return cause

    kept = [position for position in kept if types[position] not in stored.selection.via_types]
    nodes, partition = np.array([links[position].node for position in kept], np.int32), 0
    if isinstance(graph, PartitionedView):
        name = graph.part.partition_by or ""
        if (code := graph.partitions.find(values.get(name, _MISSING))) is None:
            return f"it has no single value of {name!r}. Give one among its properties."
        nodes, partition = graph.stand_ins(nodes, code), code
        for position in np.array(kept, np.int64)[nodes == NONE].tolist():
            ignored[position] = "the node at the other end is not in this partition"
        kept, nodes = [each for each in kept if each not in ignored], nodes[nodes != NONE]

    warnings += _of_unknown_properties(stored, labeling, proposal.values)
    codes = np.array([stored.types.get(types[at] or "", NONE) for at in kept], np.int32)
    codes[[types[at] is None for at in kept]] = NONE
    weights = np.array([links[at].weight for at in kept], np.float64)
    order = np.lexsort((weights, graph.keys.hashes[nodes]))
    counted = nodes[order], codes[order], weights[order]
    return Admission(*counted, partition, values, ignored, warnings)


def _part_of(graph: Graph) -> Part:
    return graph.part if isinstance(graph, View) else WHOLE


def _type_of(stored: Graph, link: Link) -> str | None:
    """A bare link to a node that only `via` knows, such as a city, is of that type."""
    via_types = stored.selection.via_types
    if link.type is None and link.node == NONE and len(link.behind) and len(via_types) == 1:
        return via_types[0]
    return link.type


def _why_ignored(stored: Graph, graph: Graph, link: Link, edge_type: str | None) -> str | None:
    selection = stored.selection
    if link.properties is not None:
        for name, condition in selection.edge_fields.conditions_of(edge_type):
            if not _meets(stored, condition, Values.one_by_one([link.properties.get(name)])):
                return f"{name!r} does not meet the condition under where"
    if edge_type in selection.via_types:
        return None if len(link.behind) else _UNKNOWN
    if link.node == NONE and len(link.behind):
        return f"a type is needed: {' or '.join(selection.via_types)}"
    if link.node == NONE or not stored.alive[link.node]:
        return _UNKNOWN
    if link.weight == 0:
        return "the weight is 0"
    part = _part_of(graph)
    if (link.weight or 1) <= part.weight_floor:
        return "the weight is not above the threshold"
    is_in_part = edge_type in (part.relationship_types or [edge_type])
    if edge_type is not None and not (selection.takes_edge(edge_type) and is_in_part):
        return f"the labeling takes no relationships of the type {edge_type!r}"
    if graph.is_listed[link.node] or graph.is_carrier(link.node):
        return None
    if not stored.passes(np.array([link.node], np.int32))[0]:
        return "the node at the other end does not meet the conditions under where"
    return "the node at the other end lies outside the labeling's part of the graph"


def _meets(stored: Graph, condition: Condition, value: Values) -> bool:
    """A time after the window's end is that of a node which is being made now."""
    spans = spans_of(condition, value)
    is_due = stored.selection.follows_clock and spans[0, 0] < np.inf
    return bool(hold_at(spans, max(stored.moment, spans[0, 0]) if is_due else stored.moment)[0])


def _via_values(stored: Graph, links: list[tuple[Link, str | None]]) -> dict[str, Values]:
    values = {}
    for name, attribute in stored.selection.via.items():
        ends = [link.behind for link, edge_type in links if edge_type == attribute.via]
        if ends and stored.via:
            theirs = stored.via.behind.properties.take(attribute.property or KEY, unique(*ends))
            values[name] = united(theirs, np.zeros(len(theirs), np.int64), 1, attribute.kind)
    return values


def _labels_of(graph: Graph, given: tuple[str, ...] | None) -> tuple[tuple[str, ...], list[str]]:
    """Those whose conditions apply, and a warning if they cannot be told."""
    if given is not None:
        return given, []
    selection, in_use = graph.selection, sorted(set().union(*graph.label_sets))
    in_part = _part_of(graph).node_labels
    possible = [
        label
        for label in selection.members or in_part or selection.node_labels or in_use
        if label in (in_part or [label])
    ]
    if len(possible) == 1:
        return (possible[0],), []
    if tested := [label for label in possible if label in selection.where]:
        return (), [f"The conditions on {', '.join(tested)} were not tested. Give its labels."]
    return (), []


def _why_no_member(
    stored: Graph,
    graph: Graph,
    labels: tuple[str, ...],
    values: Mapping[str, Values],
    *,
    is_given: bool,
) -> str | None:
    selection = stored.selection
    in_part = _part_of(graph).node_labels
    is_member = selection.takes_node(labels) and graph.selection.takes_member(labels)
    if is_given and not (is_member and (not in_part or set(in_part) & set(labels))):
        return f"the labeling has no members with the labels {list(labels)}."
    for label in ALL_NODES, *labels:
        for name, condition in selection.where.get(label, {}).items():
            if name not in values:
                return f"it lacks {name!r}, which where tests. Give it among its properties."
            if not _meets(stored, condition, values[name]):
                return f"its {name!r} does not meet the condition under where."
    return None


def _of_unknown_properties(
    stored: Graph, labeling: Labeling, values: Mapping[str, Values]
) -> list[str]:
    selection, attributes = stored.selection, labeling.space.features.attributes
    expected = {*selection.key_properties, *selection.exclude_properties, *attributes}
    unknown = [
        name
        for name, value in values.items()
        if name not in expected and name not in stored.properties and value.forms[0] != Form.MISSING
    ]
    warnings = [
        f"The graph has no property {name!r}, so it is ignored. "
        + did_you_mean(name, list(attributes))
        for name in unknown[:_MOST_NAMED]
    ]
    if (more := len(unknown) - _MOST_NAMED) > 0:
        warnings.append(f"Further properties that are unknown, and ignored: {more:,}.")
    return warnings
