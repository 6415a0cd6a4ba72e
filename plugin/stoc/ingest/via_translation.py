"""Turns changes into a batch behind `via` attributes, where there is no Neo4j to read."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stoc.ingest.mentions import Mentions
from stoc.ingest.translation import patched
from stoc_core.graph.batch import Batch
from stoc_core.graph.cells import Cells
from stoc_core.graph.change_table import ChangeTable
from stoc_core.graph.changes import (
    DELETE_EDGE,
    DELETE_NODE,
    PATCH_NODE,
    PUT_EDGE,
    PUT_NODE,
    READ_NODE,
    Change,
)
from stoc_core.graph.edits import Edits, NodeCodes
from stoc_core.graph.selection import KEY
from stoc_core.graph.values import Values
from stoc_core.graph.via.attributes import ViaAttributes
from stoc_core.graph.via.names import counterparts, keys_of, names_of
from stoc_core.runtime.jit import inline, kernel, wide
from stoc_core.storage.arrays import NONE, Bools, Bytes, Ints, Longs
from stoc_core.storage.codes import encode_numbers
from stoc_core.storage.runs import runs_of_strings, strings_of_runs

_SKIP, _UNLINK, _PATCHED = range(100, 103)
_KEY, _LABELS, _ELEMENT, _STATE = range(4)
"""What is known of a node: codes, and the row that has its properties once a row has put it."""
_OP, _SOURCE, _TARGET, _ROW = range(4, 8)
"""An edit has these columns too."""


class _ViaRows(NamedTuple):
    ops: Bytes
    is_event: Bools
    elements: Ints
    keys: Ints
    stated: Ints
    labels: Ints
    states: Ints


class _ViaKnowledge(NamedTuple):
    """Nodes go by their code behind the graph, and keys by their code in the mentions."""

    nodes: Ints
    by_key: Ints
    by_element: Ints
    named_for_key: Ints
    """With `named_for_element`, the node that a new one becomes."""
    named_for_element: Ints
    edits: Ints
    edit_count: Ints
    no_labels: int
    keys_are_elements: bool


class ViaTranslation:
    """Every node is kept, selected or not, since any may become a member's neighbour.

    A node that events name keeps its relationships when its key changes.
    """

    def __init__(self, table: ChangeTable, mentions: Mentions, via: ViaAttributes) -> None:
        self._table, self._mentions, self._via = table, mentions, via
        self._nodes = NodeCodes(via.behind.keys)
        self._label_sets = [*table.label_sets, *via.behind.label_sets]
        self._patched: list[Change] = []
        rows, known = self._prepare()
        row = 0
        while (row := _translate(rows, known, row)) < len(table):
            self._complete_patch(rows, known, row)

        self.batch = self._batch(known.edits[: known.edit_count[0]])
        labels = np.where(table.is_event, table.labels, rows.labels)
        self.labelled = replace(table, labels=labels, label_sets=self._label_sets)
        """The changes, with the labels that they leave out. The graph forgets those of a city."""

    def _prepare(self) -> tuple[_ViaRows, _ViaKnowledge]:
        table, mentions, behind = self._table, self._mentions, self._via.behind
        graph, selected = mentions.graph, mentions.nodes.slots
        keys = mentions.nodes.keys(np.arange(len(selected)))
        elements, numbers = encode_numbers(table.elements.ravel())
        own = counterparts(graph, selected[selected != NONE], behind)
        # Of nodes that share a key the selected one comes last, and so has it.
        slots = np.concatenate(
            [behind.find_elements(numbers), self._via.holders.find(keys)[1], own]
        )
        slots = slots[slots != NONE]
        found = self._nodes.of_slots(slots)
        named_for_key = self._nodes.of_keys(keys)
        named_for_element = self._nodes.of_keys(runs_of_strings(names_of(numbers)))
        held, self._numbers = encode_numbers(np.concatenate([numbers, behind.elements[slots]]))
        held = held[len(numbers) :]
        is_keyed, stored_keys = keys_of(behind, slots)
        stored = mentions.nodes.of_keys(stored_keys)

        no_labels = len(table.label_sets)  # the first of the sets behind the graph
        nodes = np.full((len(self._nodes), 4), NONE, np.int32)
        nodes[:, _LABELS] = no_labels
        nodes[found, _LABELS] += behind.labels[slots]
        nodes[found, _ELEMENT], nodes[found[is_keyed], _KEY] = held, stored
        patch_count = np.count_nonzero(table.ops == PATCH_NODE)
        by_key = np.full(len(mentions.nodes) + patch_count, NONE, np.int32)
        by_element = np.full(len(self._numbers), NONE, np.int32)
        by_key[stored], by_element[held[held != NONE]] = found[is_keyed], found[held != NONE]
        rows = _ViaRows(
            *(self._relevant_ops(), table.is_event, elements.reshape(-1, 2), mentions.keys),
            *(mentions.stated.copy(), table.labels.copy(), np.arange(len(table), dtype=np.int32)),
        )
        return rows, _ViaKnowledge(
            *(nodes, by_key, by_element, named_for_key, named_for_element),
            edits=np.empty((3 * len(table), 8), np.int32),
            edit_count=np.zeros(1, np.int32),
            no_labels=no_labels,
            keys_are_elements=not graph.selection.key,
        )

    def _relevant_ops(self) -> Bytes:
        table, via_types = self._table, self._mentions.graph.selection.via_types
        ops, is_typed = table.ops.copy(), table.types != NONE
        is_via = np.array([*(name in via_types for name in table.type_names), False])[table.types]
        is_link = (ops == PUT_EDGE) & ~is_via
        ops[is_link | (ops == READ_NODE) | ((ops == DELETE_EDGE) & is_typed & ~is_via)] = _SKIP
        # A plain edge with an id may have had a `via` type until now.
        ops[is_link & is_typed & ~table.is_event & (table.ids != NONE)] = _UNLINK
        return ops

    def _complete_patch(self, rows: _ViaRows, known: _ViaKnowledge, row: int) -> None:
        """Make a whole state of it. `_translate` has left the node's code in `stated`."""
        table, node = self._table, rows.stated[row]
        key, labels, _, earlier = known.nodes[node]
        if earlier == NONE:
            properties = self._via.behind.properties.of_node(self._nodes.slot(node))
            before = Change(PUT_NODE, None, properties=properties)
        else:
            later = earlier - len(table)
            before = table.change(earlier) if later < 0 else self._patched[later]
        patch = table.change(row)
        state = patched(before._replace(labels=self._label_sets[labels]), patch)
        if not self._mentions.graph.selection.key_properties.isdisjoint(patch.properties):
            hints = table.cells.mapping(table.hint_properties[row, 0])
            stated = {**self._mentions.values_in_key(key), **hints, **patch.properties}
            key = self._mentions.of_state(state._replace(properties=stated))
        rows.ops[row], rows.stated[row] = _PATCHED, key
        rows.labels[row], rows.states[row] = len(self._label_sets), len(table) + len(self._patched)
        self._label_sets.append(state.labels or ())
        self._patched.append(state)

    def _batch(self, edits: Ints) -> Batch:
        """Of a table with a row for each edit, in which a node has its key among its properties."""
        behind, ops = self._via.behind, edits[:, _OP].astype(np.uint8)
        table = ChangeTable.join([self._table, ChangeTable.of(self._patched)])[edits[:, _ROW]]
        puts = np.flatnonzero(ops == PUT_NODE)
        ids, properties = table.ids.copy(), np.full(len(ops), NONE, np.int32)
        ids[puts] = np.append(self._numbers, NONE)[edits[puts, _ELEMENT]]
        properties[puts] = np.arange(len(puts))
        cells = table.cells.adding(table.properties[puts], KEY, self._keys(edits[puts, _KEY]))
        if behind.selection.where:  # the edges keep theirs
            has_own = (ops == PUT_EDGE) & (table.properties != NONE)
            properties[has_own] = len(cells) + table.properties[has_own]
            cells = Cells.join([cells, table.cells])
        table = replace(
            table,
            ids=ids,
            weights=np.ones(len(ops)),
            labels=edits[:, _LABELS],
            label_sets=self._label_sets,
            properties=properties,
            cells=cells,
        )
        ends, rows = edits[:, _SOURCE : _TARGET + 1].copy(), np.arange(len(ops), dtype=np.int32)
        return Batch(Edits(table, self._nodes, ops, ends, rows), behind.selection, behind.types)

    def _keys(self, codes: Ints) -> Values:
        is_keyed = codes != NONE
        keys = Values.verbatim(strings_of_runs(self._mentions.nodes.keys(codes[is_keyed])))
        rows: Longs = np.where(is_keyed, np.cumsum(is_keyed) - 1, len(keys))
        return Values.join([keys, Values.missing(1)]).take(rows)


