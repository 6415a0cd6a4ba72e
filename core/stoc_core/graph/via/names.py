"""Finding nodes in the graph behind `via`."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stoc_core.graph.keys import hash_all
from stoc_core.graph.literals import MISSING, Form, Literal
from stoc_core.graph.property_graph import PropertyGraph
from stoc_core.graph.selection import KEY
from stoc_core.graph.values import Values
from stoc_core.runtime.jit import kernel
from stoc_core.storage.arrays import NONE, Bools, Ints, Longs, grown
from stoc_core.storage.index import after, fitted, home, no_index, set_codes
from stoc_core.storage.runs import Runs, strings_of_runs

_MARK = "\0"
"""Keeps the names of elements apart from keys."""


def name_of(element: int) -> str:
    return f"{_MARK}{element}"


def names_of(elements: Longs) -> pa.Array:
    digits = pa.array(elements).cast(pa.large_string())
    return pc.utf8_replace_slice(digits, 0, 0, _MARK)


def key_value(key: str | None) -> Literal:
    """A key as `Values.verbatim` stores it."""
    return MISSING if key is None else Literal(Form.TEXT, (), key.encode(errors="replace") + b"\0")


def keys_of(graph: PropertyGraph, nodes: Ints) -> tuple[Bools, Runs]:
    """Which of these nodes behind `via` have a key, and those keys."""
    values = graph.properties.take(KEY, nodes)
    is_keyed: Bools = values.forms != Form.MISSING
    ends = values.texts.offsets[1:][is_keyed]
    offsets = np.append(0, ends - np.arange(1, len(ends) + 1))
    return is_keyed, Runs(offsets, np.delete(values.texts.items, ends - 1))  # without the NULs


def counterparts(graph: PropertyGraph, nodes: Ints, other: PropertyGraph) -> Ints:
    """The same nodes in the other graph, or NONE: by element, or by name if one side has none."""
    elements = graph.elements[nodes]
    found = other.find_elements(elements)
    rows = np.flatnonzero(found == NONE)
    named = other.keys.find(graph.keys.encoded(nodes[rows]))
    rows, named = rows[named != NONE], named[named != NONE]
    same = (elements[rows] == NONE) | (other.elements[named] == NONE)
    found[rows[same]] = named[same]
    return found


class KeyHolders:
    """Which nodes have a key. Nodes of different labels may have the same."""

    def __init__(self, graph: PropertyGraph) -> None:
        self._graph = graph
        self._hashes: Longs = np.empty(0, np.int64)
        self._index = no_index()  # built once a message names a node by its key
        self.update(graph.nodes())

    def update(self, nodes: Ints) -> None:
        self._hashes = grown(self._hashes, self._graph.capacity, NONE)
        if len(self._index):
            self._index = fitted(self._index, self._hashes)
        keys = self._graph.properties.take(KEY, nodes)
        hashes = np.where(keys.forms, hash_all(*keys.texts), NONE)
        set_codes(self._index, self._hashes, nodes, hashes)

    def find(self, keys: Runs) -> tuple[Ints, Ints]:
        """Positions in `keys`, and for each a node that has that key."""
        if len(keys.offsets) == 1:
            return np.empty(0, np.int32), np.empty(0, np.int32)
        self._index = fitted(self._index, self._hashes)
        wanted = hash_all(*Values.verbatim(strings_of_runs(keys)).texts)
        pairs = np.empty((0, 2), np.int32)
        pairs = np.empty((_find_all(self._index, self._hashes, wanted, pairs), 2), np.int32)
        _find_all(self._index, self._hashes, wanted, pairs)
        return pairs[:, 0].copy(), pairs[:, 1].copy()


@kernel
def _find_all(index: Ints, hashes: Longs, wanted: Longs, pairs: Ints) -> int:
    """Count the matches, and list as many as there is room for."""
    count = 0
    for position in range(len(wanted)):
        place = home(index, wanted[position])
        while index[place] != NONE:
            if hashes[index[place]] == wanted[position]:
                if count < len(pairs):
                    pairs[count, 0], pairs[count, 1] = position, index[place]
                count += 1
            place = after(index, place)
    return count
