"""Finds the fields of changes among the tokens, in the records that have a usual shape."""

from typing import NamedTuple

import numpy as np

from stoc_core.graph.changes import (
    DELETE_EDGE,
    DELETE_NODE,
    PUT_EDGE,
    PUT_NODE,
    READ_NODE,
    element_number,
)
from stoc_core.runtime.jit import inline, kernel
from stoc_core.storage.arrays import NONE, Bytes, Ints, Longs
from stoc_streaming.formats.plugin import VERSION
from stoc_streaming.scanning.tokens import (
    ARRAY,
    END,
    ESCAPED,
    FALSE,
    INTEGER,
    KIND,
    MINUS,
    NEXT,
    NULL,
    NUMBER,
    OBJECT,
    START,
    STRING,
    TEXT,
    TRUE,
    Document,
    find_word,
    word_table,
)

_FIELD_NAMES = (
    *("op", "element", "source", "target", "type", "properties", "labels", "id", "created"),
    *("stoc", "database", "stream", "first", "changes"),
)
OP, ELEMENT, SOURCE, TARGET, TYPE, PROPERTIES, LABELS, ID, CREATED = range(9)
STOC, DATABASE, STREAM, FIRST, CHANGES, WEIGHT = range(9, 15)
"""Columns of `Fields`. The weight is found among the properties."""
_OP_NAMES = {
    "edge": PUT_EDGE,
    "delete-edge": DELETE_EDGE,
    "node": PUT_NODE,
    "delete-node": DELETE_NODE,
    "read-node": READ_NODE,
}

_ABSENT = 2 * NULL
_KEY, _OPTIONAL = STRING | ESCAPED | INTEGER, _ABSENT | NULL
_PLAIN_EDGE = {TYPE: TEXT | _OPTIONAL, ID: _KEY | _OPTIONAL}
_PLAIN_SHAPES = {
    PUT_NODE: {ID: _KEY, LABELS: ARRAY | _OPTIONAL, PROPERTIES: OBJECT | _OPTIONAL},
    DELETE_NODE: {ID: _KEY},
    PUT_EDGE: {SOURCE: _KEY, TARGET: _KEY, PROPERTIES: OBJECT | _OPTIONAL, **_PLAIN_EDGE},
    DELETE_EDGE: {SOURCE: _KEY | _OPTIONAL, TARGET: _KEY | _OPTIONAL, **_PLAIN_EDGE},
}
_PLUGIN_EDGE = {ELEMENT: STRING, SOURCE: STRING, TARGET: STRING}
_PLUGIN_SHAPES = {
    PUT_NODE: {ELEMENT: STRING, LABELS: ARRAY, PROPERTIES: OBJECT, CREATED: TRUE | FALSE | _ABSENT},
    DELETE_NODE: {ELEMENT: STRING},
    READ_NODE: {ELEMENT: STRING},
    PUT_EDGE: {TYPE: TEXT, PROPERTIES: OBJECT | _ABSENT, **_PLUGIN_EDGE},
    DELETE_EDGE: {TYPE: TEXT | _ABSENT, **_PLUGIN_EDGE},
}
_SHORTEST_CHANGE = len('{"op":"node","id":1}')


def _accepted(shape: dict[int, int]) -> list[int]:
    """For each field, the kinds that it may have."""
    return [shape.get(field, _ABSENT) for field in range(WEIGHT)]


_FIELDS, _OPS = word_table(*_FIELD_NAMES), word_table(*_OP_NAMES)
_OP_CODES = np.array(list(_OP_NAMES.values()))
_SHAPES = np.array(
    [
        [_accepted(shapes[op] | {OP: STRING} if op in shapes else {}) for op in _OP_CODES.tolist()]
        for shapes in (_PLAIN_SHAPES, _PLUGIN_SHAPES)
    ]
)
_RECORD_SHAPE = np.array(
    _accepted({STOC: INTEGER, DATABASE: TEXT, STREAM: TEXT, FIRST: INTEGER, CHANGES: ARRAY})
)
_VERSIONS = word_table(str(VERSION))


class Fields(NamedTuple):
    """Tokens by field, with NONE for one that is absent or null."""

    counts: Longs
    """For each record, its number of changes. NONE if it is unusual."""
    records: Ints
    """For each record. Only a usual one of the plugin has a `STOC`."""
    ops: Bytes
    changes: Ints
    numbers: Longs
    """For each change, the number in the element id of its subject, source and target, or NONE."""


def find_fields(document: Document, roots: Ints, weight_property: Bytes) -> Fields:
    most = len(document.data) // _SHORTEST_CHANGE + 1
    counts, records, ops, changes, numbers = (
        np.empty(len(roots), np.int64),
        np.empty((len(roots), WEIGHT + 1), np.int32),
        np.empty(most, np.uint8),
        np.empty((most, WEIGHT + 1), np.int32),
        np.empty((most, 3), np.int64),
    )
    count = _find_all(*document, roots, weight_property, counts, records, ops, changes, numbers)
    return Fields(counts, records, ops[:count], changes[:count], numbers[:count])