@inline
def _add(known: _ViaKnowledge, op: int, node: int, target: int, row: int) -> None:
    edit = known.edits[known.edit_count[0]]
    for column in range(_OP):
        edit[column] = known.nodes[node, column] if op == PUT_NODE else NONE
    edit[_OP], edit[_SOURCE], edit[_TARGET], edit[_ROW] = op, node, target, row
    known.edit_count[0] += 1


@inline
def _unnumbered(known: _ViaKnowledge, key: int) -> int:
    """A node from a file has no element, so only its key can find it."""
    node = NONE if key == NONE else wide(known.by_key[key])
    return node if node != NONE and known.nodes[node, _ELEMENT] == NONE else NONE


@inline
def _find(rows: _ViaRows, known: _ViaKnowledge, row: int, side: int) -> int:
    element, key = rows.elements[row, side], wide(rows.keys[row, side])
    if element == NONE:
        return NONE if key == NONE else wide(known.by_key[key])
    node = wide(known.by_element[element])
    return _unnumbered(known, key) if node == NONE else node


@inline
def _set_key(known: _ViaKnowledge, node: int, key: int) -> None:
    before = known.nodes[node, _KEY]
    if before != NONE and known.by_key[before] == node:
        known.by_key[before] = NONE
    known.nodes[node, _KEY] = key
    if key != NONE:
        known.by_key[key] = node


