"""Turns a table of changes into edits: it follows which element has which key, and selects."""

from typing import NamedTuple

import numpy as np

from stoc.ingest.mentions import Mentions
from stoc_core.graph.change_table import ChangeTable
from stoc_core.graph.changes import (
    CREATE_NODE,
    DELETE_EDGE,
    DELETE_NODE,
    PATCH_NODE,
    PUT_EDGE,
    PUT_NODE,
    READ_NODE,
    Change,
)
from stoc_core.graph.edits import Edits
from stoc_core.graph.selection import Selection
from stoc_core.runtime.jit import inline, kernel, wide
from stoc_core.storage.arrays import NONE, Bools, Bytes, Ints, unique
from stoc_core.storage.codes import encode_numbers

_SKIP, _DESELECT, _UNLINK, _RESTATE = range(100, 104)
"""What a row may come to: nothing, a node or an edge that leaves, a new state under the old key."""


class _Rows(NamedTuple):
    ops: Bytes
    is_event: Bools
    elements: Ints
    keys: Ints
    stated: Ints
    states: Ints
    """The row that has the new state: the same, but for a patch."""


class _Knowledge(NamedTuple):
    """What the rows so far have shown. Elements, like nodes, go by a code."""

    # By element.
    node_of: Ints
    state_of: Ints
    """The row that has its state, once the graph is no longer right about that."""
    unread: Bools
    to_fetch: Ints
    # By node.
    element_of: Ints
    is_from_a_file: Bools
    contested: Bools
    # The edits: rows of operation, node, target and row, and their number.
    edits: Ints
    edit_count: Ints
    can_read: bool
    is_trusted: bool
    keys_are_elements: bool


class Translation:
    """One batch, against the graph as it is before the batch.

    If the mentions `can_read`, what an event does not settle is left to be read from Neo4j.
    Otherwise events are all there is, and are taken at their word.
    """

    def __init__(self, table: ChangeTable, mentions: Mentions, *, ordered: bool) -> None:
        self._table, self._mentions, self._graph = table, mentions, mentions.graph
        self._patched: list[Change] = []
        rows, known = self._prepare(ordered)
        row = 0
        while (row := _translate(rows, known, row)) < len(table):
            self._complete_patch(rows, known, row)

        if self._patched:
            table = ChangeTable.join([table, ChangeTable.of(self._patched)])
        edits = known.edits[: known.edit_count[0]]
        ops = edits[:, 0].astype(np.uint8)
        self.edits = Edits(table, mentions.nodes, ops, edits[:, 1:3].copy(), edits[:, 3].copy())
        self.unread: set[int] = set(self._numbers[known.unread].tolist())
        """Elements to read, with their edges."""
        again = np.flatnonzero(known.to_fetch != NONE)
        keys = mentions.nodes.texts(known.to_fetch[again])
        self.to_fetch: dict[int, str] = dict(zip(self._numbers[again].tolist(), keys, strict=True))
        """Elements that the graph has, under these keys, whose state must be read again."""
        self.contested = mentions.nodes.texts(np.flatnonzero(known.contested))
        """Keys that two elements have claimed."""

    def _prepare(self, ordered: bool) -> tuple[_Rows, _Knowledge]:
        table, mentions, graph = self._table, self._mentions, self._graph
        slots, event_count = np.empty(0, np.int32), int(np.count_nonzero(table.is_event))
        elements, self._numbers = encode_numbers(table.elements.ravel())
        if event_count:
            keyed = mentions.keys[table.is_event[:, None] & (table.elements == NONE)]
            keyed = np.concatenate([mentions.stated, keyed])
            slots = mentions.nodes.slots[keyed[keyed != NONE]]
            slots = unique(graph.find_elements(self._numbers), slots)
            slots = slots[slots != NONE]
            slots = slots[graph.elements[slots] != NONE]
        nodes = mentions.nodes.of_slots(slots)
        named = len(self._numbers)
        held, self._numbers = encode_numbers(np.concatenate([self._numbers, graph.elements[slots]]))

        room = len(mentions.nodes) + np.count_nonzero(table.ops == PATCH_NODE)
        node_of, state_of, to_fetch = np.full((3, len(self._numbers)), NONE, np.int32)
        element_of = np.full(room, NONE, np.int32)
        node_of[held[named:]], element_of[nodes] = nodes, held[named:]
        is_from_a_file, contested = np.zeros((2, room), np.bool_)
        if event_count and not mentions.can_read:
            present = np.flatnonzero((slots := mentions.nodes.slots) != NONE)
            is_from_a_file[present] = graph.elements[slots[present]] == NONE
        rows = _Rows(
            _selected_ops(table, graph.selection, mentions.can_read),
            table.is_event,
            elements.reshape(-1, 2),
            mentions.keys,
            mentions.stated.copy(),
            np.arange(len(table), dtype=np.int32),
        )
        return rows, _Knowledge(
            *(node_of, state_of, np.zeros(len(node_of), np.bool_), to_fetch),
            *(element_of, is_from_a_file, contested),
            edits=np.empty((len(table) + 2 * event_count, 4), np.int32),
            edit_count=np.zeros(1, np.int32),
            can_read=mentions.can_read,
            is_trusted=ordered or not mentions.can_read,
            keys_are_elements=not graph.selection.key,
        )

    def _complete_patch(self, rows: _Rows, known: _Knowledge, row: int) -> None:
        """Make a whole state of it. `_translate` has left the node's code in `stated`."""
        patch, selection = self._table.change(row), self._graph.selection
        before = self._state(known.state_of[rows.elements[row, 0]], rows.stated[row])
        state = patched(before, patch)
        keyed_labels = selection.key_table
        if not selection.takes_node(state.labels or ()):
            rows.ops[row] = DELETE_NODE
        elif selection.key_properties.isdisjoint(patch.properties) and not any(
            label in keyed_labels for label in (*(patch.labels or ()), *patch.removed_labels)
        ):
            rows.ops[row] = _RESTATE
        elif known.can_read:
            rows.ops[row] = READ_NODE
        else:
            rows.ops[row] = PUT_NODE
            known_values = {**state.properties, **self._mentions.values_in_key(rows.stated[row])}
            keyed = state._replace(properties={**known_values, **patch.properties})
            rows.stated[row] = self._mentions.of_state(keyed)
        rows.states[row] = len(self._table) + len(self._patched)
        self._patched.append(state)

    def _state(self, row: int, node: int) -> Change:
        if row != NONE:
            later = row - len(self._table)
            return self._table.change(row) if later < 0 else self._patched[later]
        graph, slot = self._graph, self._mentions.nodes.slot(node)
        properties = graph.properties.of_node(slot)
        return Change(PUT_NODE, None, labels=graph.labels_of(slot), properties=properties)


