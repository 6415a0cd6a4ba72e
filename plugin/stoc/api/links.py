"""Seeds and links as a program gives them, with keys in place of its own objects.

A tuple may be a node, as in NetworkX or under a composite key. It is one if the graph has it.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from stoc.api.names import Names, Node
from stoc.queries.proposals import NODE_FIELDS
from stoc_core.graph.graph import Graph
from stoc_core.storage.arrays import NONE


class Keyed:
    def __init__(self, graph: Graph, names: Names) -> None:
        self._graph, self._names = graph, names

    def seeds(self, given: Node | Iterable[Node]) -> list[str]:
        return [*map(self._names.key, self._listed(given))]

    def links(self, given: Any) -> list[Any]:
        if not isinstance(given, Mapping):
            return [] if given is None else [*map(self._link, self._listed(given))]
        if set(NODE_FIELDS) & given.keys():
            return [self._link(given)]
        return [[self._names.key(node), detail] for node, detail in given.items()]

    def _listed(self, given: Any) -> list[Any]:
        if isinstance(given, str | bytes) or not isinstance(given, Iterable) or self._has(given):
            return [given]
        if self._is_absent_key(given):
            return [given]
        return given.tolist() if isinstance(given, np.ndarray) else [*given]

    def _link(self, link: Any) -> Any:
        if isinstance(link, Mapping):
            named = link.keys() & NODE_FIELDS
            return {**link, **{each: self._key(link[each]) for each in named}}
        is_node = self._has(link) or self._is_absent_key(link)
        if isinstance(link, list | tuple) and link and not is_node:
            return [self._key(link[0]), *link[1:]]
        return self._key(link)

    def _is_absent_key(self, given: Any) -> bool:
        """Whether a tuple that starts with no node must be the parts of a composite key."""
        if not (self._names.is_key(given) and given):
            return False
        return not isinstance(given[0], tuple | list | Mapping) and not self._has(given[0])

    def _key(self, node: Node) -> str | None:
        return None if node is None else self._names.key(node)

    def _has(self, node: Node) -> bool:
        try:
            hash(node)
        except TypeError:
            return False
        return bool(self._graph.find([self._names.key(node)])[0] != NONE)
