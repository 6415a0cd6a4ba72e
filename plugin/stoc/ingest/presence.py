"""The nodes that changes name, and which of them the graph has."""

from collections.abc import Sequence
from itertools import compress
from typing import cast

from stoc_core.graph.changes import Change, DeleteEdge, DeleteNode, PutEdge, PutNode
from stoc_core.graph.graph import Graph
from stoc_core.storage.arrays import NONE


def keys_in(changes: Sequence[Change]) -> set[str]:
    keys: set[str | None] = set()
    for change in changes:
        if isinstance(change, (PutEdge, DeleteEdge)):
            keys.add(change.source)
            keys.add(change.target)
        elif isinstance(change, (PutNode, DeleteNode)):
            keys.add(change.key)
    keys.discard(None)
    return cast(set[str], keys)


def present_keys(graph: Graph, keys: set[str]) -> set[str]:
    listed = list(keys)
    return keys.difference(compress(listed, (graph.find(listed) == NONE).tolist()))
