"""Looks up the nodes that a table of changes names, once for all who need them."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stoc_core.graph.cells import Cells
from stoc_core.graph.change_table import ChangeTable
from stoc_core.graph.changes import CREATE_NODE, DELETE_EDGE, PUT_NODE, Change
from stoc_core.graph.composite_keys import join_columns
from stoc_core.graph.edits import NodeCodes
from stoc_core.graph.graph import Graph
from stoc_core.graph.literals import Form
from stoc_core.storage.arrays import NONE, Ints, Longs
from stoc_core.storage.runs import Runs, runs_of_strings, strings_of_runs
from stoc_cypher.keys import text_of_value

_TEXT = pa.large_string()
_KEY_IN_FILES = "id"


class Mentions:
    """The codes in `nodes` of the keys that each row gives, or NONE.

    With `can_read`, an element that the graph lacks is left to be read from Neo4j. Without, what an
    event says beside the element may lead to a node from a file.
    """

    def __init__(self, table: ChangeTable, graph: Graph, *, can_read: bool) -> None:
        self.graph, self.can_read = graph, can_read
        self.nodes = NodeCodes(graph.keys)
        is_event, ops = table.is_event, table.ops
        plain_names = np.where(is_event[:, None], np.int32(NONE), table.names)
        self.keys = self.nodes.of_texts(table.texts, plain_names)
        """Of the node or source, and of the target. An event gives only a hint at them."""
        self.stated: Ints = np.full(len(table), NONE, np.int32)
        """Of the whole new state in an event."""
        if not is_event.any():
            return
        is_hinted = np.stack([is_event, is_event & (ops >= DELETE_EDGE)], axis=1)
        if can_read:
            is_hinted &= table.elements == NONE
        if is_hinted.any():
            self.keys[is_hinted] = self._codes(
                table,
                table.hint_labels[is_hinted],
                table.hint_properties[is_hinted],
                table.names[is_hinted],
                table.elements[is_hinted],
            )
        if len(rows := np.flatnonzero(is_event & ((ops == PUT_NODE) | (ops == CREATE_NODE)))):
            self.stated[rows] = self._of_states(table, rows)

    def of_state(self, state: Change) -> int:
        """The key of a node in this state."""
        return int(self._of_states(ChangeTable.of([state]), np.zeros(1, np.int64))[0])

    def values_in_key(self, node: int) -> dict[str, str]:
        """The graph keeps no single key property, and no part's spelling. The key tells both."""
        keys = self.nodes.texts(np.array([node])) if node != NONE else []
        return self.graph.selection.values_in_key(*keys) if keys else {}

    def _of_states(self, table: ChangeTable, rows: Longs) -> Ints:
        names, elements = table.names[rows, 0], table.elements[rows, 0]
        return self._codes(table, table.labels[rows], table.properties[rows], names, elements)

    def _codes(
        self, table: ChangeTable, labels: Ints, properties: Ints, names: Ints, elements: Longs
    ) -> Ints:
        selection, cells = self.graph.selection, table.cells
        if by_label := selection.key_table:
            keys = _keys_by_label(table, by_label, labels, properties)
        elif selection.key_names:
            keys = _keys_of(cells, selection.key_names, properties)
        elif self.can_read:
            keys = _strings_at(table.texts, names)
        else:
            own = _keys_in(cells, cells.find(_KEY_IN_FILES, properties))
            own = pc.if_else(pc.equal(own, ""), None, own)
            keys = pc.coalesce(own, _strings_at(table.texts, names), pa.array(elements).cast(_TEXT))
        codes = np.full(len(keys), NONE, np.int32)
        is_keyed = keys.is_valid().to_numpy(zero_copy_only=False)
        codes[is_keyed] = self.nodes.of_keys(runs_of_strings(keys.drop_null()))
        return codes


def _keys_by_label(
    table: ChangeTable, key: dict[str, tuple[str, ...]], labels: Ints, properties: Ints
) -> pa.Array:
    first_entries = [
        next((entry for entry, label in enumerate(key) if label in label_set), NONE)
        for label_set in table.label_sets
    ]
    entries = np.array([*first_entries, NONE])[labels]
    cells = np.full(len(labels), NONE, np.int64)
    for entry, names in enumerate(key.values()):
        if len(names) == 1:
            cells[entries == entry] = table.cells.find(names[0], properties[entries == entry])
    values = _keys_in(table.cells, cells)
    for entry, names in enumerate(key.values()):
        if len(names) > 1:
            joined = _keys_of(table.cells, names, properties[entries == entry])
            values = pc.replace_with_mask(values, entries == entry, joined)
    prefixes = pa.array(list(key), _TEXT).take(np.maximum(entries, 0))
    return pc.binary_join_element_wise(prefixes, values, pa.scalar(":", _TEXT))


def _keys_of(cells: Cells, names: tuple[str, ...], sets: Ints) -> pa.Array:
    return join_columns([_keys_in(cells, cells.find(name, sets)) for name in names])


def _keys_in(cells: Cells, positions: Longs) -> pa.Array:
    """How these cells read as keys. Null for NONE, and for one that cannot be a key."""
    rows = np.flatnonzero(positions != NONE)
    rows = rows[~cells.is_spelled[positions[rows]]]
    spelled = positions.copy()
    spelled[rows] = NONE
    keys = _strings_at(cells.spellings, spelled)
    if not len(rows := rows[cells.values.forms[positions[rows]] == Form.NUMBER]):
        return keys
    is_float = np.zeros(len(positions), np.bool_)
    is_float[rows] = True
    floats = [text_of_value(cells.value(cell)) for cell in positions[rows]]
    return pc.replace_with_mask(keys, is_float, pa.array(floats, _TEXT))


def _strings_at(texts: Runs, positions: Ints | Longs) -> pa.Array:
    return strings_of_runs(texts).take(pa.array(positions, mask=positions == NONE))
