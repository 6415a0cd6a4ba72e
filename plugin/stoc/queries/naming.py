"""How a query names nodes: by key or, as the plugin does, by element id."""

from typing import Any, NamedTuple

import numpy as np

from stoc_core.errors import NotFoundError, UnknownNodeError
from stoc_core.graph.changes import id_number
from stoc_core.graph.graph import Graph
from stoc_core.storage.arrays import NONE, Bools, Ints


class Naming(NamedTuple):
    by_element: bool

    def slot(self, graph: Graph, name: str) -> Ints:
        """The slot that has this name, or NONE, in an array."""
        if self.by_element:
            return graph.find_elements(np.array([id_number(name)]))
        return graph.find([name])

    def find(self, graph: Graph, name: str, among: Bools | None = None) -> Ints:
        """The named member's slot, in an array. The graph may be a view."""
        node = self.slot(graph, name)
        if node[0] != NONE and (cause := graph.why_no_member(int(node[0]))):
            raise NotFoundError(f"The node {graph.keys.texts(node)[0]!r} {cause}")
        if node[0] == NONE or (among is not None and not among[node[0] : node[0] + 1].any()):
            raise self.unknown(name)
        return node

    def unknown(self, name: str) -> NotFoundError:
        if not self.by_element:
            return UnknownNodeError(name)
        return NotFoundError(
            f"The node {name} is not in the service's graph. It may lack a selected label or its "
            "key; if it is new, commit and call stoc.await() first."
        )

    def listing(self, graph: Graph, nodes: Ints) -> dict[str, Any]:
        """The fields of `answers.Listing`."""
        if not self.by_element:
            return {}
        keys = {graph.selection.key_names, *graph.selection.key_table.values()}
        return {
            "elements": graph.elements[nodes].tolist(),
            "key_properties": sorted(names[0] for names in keys if len(names) == 1),
            "composite_keys": sorted(list(names) for names in keys if len(names) > 1),
        }


BY_KEY = Naming(by_element=False)
BY_ELEMENT = Naming(by_element=True)
