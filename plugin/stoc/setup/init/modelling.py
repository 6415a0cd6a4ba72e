"""What the shape of a graph suggests: members, `via` attributes, and which properties are keys."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from stoc_core.graph.literals import Form, Literal
from stoc_core.graph.schema_edges import Labels, SchemaEdge
from stoc_core.graph.selection import TOOL_LABELS
from stoc_core.storage.arrays import Longs

Properties = Mapping[str, Literal]
Reader = Callable[[list[int]], Mapping[int, Properties]]
"""Gives the properties of the nodes at the ends of schema edges."""

_LARGEST_BONDS = 50
_SAMPLED_EDGES = 100
_FEWEST_REFERRED = 3
_MOSTLY = 0.9
_MOST_VALUES = 2
"""A neighbour reads like a property while a node has about this many of them, or fewer."""
_MOST_SUGGESTED = 5


class ViaHint(NamedTuple):
    name: str
    near: str
    type: str
    far: str
    property: str | None
    far_is_value: bool
    """Whether the far nodes have no other relationships."""


class Hints(NamedTuple):
    members: str | None = None
    via: Sequence[ViaHint] = ()


class Shape:
    """Each node counts under one label: the commonest that it has among the selected nodes."""

    def __init__(
        self, schema: Sequence[SchemaEdge], counts: Mapping[str, int], read: Reader
    ) -> None:
        self._counts = counts
        merged: dict[tuple[Labels, str, Labels], list[Longs]] = {}
        for edge in schema:
            near, far = self._kind(edge.near), self._kind(edge.far)
            is_data = near and far and TOOL_LABELS.isdisjoint(edge.near + edge.far)
            if is_data and (near[0] in counts or far[0] in counts):
                merged.setdefault((near, edge.type, far), []).append(edge.ends)
        every = [SchemaEdge(*names, np.concatenate(merged[names])) for names in sorted(merged)]
        self._forward = sorted(every, key=len, reverse=True)[:_LARGEST_BONDS]
        both = (way for edge in self._forward for way in (edge, edge.reversed()))
        self._outward = [way for way in both if way.near[0] in counts]
        """From selected nodes, along or against the direction."""
        self._nodes = read(
            sorted({int(end) for edge in self._forward for end in _sample(edge).flat})
        )

    def foreign_keys(self) -> dict[str, str]:
        """Properties that repeat what identifies a neighbour, each with the reason."""
        found = {}
        for edge in self._outward:
            if not edge.far_count < len(edge) or len(self._far_nodes(edge)) < _FEWEST_REFERRED:
                continue
            identifiers = self._identifiers(edge)
            held: Counter[str] = Counter()
            equal: Counter[tuple[str, str]] = Counter()
            for near, far in self._pairs(edge):
                held.update(near.keys())
                equal.update((a, b) for a in near for b in identifiers if near[a] == far[b])
            for (name, identifier), count in sorted(equal.items()):
                if count >= max(_MOSTLY * held[name], _FEWEST_REFERRED):
                    found[name] = f"it repeats the {identifier} of a {edge.far[0]} neighbour"
        return found

    def hints(self, attributes: Collection[str]) -> Hints:
        """`attributes` are the names that are taken."""
        fitting = list(filter(self._reads_like_a_property, self._outward))
        values = {edge.far for edge in fitting if self._is_leaf(edge)}
        members = self._members(values)
        fitting = [edge for edge in fitting if edge.far != members]
        fitting = [edge for edge in fitting if edge.near == members] or fitting
        hints: dict[str, ViaHint] = {}
        for edge in fitting:
            taken = {*attributes, *(hint.name for hint in hints.values())}
            name = next(name for name in self._names(edge) if name not in taken)
            far = edge.far[0], self._title(edge), self._is_leaf(edge)
            hints.setdefault(edge.type, ViaHint(name, edge.near[0], edge.type, *far))
        return Hints(members[0] if members else None, list(hints.values())[:_MOST_SUGGESTED])

    def _kind(self, labels: Labels) -> Labels:
        return tuple(sorted(labels, key=lambda label: (-self._counts.get(label, 0), label))[:1])

    def _members(self, values: Collection[Labels]) -> Labels | None:
        """Those who know each other; else those who act, and so are never pointed at; else most."""
        kinds = {edge.near for edge in self._outward}
        if len(kinds) < 2:
            return None
        social = {edge.near for edge in self._forward if edge.near == edge.far}
        passive = {edge.far for edge in self._forward}
        return max(
            sorted(kinds),
            key=lambda kind: (
                kind not in values or kind not in passive,
                kind in social,
                kind not in passive,
                self._counts[kind[0]],
            ),
        )

    def _reads_like_a_property(self, edge: SchemaEdge) -> bool:
        """Nodes have few such neighbours and share them, and no kind is cut off without them."""
        near_count = edge.reversed().far_count
        if not edge.type or edge.near == edge.far or len(edge) > _MOST_VALUES * near_count:
            return False
        if self._is_leaf(edge):
            return edge.far_count < near_count
        return edge.far_count < len(edge) and any(
            (other.near, other.far) == (edge.near, edge.far) and len(other) > len(edge)
            for other in self._outward
        )

    def _is_leaf(self, edge: SchemaEdge) -> bool:
        return all(
            each.type == edge.type for each in self._forward if edge.far in (each.near, each.far)
        )

    def _names(self, edge: SchemaEdge) -> Iterator[str]:
        if self._is_leaf(edge):
            yield edge.far[0].lower()
        name = edge.type.lower()
        while True:
            yield name
            name += "_"

    def _title(self, edge: SchemaEdge) -> str | None:
        """The property by which people would know the far nodes."""
        titles = (name for name in self._identifiers(edge) if re.search("(?i)(name|title)$", name))
        return min(titles, key=len, default=None)

    def _identifiers(self, edge: SchemaEdge) -> list[str]:
        """The properties whose text or integer tells the far nodes apart."""
        nodes = self._far_nodes(edge)
        return [
            name
            for name in sorted(nodes[0] if nodes else ())
            if all(name in node and _can_be_key(node[name]) for node in nodes)
            and len({node[name] for node in nodes}) == len(nodes)
        ]

    def _far_nodes(self, edge: SchemaEdge) -> list[Properties]:
        return [self._nodes[end] for end in np.unique(_sample(edge)[:, 1]) if end in self._nodes]

    def _pairs(self, edge: SchemaEdge) -> Iterator[tuple[Properties, Properties]]:
        for near, far in _sample(edge).tolist():
            if near != far and near in self._nodes and far in self._nodes:
                yield self._nodes[near], self._nodes[far]


def _sample(edge: SchemaEdge) -> Longs:
    return edge.ends[:: -(-len(edge) // _SAMPLED_EDGES)]


def _can_be_key(value: Literal) -> bool:
    return value.form == Form.TEXT or (value.form == Form.NUMBER and value.numbers[0] % 1 == 0)