def patched(before: Change, patch: Change) -> Change:
    """The whole state of a node after a patch."""
    labels = {*(before.labels or ()), *(patch.labels or ())}.difference(patch.removed_labels)
    properties = {**before.properties, **patch.properties}
    return Change(PUT_NODE, patch.node, labels=tuple(labels), properties=properties)


def _selected_ops(table: ChangeTable, selection: Selection, can_read: bool) -> Bytes:
    """The one place where the selection is tested on whole states and on edges."""
    ops = table.ops.copy()
    takes_node = np.array([*map(selection.takes_node, table.label_sets), True])
    takes_edge = np.array([*map(selection.takes_edge, table.type_names), True])
    if not takes_node.all():
        leaves = ((ops == PUT_NODE) | (ops == CREATE_NODE)) & ~takes_node[table.labels]
        ops[leaves] = np.where(table.is_event[leaves], DELETE_NODE, _DESELECT)
    if not takes_edge.all():
        ops[(ops == PUT_EDGE) & ~takes_edge[table.types]] = _SKIP
        if not can_read:  # a plain edge with an id may have been a link until now
            is_via = np.array([*(name in selection.via_types for name in table.type_names), False])
            is_named = (ops == _SKIP) & ~table.is_event & (table.ids != NONE)
            ops[is_named & is_via[table.types]] = _UNLINK
    return ops


@inline
def _add(known: _Knowledge, op: int, node: int, target: int, row: int) -> None:
    edit = known.edits[known.edit_count[0]]
    edit[0], edit[1], edit[2], edit[3] = op, node, target, row
    known.edit_count[0] += 1