@inline
def _put(known: _ViaKnowledge, node: int, key: int, labels: int, row: int) -> None:
    _set_key(known, node, key)
    known.nodes[node, _LABELS], known.nodes[node, _STATE] = labels, row
    _add(known, PUT_NODE, node, NONE, row)


@inline
def _delete(known: _ViaKnowledge, node: int, row: int) -> None:
    _set_key(known, node, NONE)
    if known.nodes[node, _ELEMENT] != NONE:
        known.by_element[known.nodes[node, _ELEMENT]] = NONE
    known.nodes[node, _ELEMENT] = NONE
    _add(known, DELETE_NODE, node, NONE, row)


@inline
def _put_by_key(rows: _ViaRows, known: _ViaKnowledge, row: int, node: int) -> None:
    key = wide(rows.keys[row, 0])
    labels = known.no_labels if node == NONE else wide(known.nodes[node, _LABELS])
    if rows.labels[row] != NONE:
        labels = wide(rows.labels[row])
    elif labels != known.no_labels:
        rows.labels[row] = labels
    _put(known, wide(known.named_for_key[key]) if node == NONE else node, key, labels, row)


@inline
def _put_by_element(rows: _ViaRows, known: _ViaKnowledge, row: int, node: int) -> None:
    element, key = rows.elements[row, 0], wide(rows.stated[row])
    if node == NONE:
        node = _unnumbered(known, key)
    if node == NONE:
        node = wide(known.named_for_element[element])
    elif known.keys_are_elements:
        key = wide(known.nodes[node, _KEY])
    known.nodes[node, _ELEMENT], known.by_element[element] = element, node
    _put(known, node, key, rows.labels[row], rows.states[row])


@inline
def _edit_edge(rows: _ViaRows, known: _ViaKnowledge, row: int) -> None:
    is_put, is_plain = rows.ops[row] == PUT_EDGE, not rows.is_event[row]
    for side in range(2 if is_plain else 0):
        key = wide(rows.keys[row, side])
        if key != NONE and known.by_key[key] == NONE:
            if not is_put:
                return
            _put(known, wide(known.named_for_key[key]), key, known.no_labels, row)
    source, target = _find(rows, known, row, 0), _find(rows, known, row, 1)
    if min(source, target) != NONE:
        _add(known, rows.ops[row], source, target, row)
    elif not is_put:  # only its id can find it
        _add(known, DELETE_EDGE, NONE, NONE, row)


@kernel
def _translate(rows: _ViaRows, known: _ViaKnowledge, start: int) -> int:
    """Go on to the end, or to the next patch of a known node. Return that row."""
    for row in range(start, len(rows.ops)):
        op, node = rows.ops[row], _find(rows, known, row, 0)
        if op == PUT_EDGE or op == DELETE_EDGE:  # noqa: SIM109
            _edit_edge(rows, known, row)
        elif op == _UNLINK:
            _add(known, DELETE_EDGE, NONE, NONE, row)
        elif op == _SKIP or (node == NONE and (op == DELETE_NODE or op == PATCH_NODE)):  # noqa: SIM109
            continue
        elif op == DELETE_NODE:
            _delete(known, node, row)
        elif op == PATCH_NODE:
            rows.stated[row] = node
            return row
        elif rows.is_event[row]:
            _put_by_element(rows, known, row, node)
        else:
            _put_by_key(rows, known, row, node)
    return len(rows.ops)
