"""What the shape of a graph suggests: members, `via` attributes, and which properties are keys."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from stoc_core.graph.literals import Form, Literal
from stoc_core.graph.schema_edges import Bond, Labels
from stoc_core.graph.selection import TOOL_LABELS
from stoc_core.storage.arrays import Longs

Properties = Mapping[str, Literal]
Reader = Callable[[list[int]], Mapping[int, Properties]]
"""Gives the properties of the nodes at the ends of bonds."""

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

    def __init__(self, bonds: Sequence[Bond], counts: Mapping[str, int], read: Reader) -> None:
        self._counts = counts
        merged: dict[tuple[Labels, str, Labels], list[Longs]] = {}
        for bond in bonds:
            near, far = self._kind(bond.near), self._kind(bond.far)
            is_data = near and far and TOOL_LABELS.isdisjoint(bond.near + bond.far)
            if is_data and (near[0] in counts or far[0] in counts):
                merged.setdefault((near, bond.type, far), []).append(bond.ends)
        every = [Bond(*names, np.concatenate(merged[names])) for names in sorted(merged)]
        self._forward = sorted(every, key=len, reverse=True)[:_LARGEST_BONDS]
        both = (way for bond in self._forward for way in (bond, bond.reversed()))
        self._outward = [way for way in both if way.near[0] in counts]
        """From selected nodes, along or against the direction."""
        self._nodes = read(
            sorted({int(end) for bond in self._forward for end in _sample(bond).flat})
        )

    def foreign_keys(self) -> dict[str, str]:
        """Properties that repeat what identifies a neighbour, each with the reason."""
        found = {}
        for bond in self._outward:
            if not bond.far_count < len(bond) or len(self._far_nodes(bond)) < _FEWEST_REFERRED:
                continue
            identifiers = self._identifiers(bond)
            held: Counter[str] = Counter()
            equal: Counter[tuple[str, str]] = Counter()
            for near, far in self._pairs(bond):
                held.update(near.keys())
                equal.update((a, b) for a in near for b in identifiers if near[a] == far[b])
            for (name, identifier), count in sorted(equal.items()):
                if count >= max(_MOSTLY * held[name], _FEWEST_REFERRED):
                    found[name] = f"it repeats the {identifier} of a {bond.far[0]} neighbour"
        return found

    def hints(self, attributes: Collection[str]) -> Hints:
        """`attributes` are the names that are taken."""
        fitting = list(filter(self._reads_like_a_property, self._outward))
        values = {bond.far for bond in fitting if self._is_leaf(bond)}
        members = self._members(values)
        fitting = [bond for bond in fitting if bond.far != members]
        fitting = [bond for bond in fitting if bond.near == members] or fitting
        hints: dict[str, ViaHint] = {}
        for bond in fitting:
            taken = {*attributes, *(hint.name for hint in hints.values())}
            name = next(name for name in self._names(bond) if name not in taken)
            far = bond.far[0], self._title(bond), self._is_leaf(bond)
            hints.setdefault(bond.type, ViaHint(name, bond.near[0], bond.type, *far))
        return Hints(members[0] if members else None, list(hints.values())[:_MOST_SUGGESTED])

    def _kind(self, labels: Labels) -> Labels:
        return tuple(sorted(labels, key=lambda label: (-self._counts.get(label, 0), label))[:1])

    def _members(self, values: Collection[Labels]) -> Labels | None:
        """Those who know each other; else those who act, and so are never pointed at; else most."""
        kinds = {bond.near for bond in self._outward}
        if len(kinds) < 2:
            return None
        social = {bond.near for bond in self._forward if bond.near == bond.far}
        passive = {bond.far for bond in self._forward}
        return max(
            sorted(kinds),
            key=lambda kind: (
                kind not in values or kind not in passive,
                kind in social,
                kind not in passive,
                self._counts[kind[0]],
            ),
        )

    def _reads_like_a_property(self, bond: Bond) -> bool:
        """Nodes have few such neighbours and share them, and no kind is cut off without them."""
        near_count = bond.reversed().far_count
        if not bond.type or bond.near == bond.far or len(bond) > _MOST_VALUES * near_count:
            return False
        if self._is_leaf(bond):
            return bond.far_count < near_count
        return bond.far_count < len(bond) and any(
            (other.near, other.far) == (bond.near, bond.far) and len(other) > len(bond)
            for other in self._outward
        )

    def _is_leaf(self, bond: Bond) -> bool:
        return all(
            each.type == bond.type for each in self._forward if bond.far in (each.near, each.far)
        )

    def _names(self, bond: Bond) -> Iterator[str]:
        if self._is_leaf(bond):
            yield bond.far[0].lower()
        name = bond.type.lower()
        while True:
            yield name
            name += "_"

    def _title(self, bond: Bond) -> str | None:
        """The property by which people would know the far nodes."""
        titles = (name for name in self._identifiers(bond) if re.search("(?i)(name|title)$", name))
        return min(titles, key=len, default=None)

    def _identifiers(self, bond: Bond) -> list[str]:
        """The properties whose text or integer tells the far nodes apart."""
        nodes = self._far_nodes(bond)
        return [
            name
            for name in sorted(nodes[0] if nodes else ())
            if all(name in node and _can_be_key(node[name]) for node in nodes)
            and len({node[name] for node in nodes}) == len(nodes)
        ]

    def _far_nodes(self, bond: Bond) -> list[Properties]:
        return [self._nodes[end] for end in np.unique(_sample(bond)[:, 1]) if end in self._nodes]

    def _pairs(self, bond: Bond) -> Iterator[tuple[Properties, Properties]]:
        for near, far in _sample(bond).tolist():
            if near != far and near in self._nodes and far in self._nodes:
                yield self._nodes[near], self._nodes[far]


def _sample(bond: Bond) -> Longs:
    return bond.ends[:: -(-len(bond) // _SAMPLED_EDGES)]


def _can_be_key(value: Literal) -> bool:
    return value.form == Form.TEXT or (value.form == Form.NUMBER and value.numbers[0] % 1 == 0)