@inline
def _find(known: _Knowledge, element: int, hint: int) -> int:
    """A node from a file has no element, so only a key in the event can find it."""
    if element == NONE:
        return hint
    if known.node_of[element] != NONE:
        return wide(known.node_of[element])
    # Under another label, another node may have the same key.
    is_free = hint != NONE and known.is_from_a_file[hint] and known.element_of[hint] == NONE
    return hint if is_free else NONE


@inline
def _read(known: _Knowledge, element: int) -> None:
    if known.node_of[element] == NONE:
        known.unread[element] = True
    else:
        known.to_fetch[element] = known.node_of[element]


@inline
def _put(known: _Knowledge, element: int, node: int, row: int) -> None:
    if known.is_trusted:
        known.node_of[element], known.state_of[element] = node, row
        known.element_of[node] = element
        _add(known, PUT_NODE, node, NONE, row)
    else:
        _read(known, element)


@inline
def _remove(known: _Knowledge, element: int, hint: int, row: int) -> None:
    node = _find(known, element, hint)
    if node != NONE:
        known.node_of[element] = known.state_of[element] = known.element_of[node] = NONE
        _add(known, DELETE_NODE, node, NONE, row)
        # Out of order, this may be old news: the node may be back, or its id another's.
        known.unread[element] |= known.to_fetch[element] != NONE or not known.is_trusted
        known.to_fetch[element] = NONE


@inline
def _put_state(rows: _Rows, known: _Knowledge, row: int) -> None:
    element, node = wide(rows.elements[row, 0]), wide(rows.stated[row])
    before, is_created = wide(known.node_of[element]), rows.ops[row] == CREATE_NODE
    if not is_created and _find(known, element, wide(rows.keys[row, 0])) == node:
        before = node  # one from a file keeps its edges
    if before != NONE and (known.keys_are_elements or before == node):
        if is_created and known.can_read:  # old news: we have read the node since
            _read(known, element)
        else:
            _put(known, element, before, rows.states[row])
        return
    _remove(known, element, wide(rows.keys[row, 0]), row)
    if node == NONE and not known.keys_are_elements:
        return
    if node != NONE and known.element_of[node] != NONE:
        known.contested[node] = True
        _remove(known, wide(known.element_of[node]), NONE, row)
    # A node that gained a label or a key has edges that no event will mention.
    if node == NONE or (known.can_read and not is_created):
        _read(known, element)
    else:
        _put(known, element, node, rows.states[row])


@inline
def _edit_edge(rows: _Rows, known: _Knowledge, row: int) -> None:
    source = _find(known, wide(rows.elements[row, 0]), wide(rows.keys[row, 0]))
    target = _find(known, wide(rows.elements[row, 1]), wide(rows.keys[row, 1]))
    if min(source, target) != NONE or not rows.is_event[row]:
        _add(known, rows.ops[row], source, target, row)
    elif rows.ops[row] == DELETE_EDGE:  # only its id can find it
        _add(known, DELETE_EDGE, NONE, NONE, row)
    else:
        known.unread[rows.elements[row, 0]] |= source == NONE
        known.unread[rows.elements[row, 1]] |= target == NONE


@kernel
def _translate(rows: _Rows, known: _Knowledge, start: int) -> int:
    """Go on to the end, or to the next patch of a known node. Return that row."""
    for row in range(start, len(rows.ops)):
        op, element, key = rows.ops[row], wide(rows.elements[row, 0]), wide(rows.keys[row, 0])
        if op == PUT_EDGE or op == DELETE_EDGE:  # noqa: SIM109
            _edit_edge(rows, known, row)
        elif op == _UNLINK:
            _add(known, DELETE_EDGE, NONE, NONE, row)
        elif op == _SKIP or (element == NONE and key == NONE):
            continue
        elif element == NONE:
            if op == DELETE_NODE and known.element_of[key] != NONE:
                _remove(known, wide(known.element_of[key]), NONE, row)
            else:
                _add(known, PUT_NODE if op == PUT_NODE else DELETE_NODE, key, NONE, row)
        elif op == DELETE_NODE:
            _remove(known, element, key, row)
        elif op == _RESTATE:
            _put(known, element, rows.stated[row], rows.states[row])
        elif op == PATCH_NODE and _find(known, element, key) != NONE:
            rows.stated[row] = _find(known, element, key)
            return row
        elif op == PATCH_NODE or op == READ_NODE:  # noqa: SIM109
            _read(known, element)
        else:
            _put_state(rows, known, row)
    return len(rows.ops)
