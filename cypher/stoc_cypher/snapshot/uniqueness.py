"""Telling a key that two nodes share from a node that was read twice."""

import numpy as np

from stoc_core.errors import InputError
from stoc_core.graph.selection import Selection
from stoc_core.storage.arrays import Ints, indices_of
from stoc_cypher.database import Database
from stoc_cypher.keys import KeyScheme
from stoc_cypher.snapshot.nodes import NodeColumns
from stoc_cypher.syntax import NODES_BY_ID, is_selected

_RECHECKED_AT_ONCE = 10_000


def with_unique_keys(database: Database, selection: Selection, nodes: NodeColumns) -> NodeColumns:
    """Drop the stale rows of nodes that were deleted and made again during the read."""
    codes = np.asarray(nodes.keys.dictionary_encode().indices)
    suspects = indices_of(np.bincount(codes)[codes] > 1)
    if not len(suspects):
        return nodes
    suspects = suspects[np.argsort(codes[suspects], kind="stable")]
    kept = np.ones(len(nodes), np.bool_)
    kept[suspects] = False
    holders: dict[str, int] = {}
    for start in range(0, len(suspects), _RECHECKED_AT_ONCE):
        _recheck(database, selection, nodes, suspects[start : start + _RECHECKED_AT_ONCE], holders)
    kept[list(holders.values())] = True
    return nodes.take(indices_of(kept))


def _recheck(
    database: Database,
    selection: Selection,
    nodes: NodeColumns,
    rows: Ints,
    holders: dict[str, int],
) -> None:
    """Enter in `holders` the rows whose nodes still have the key that was read."""
    keys = KeyScheme(selection)
    elements = nodes.elements[rows].tolist()
    found = database.rows(
        f"{NODES_BY_ID} WHERE {is_selected(selection, 'n')} RETURN element, {keys.stored('n')}",
        ids=elements,
    )
    stored = {record[0]: record[1] for record in found}
    for row, element in zip(rows.tolist(), elements, strict=True):
        key = nodes.keys[row].as_py()
        if keys.text(stored.get(element)) == key and holders.setdefault(key, row) != row:
            raise InputError(
                f"The key {key!r} is not unique: several nodes have it in the property "
                f"{keys.property_of(stored[element])!r}. Choose a unique property as graph.key, "
                "or one for each label, or select fewer labels."
            )