@inline
def _name_fields(data: Bytes, tokens: Longs, message: int, fields: Ints) -> bool:
    """Whether it is an object, all of whose names are known and distinct."""
    for field in range(len(fields)):
        fields[field] = NONE
    if tokens[message, KIND] != OBJECT:
        return False
    name = message + 1
    while name < tokens[message, NEXT]:
        field = find_word(data, tokens[name, START] + 1, tokens[name, END] - 1, _FIELDS)
        if field == NONE or fields[field] != NONE:
            return False
        fields[field] = name + 1
        name = tokens[name + 1, NEXT]
    return True


@inline
def _fits(tokens: Longs, fields: Ints, shape: Longs) -> bool:
    for field in range(len(shape)):
        kind = _ABSENT if fields[field] == NONE else tokens[fields[field], KIND]
        if not kind & shape[field]:
            return False
        if kind == NULL:
            fields[field] = NONE
    return True


@inline
def _holds_only(tokens: Longs, outer: int, kinds: int) -> bool:
    """At any depth."""
    found = 0
    for token in range(outer + 1, tokens[outer, NEXT]):
        found |= tokens[token, KIND]
    return not found & ~kinds


@inline
def _is_flat(tokens: Longs, properties: int) -> bool:
    """Whether each value is a scalar, an object of scalars, or a list of such."""
    for token in range(properties + 1, tokens[properties, NEXT]):
        kind = tokens[token, KIND]
        if kind & (ARRAY | OBJECT) and not _holds_only(tokens, token, ~(ARRAY | kind)):
            return False
    return True


@inline
def _find_weight(data: Bytes, tokens: Longs, fields: Ints, weight_property: Bytes) -> bool:
    """Whether it is absent, or a number that is not negative."""
    name = fields[PROPERTIES] + 1
    while len(weight_property) and name < tokens[fields[PROPERTIES], NEXT]:
        start, value = tokens[name, START] + 1, name + 1
        if tokens[name, KIND] == ESCAPED:
            return False
        is_weight = tokens[name, END] - 1 - start == len(weight_property)
        for offset in range(len(weight_property) if is_weight else 0):
            is_weight &= data[start + offset] == weight_property[offset]
        if is_weight:
            if not tokens[value, KIND] & NUMBER or data[tokens[value, START]] == MINUS:
                return False
            fields[WEIGHT] = value
        name = tokens[value, NEXT]
    return True


@inline
def _find_change(
    data: Bytes,
    tokens: Longs,
    message: int,
    is_event: bool,
    weight_property: Bytes,
    fields: Ints,
    numbers: Longs,
) -> int:
    """Return its operation, or NONE if it is unusual."""
    if not _name_fields(data, tokens, message, fields) or fields[OP] == NONE:
        return NONE
    word = find_word(data, tokens[fields[OP], START] + 1, tokens[fields[OP], END] - 1, _OPS)
    if word == NONE or not _fits(tokens, fields, _SHAPES[1 if is_event else 0, word]):
        return NONE
    op = int(_OP_CODES[word])
    if op == DELETE_EDGE and fields[ID] == NONE and min(fields[SOURCE], fields[TARGET]) == NONE:
        return NONE
    if fields[LABELS] != NONE and not _holds_only(tokens, fields[LABELS], TEXT):
        return NONE
    if fields[PROPERTIES] != NONE and not (
        _is_flat(tokens, fields[PROPERTIES])
        and (op != PUT_EDGE or _find_weight(data, tokens, fields, weight_property))
    ):
        return NONE
    for column in range(3):
        token = fields[ELEMENT + column] if is_event else NONE if column else fields[ID]
        numbers[column] = NONE
        if token != NONE:
            numbers[column] = element_number(data, tokens[token, START] + 1, tokens[token, END] - 1)
            if is_event and numbers[column] == NONE:
                return NONE
    return op


@inline
def _is_of_the_plugin(data: Bytes, tokens: Longs, root: int, fields: Ints) -> bool:
    if not (_name_fields(data, tokens, root, fields) and _fits(tokens, fields, _RECORD_SHAPE)):
        return False
    version = find_word(data, tokens[fields[STOC], START], tokens[fields[STOC], END], _VERSIONS)
    return bool(version != NONE and data[tokens[fields[FIRST], START]] != MINUS)


@kernel
def _find_all(
    data: Bytes,
    tokens: Longs,
    roots: Ints,
    weight_property: Bytes,
    counts: Longs,
    records: Ints,
    ops: Bytes,
    changes: Ints,
    numbers: Longs,
) -> int:
    count = 0
    for record, root in enumerate(roots):
        counts[record] = records[record, STOC] = NONE
        if root == NONE:
            continue
        is_event = _is_of_the_plugin(data, tokens, root, records[record])
        outer = records[record, CHANGES] if is_event else root
        message, row = outer + (tokens[outer, KIND] == ARRAY), count
        while message < tokens[outer, NEXT]:
            op = _find_change(
                data, tokens, message, is_event, weight_property, changes[row], numbers[row]
            )
            if op == NONE:
                break
            ops[row] = op
            message, row = tokens[message, NEXT], row + 1
        is_usual = message == tokens[outer, NEXT]
        if is_usual:
            counts[record], count = row - count, row
        if not (is_usual and is_event):
            records[record, STOC] = NONE
    return count
