"""Telling a key that two nodes share from a node that was read twice."""

from collections.abc import Callable

import numpy as np

from stoc_core.graph.selection import Selection
from stoc_core.runtime.threads import blocks_of
from stoc_core.storage.arrays import Ints, indices_of
from stoc_cypher.database import Database
from stoc_cypher.keys import KeyScheme
from stoc_cypher.snapshot.nodes import NodeColumns
from stoc_cypher.syntax import NODES_BY_ID, is_selected

_RECHECKED_AT_ONCE = 10_000


def with_unique_keys(
    database: Database, selection: Selection, nodes: NodeColumns, warn: Callable[[str], None]
) -> tuple[NodeColumns, list[str]]:
    """Of the nodes that share a key, keep the one with the lowest id. Also returns such keys.

    The stale rows of nodes that were deleted and made again during the read go without a warning.
    """
    codes = np.asarray(nodes.keys.dictionary_encode().indices)
    suspects = indices_of(np.bincount(codes)[codes] > 1)
    if not len(suspects):
        return nodes, []
    holders = np.concatenate(
        [
            _still_keyed(database, selection, nodes, suspects[block])
            for block in blocks_of(len(suspects), _RECHECKED_AT_ONCE)
        ]
    )
    _, firsts, counts = np.unique(codes[holders], return_index=True, return_counts=True)
    kept = np.ones(len(nodes), np.bool_)
    kept[suspects], kept[holders[firsts]] = False, True
    shared: list[str] = nodes.keys.take(holders[firsts[counts > 1]]).to_pylist()
    if shared:
        warn(
            f"Skipped {len(holders) - len(firsts):,} of {len(nodes):,} nodes whose key is taken. "
            f"{KeyScheme(selection).sharing_warning(shared[0])}"
        )
    return nodes.take(indices_of(kept)), shared


def _still_keyed(database: Database, selection: Selection, nodes: NodeColumns, rows: Ints) -> Ints:
    """The rows whose nodes still have the key that was read."""
    keys, elements = KeyScheme(selection), nodes.elements[rows].tolist()
    [found] = database.column(
        f"{NODES_BY_ID} WHERE {is_selected(selection, 'n')} "
        f"RETURN collect([element, {keys.stored('n')}])",
        ids=elements,
    )
    now = {element: keys.text(stored) for element, stored in found}
    read = zip(elements, nodes.keys.take(rows).to_pylist(), strict=True)
    return rows.compress([now.get(element) == key for element, key in read])
