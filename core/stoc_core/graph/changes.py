"""What a change to the graph can say, whatever its format. Applying one twice does no harm.

Plain messages name nodes by key. Neo4j's events name them by element id.

- PUT_NODE gives the whole new state of a node, which is made if need be.
- CREATE_NODE also says that the node is new, and so has no edge that no event will mention.
- PATCH_NODE gives the labels and properties that changed. A property that was removed is None.
- READ_NODE says that a node changed in a way that the event could not hold.
- DELETE_NODE removes a node and its edges.
- PUT_EDGE speaks of the edge with its id. Without one, it speaks of all edges from source to
  target, or else makes one.
- DELETE_EDGE names edges alike. Neo4j reuses ids, so an edge with this id but other ends than
  those given is left alone.
- PUT_EDGE_AND_ENDS, which no message says, also makes the nodes that the edge names.
"""

import hashlib
import math
import re
from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from stoc_core.runtime.jit import inline, kernel, wide
from stoc_core.storage.arrays import NONE, Bytes, Longs

CREATE_NODE, PATCH_NODE, READ_NODE, PUT_NODE, DELETE_NODE = range(5)
DELETE_EDGE, PUT_EDGE, PUT_EDGE_AND_ENDS = range(5, 8)
"""The operations on edges come last, so `>= DELETE_EDGE` tells them from those on nodes."""

IN_PART = math.nan
"""The weight in a PUT_EDGE whose properties are only those that changed, the weight among them."""

LONG_ID = 10**18
"""From here on ids have 19 digits, as those of relationships do in Neo4j's block format."""

_ELEMENT_ID = re.compile(r"\d+:[0-9a-f-]{36}:(\d{1,19})")
_DATABASE_ID_LENGTH, _MOST_DIGITS, _LARGEST_ID = 36, 19, 2**63 - 1
_ZERO, _NINE, _A, _F, _COLON, _DASH = b"09af:-"
_NO_PROPERTIES: Mapping[str, object] = MappingProxyType({})


class Element(NamedTuple):
    """A node, as an event names it."""

    number: int
    """The number that ends its element id; NONE if a tombstone gives only a key."""
    text: str | None = None
    """The whole element id, which the legacy format does not have."""
    labels: tuple[str, ...] = ()
    """With `key_properties`, what the event says beside the id. Often nothing."""
    key_properties: Mapping[str, object] = _NO_PROPERTIES


class Change(NamedTuple):
    """One row of a `ChangeTable`, for those who read or write it row by row."""

    op: int
    node: str | Element | None
    """Or the edge's source."""
    target: str | Element | None = None
    type: str | None = None
    """None matches edges of any type, and makes an edge without one."""
    weight: float = 1.0
    """Zero means no tie: such an edge is not kept. IN_PART marks a patch."""
    id: int = NONE
    """The edge's. For a node that is put by key, its element; NONE leaves that as it is."""
    labels: tuple[str, ...] | None = None
    """None leaves them as they are. A patch adds these."""
    properties: Mapping[str, object] = _NO_PROPERTIES
    """Of an edge, at least those that conditions test."""
    removed_labels: tuple[str, ...] = ()


class Capture(NamedTuple):
    """A record of the plugin: its changes from number `first` up to `end`, or a heartbeat."""

    database: str
    stream: str
    """New at each start of Neo4j, when the numbers start again."""
    first: int
    end: int
    row: int = 0
    """Where its changes start in a table."""


def id_number(text: str) -> int:
    """An id as 64 bits: the number that ends an element id, else a hash below NONE."""
    element = _ELEMENT_ID.fullmatch(text)
    return int(element[1]) if element and int(element[1]) <= _LARGEST_ID else hashed_id(text)


def hashed_id(text: str) -> int:
    digest = hashlib.blake2b(text.encode(errors="surrogatepass"), digest_size=8).digest()
    return -2 - (int.from_bytes(digest, "little") >> 2)


@inline
def element_number(text: Bytes, start: int, end: int) -> int:
    """In a kernel, the number that ends the element id `text[start:end]`, or NONE if it is none."""
    at = start
    while at < end and _ZERO <= text[at] <= _NINE:
        at += 1
    digits = at + _DATABASE_ID_LENGTH + 2
    if at == start or not 0 < end - digits <= _MOST_DIGITS:
        return NONE
    is_valid, number = text[at] == _COLON and text[digits - 1] == _COLON, np.uint64(0)
    for place in range(at + 1, digits - 1):
        byte = text[place]
        is_valid &= (
            ((byte >= _ZERO) & (byte <= _NINE)) | ((byte >= _A) & (byte <= _F)) | (byte == _DASH)
        )
    for place in range(digits, end):
        is_valid &= _ZERO <= text[place] <= _NINE
        number = np.uint64(10) * number + np.uint64(text[place] - _ZERO)  # 19 digits fit these
    return wide(number) if is_valid and number <= np.uint64(_LARGEST_ID) else NONE


@kernel
def element_numbers(offsets: Longs, text: Bytes) -> Longs:
    """The `element_number` of each of these texts."""
    numbers = np.empty(len(offsets) - 1, np.int64)
    for position in range(len(numbers)):
        numbers[position] = element_number(text, offsets[position], offsets[position + 1])
    return numbers


def read_weight(value: object) -> float | None:
    """An edge's weight: 1 if absent, and None unless it is a finite number of at least 0."""
    if value is None:
        return 1.0
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        return None
    try:
        weight = float(value)
    except (ValueError, OverflowError):
        return None
    return weight if 0 <= weight < math.inf else None
