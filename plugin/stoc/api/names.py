"""The engine knows nodes by text. A program knows them by its own objects, and gets those back."""

import re
from collections.abc import Hashable, Iterable, Sequence
from copy import copy
from numbers import Integral, Number
from typing import Any, Self

import numpy as np

from stoc_core.graph.composite_keys import join_parts
from stoc_core.graph.graph import Graph
from stoc_core.graph.selection import Selection
from stoc_core.graph.tables import Tables

Node = Any
"""A node as its source gave it, or its key. Files and Neo4j give text."""

_INTEGER = re.compile("0|-?[1-9][0-9]*")


class Names:
    """Translates both ways. Only nodes that their key does not tell are stored."""

    def __init__(self, selection: Selection | None = None, *, integers: bool = False) -> None:
        """With `integers`, a key of digits stands for that number."""
        self._selection = selection if selection and selection.key_parts else None
        """If it has a composite key, whose parts a tuple gives."""
        self._integers = integers
        self._nodes: dict[str, Node] = {}
        self._keys: dict[Node, str] = {}

    def __deepcopy__(self, _: object) -> Self:
        """The nodes stay the program's own: a copy of one might not equal it."""
        twin = copy(self)
        twin._nodes, twin._keys = self._nodes.copy(), self._keys.copy()
        return twin

    def key(self, node: Node) -> str:
        if isinstance(node, Hashable) and node in self._keys:
            return self._keys[node]
        key = text = self._text(node)
        if self.is_key(node):
            return key
        number = len(self._nodes)
        while key in self._nodes and not isinstance(node, str | Number):  # another object has it
            number += 1
            key = f"{text}#{number}"
        return key

    def is_key(self, node: Node) -> bool:
        """Whether it is only the parts of a composite key."""
        return self._selection is not None and isinstance(node, tuple)

    def node(self, key: str) -> Node:
        if key in self._nodes:
            return self._nodes[key]
        return int(key) if self._integers and _INTEGER.fullmatch(key) else key

    def nodes(self, keys: list[str]) -> list[Node]:
        return [*map(self.node, keys)] if self._integers or self._nodes else keys

    def add(self, node: Node) -> str:
        """Text and numbers that read alike, as 7 and "7" do, are one."""
        key = self.key(node)
        if key not in self._nodes:
            self._store(node, key)
        return key

    def add_distinct(self, nodes: Sequence[Node]) -> list[str]:
        """Nodes that read alike are numbered, as in `7#2`. Text has the first claim to itself."""
        keys = [*map(self._text, nodes)]
        last_numbers = {node: 1 for node in ("", *nodes) if isinstance(node, str)}
        for position, (node, text) in enumerate(zip(nodes, keys, strict=True)):
            key = text
            while key in last_numbers and not (isinstance(node, str) and node == key != ""):
                last_numbers[text] += 1
                key = f"{text}#{last_numbers[text]}"
            last_numbers.setdefault(key, 1)
            keys[position] = key
            self._store(node, key)
        return keys

    def with_keys(self, old: Sequence[str], new: Sequence[str]) -> "Names":
        """The same nodes, which have got other keys."""
        names = Names(self._selection)
        for before, key in zip(old, new, strict=True):
            names._store(self.node(before), key)
        return names

    def _text(self, node: Node) -> str:
        if not self._selection or not isinstance(node, tuple):
            return _text(node)
        parts, table = [*map(_text, node)], self._selection.key_table
        if parts and len(table.get(parts[0], ())) == len(parts) - 1 > 0:
            label, *parts = parts
            return f"{label}:{join_parts(parts) if len(parts) > 1 else parts[0]}"
        fitting = [label for label, names in table.items() if len(names) == len(parts) > 1]
        return f"{fitting[0]}:{join_parts(parts)}" if len(fitting) == 1 else join_parts(parts)

    def _store(self, node: Node, key: str) -> None:
        if type(usual := self.node(key)) is not type(node) or usual != node:
            self._nodes[key], self._keys[node] = node, key


class NamedGraph(Graph):
    """A graph that remembers the objects that its keys stand for."""

    def __init__(self, tables: Tables, selection: Selection, names: Names) -> None:
        super().__init__(tables, selection)
        self.names = names


def names_of(graph: Graph) -> Names:
    return graph.names if isinstance(graph, NamedGraph) else Names(graph.selection)


def are_integers(nodes: Iterable[Node]) -> bool:
    return set(map(type, nodes)) == {int}


def _text(node: Node) -> str:
    """The same in every process, since keys decide all that is random."""
    if isinstance(node, str):
        return node.encode(errors="replace").decode()
    if isinstance(node, int):
        return str(node)
    if isinstance(node, Integral) or (isinstance(node, float | np.floating) and node.is_integer()):
        return str(int(node))
    if isinstance(node, tuple):
        return f"({', '.join(map(_text, node))})"
    if isinstance(node, frozenset):
        return f"{{{', '.join(sorted(map(_text, node)))}}}"
    text = str(node)
    return type(node).__name__ if text == object.__repr__(node) else text
