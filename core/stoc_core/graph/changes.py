"""Changes to the graph, whatever format they came in. Applying one twice does no harm."""

import hashlib
import math
import re
from collections.abc import Mapping, Sequence

from msgspec import Struct

from stoc_core.storage.arrays import NONE

_ELEMENT_ID = re.compile(r"\d+:[0-9a-f-]{36}:(\d{1,18})")


class Brief(Struct, gc=False):
    """Made by the million and never part of a cycle, so the collector need not know of it."""


class PutNode(Brief):
    """The whole new state of a node, which is made if need be."""

    key: str
    labels: tuple[str, ...] | None
    """None leaves the labels as they are."""
    properties: Mapping[str, object]
    element: int = NONE
    """The number in the node's element id. NONE leaves it as it is."""


class DeleteNode(Brief):
    """Removes a node and its edges."""

    key: str


class PutEdge(Brief):
    """With an id, that one edge. Without, all edges from source to target, or else a new one."""

    source: str
    target: str
    type: str | None = None
    """None matches edges of any type, and makes an edge without one."""
    weight: float = 1.0
    """Zero means no tie: such an edge is not kept."""
    id: int = NONE


class DeleteEdge(Brief):
    """With an id, that one edge. Without, all edges from source to target.

    Neo4j reuses ids, so an edge with this id but other ends than those given is left alone.
    """

    source: str | None
    target: str | None
    type: str | None = None
    id: int = NONE


class ViaChanges(Brief):
    """Changes to the graph behind `via` attributes, whose nodes have names of their own."""

    changes: Sequence["Change"]


Change = PutNode | DeleteNode | PutEdge | DeleteEdge | ViaChanges


def id_number(text: str) -> int:
    """An id as 64 bits: the number that ends an element id, else a hash below NONE."""
    if element := _ELEMENT_ID.fullmatch(text):
        return int(element[1])
    digest = hashlib.blake2b(text.encode(errors="surrogatepass"), digest_size=8).digest()
    return -2 - (int.from_bytes(digest, "little") >> 2)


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
