"""The properties that few nodes have, all in one table with a cell for each value."""

from collections.abc import Callable, Container, Iterator

import numpy as np

from stoc_core.graph.columns import Column
from stoc_core.graph.value_store import ValueStore
from stoc_core.graph.values import Values
from stoc_core.storage.arrays import NONE, Floats, Ints, Longs, grown, indices_of, unique
from stoc_core.storage.group_lists import GroupLists
from stoc_core.storage.index import find_rows, fitted, no_index, set_codes
from stoc_core.storage.runs import Runs

_UNUSED = 0
"""The code of no property. Its cells are free."""


class SparseProperties:
    """Cells are listed by node and by property, and a hash index finds the one of both."""

    def __init__(self) -> None:
        self.codes: dict[str, int] = {}
        """Of the properties that some node has. The codes of others are used again."""
        self._names = [""]
        self._spare_codes: list[int] = []
        self._counts: Longs = np.zeros(1, np.int64)
        """The cells of each code."""
        self._values = ValueStore()
        self._keys: Longs = np.zeros(0, np.int64)
        """Each cell's code and node."""
        self._index = no_index()
        self._by_node, self._by_code = GroupLists(), GroupLists()
        self._capacity = 0

    def reserve(self, capacity: int) -> None:
        self._capacity = capacity
        if len(self._keys):
            self._by_node.reserve(len(self._keys), capacity)

    def holders(self, name: str) -> int:
        return int(self._counts[self.codes[name]]) if name in self.codes else 0

    def take(self, name: str, nodes: Ints) -> Column:
        cells = self._find(self.codes[name], nodes)
        rows = indices_of(cells != NONE)
        return Column(self._values.take(cells[rows]), rows)

    def read_numbers(self, name: str, nodes: Ints, into: Floats) -> None:
        """Where a node has a value: its one number, or NaN."""
        cells = self._find(self.codes[name], nodes)
        numbers = np.empty(np.count_nonzero(held := cells != NONE))
        self._values.read_numbers(cells[held], numbers)
        into[held] = numbers

    def columns(self, nodes: Ints, names: Container[str] | None) -> Iterator[tuple[str, Column]]:
        """Those that any of these nodes has."""
        if not self.codes:
            return
        cells, rows = self._cells_at(nodes)
        if not len(cells):
            return
        order = np.argsort(self._by_code.group_of[cells], kind="stable")
        cells, rows = cells[order], rows[order]
        codes, starts = np.unique(self._by_code.group_of[cells], return_index=True)
        for code, start, end in zip(codes, starts, [*starts[1:], len(cells)], strict=True):
            if names is None or self._names[code] in names:
                yield (
                    self._names[code],
                    Column(self._values.take(cells[start:end]), rows[start:end]),
                )

    def text_sizes(self, nodes: Ints) -> Longs:
        if not self.codes or not (texts := self._values.texts):
            return np.zeros(len(nodes), np.int64)
        cells, rows = self._cells_at(nodes)
        return np.bincount(rows, texts.lengths[cells], len(nodes)).astype(np.int64)

    def texts(self, nodes: Ints, takes: Callable[[str], bool]) -> Iterator[tuple[Ints, Runs]]:
        if self.codes and (texts := self._values.texts):
            cells, rows = self._cells_at(nodes)
            codes, places = np.unique(self._by_code.group_of[cells], return_inverse=True)
            is_taken = np.array([takes(self._names[code]) for code in codes], np.bool_)[places]
            yield rows[is_taken], texts.take(cells[is_taken])

    def assign(self, name: str, nodes: Ints, values: Values) -> None:
        """Set one property of these distinct nodes."""
        if name in self.codes:
            cells = self._find(self.codes[name], nodes)
            self._free(cells[cells != NONE])
        values, rows = Column(values).present()
        if len(rows):
            code, cells = self._code_of(name), self._unused_cells(len(rows))
            self._move(cells, code, nodes[rows])
            self._values.assign(cells, values)

    def clear(self, nodes: Ints) -> None:
        """Remove all that these distinct nodes have."""
        if self.codes:
            self._free(self._by_node.nodes(nodes, int(self._by_node.sizes(nodes).sum())))

    def pop(self, name: str) -> tuple[Ints, Values]:
        """Remove a property. Return the nodes that had it, and their values."""
        cells = self._cells_of(self.codes[name])
        held = self._by_node.group_of[cells], self._values.take(cells)
        self._free(cells)
        return held

    def _find(self, code: int, nodes: Ints) -> Ints:
        return find_rows(self._index, self._keys, nodes.astype(np.int64) | code << 32)

    def _cells_at(self, nodes: Ints) -> tuple[Ints, Ints]:
        """With each one's position among the nodes."""
        sizes = self._by_node.sizes(nodes)
        rows = np.repeat(np.arange(len(nodes), dtype=np.int32), sizes)
        return self._by_node.nodes(nodes, len(rows)), rows

    def _cells_of(self, code: int) -> Ints:
        return self._by_code.nodes(np.array([code], np.int32), int(self._counts[code]))

    def _code_of(self, name: str) -> int:
        if name not in self.codes:
            if not self._spare_codes:
                self._spare_codes.append(len(self._names))
                self._names.append("")
                self._counts = grown(self._counts, len(self._names))
                self._by_code.reserve(len(self._keys), len(self._names))
            self.codes[name] = code = self._spare_codes.pop()
            self._names[code] = name
        return self.codes[name]

    def _unused_cells(self, count: int) -> Ints:
        if (lacking := count - int(self._counts[_UNUSED])) > 0:
            before = len(self._keys)
            self._keys = grown(self._keys, before + lacking, NONE)
            self._index = fitted(self._index, self._keys)
            self._values.reserve(len(self._keys))
            self._by_node.reserve(len(self._keys), self._capacity)
            self._by_code.reserve(len(self._keys), len(self._names))
            added = np.arange(before, len(self._keys), dtype=np.int32)
            self._by_code.move(added, np.full(len(added), _UNUSED, np.int32))
            self._counts[_UNUSED] += len(added)
        return self._by_code.nodes(np.array([_UNUSED], np.int32), count)

    def _free(self, cells: Ints) -> None:
        if not len(cells):
            return
        codes = unique(self._by_code.group_of[cells])
        self._values.assign(cells, Values.missing(len(cells)))
        self._move(cells, _UNUSED, np.full(len(cells), NONE, np.int32))
        for code in codes[self._counts[codes] == 0].tolist():
            del self.codes[self._names[code]]
            self._spare_codes.append(code)

    def _move(self, cells: Ints, code: int, nodes: Ints) -> None:
        np.subtract.at(self._counts, self._by_code.group_of[cells], 1)
        self._counts[code] += len(cells)
        # A node of NONE has all bits set, and so makes the key NONE too.
        set_codes(self._index, self._keys, cells, nodes.astype(np.int64) | code << 32)
        self._by_code.move(cells, np.full(len(cells), code, np.int32))
        self._by_node.move(cells, nodes)
