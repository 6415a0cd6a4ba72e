"""Node properties as they were given. Kinds and scales can be tuned again without the source."""

from collections.abc import Callable, Container, Iterator, Mapping, Sequence

import numpy as np

from stoc_core.graph.columns import Column, Columns, is_rare
from stoc_core.graph.literals import Literal
from stoc_core.graph.sparse_properties import SparseProperties
from stoc_core.graph.value_store import ValueStore
from stoc_core.graph.values import Values
from stoc_core.storage.arrays import Floats, Ints, Longs, indices_of
from stoc_core.storage.runs import Runs


class Properties:
    """A common property has a row for every node. The rare ones share a table of their values.

    One turns common only at twice the share below which it is rare, so none flips back and forth.
    """

    def __init__(self) -> None:
        self._common: dict[str, ValueStore] = {}
        self._rare = SparseProperties()
        self._capacity = 0

    def __contains__(self, name: str) -> bool:
        return name in self._common or name in self._rare.codes

    @property
    def names(self) -> list[str]:
        """Of the properties that some node has."""
        return sorted([*self._common, *self._rare.codes])

    def holders(self, name: str) -> int:
        """How many nodes have it."""
        return self._common[name].holders if name in self._common else self._rare.holders(name)

    def reserve(self, capacity: int) -> None:
        self._capacity = capacity
        self._rare.reserve(capacity)
        for name, store in list(self._common.items()):
            store.reserve(capacity)
            self._shrink(name)

    def take(self, name: str, nodes: Ints) -> Values:
        if name in self._common:
            return self._common[name].take(nodes)
        if name in self._rare.codes:
            return self._rare.take(name, nodes).expanded(len(nodes))
        return Values.missing(len(nodes))

    def columns(
        self, nodes: Ints, names: Container[str] | None = None
    ) -> Iterator[tuple[str, Column]]:
        """All properties of these nodes, or the named. One that none has may be left out."""
        for name, store in self._common.items():
            if names is None or name in names:
                yield name, Column(store.take(nodes))
        yield from self._rare.columns(nodes, names)

    def numbers(self, names: Sequence[str], nodes: Ints) -> Floats:
        """A row for each name, with each node's one number or NaN."""
        numbers = np.full((len(names), len(nodes)), np.nan)
        for name, row in zip(names, numbers, strict=True):
            if name in self._common:
                self._common[name].read_numbers(nodes, row)
            elif name in self._rare.codes:
                self._rare.read_numbers(name, nodes, row)
        return numbers

    def has_texts(self, name: str) -> bool:
        """False only if that is quick to tell."""
        return name not in self._common or self._common[name].texts is not None

    def text_sizes(self, nodes: Ints) -> Longs:
        """How many bytes of text each node has in all its properties."""
        sizes = self._rare.text_sizes(nodes)
        for store in self._common.values():
            if store.texts:
                sizes += store.texts.lengths[nodes]
        return sizes

    def texts(self, nodes: Ints, takes: Callable[[str], bool]) -> Iterator[tuple[Ints, Runs]]:
        """The texts in the properties that it `takes`, with each one's position among the nodes."""
        rows = np.arange(len(nodes), dtype=np.int32)
        for name, store in self._common.items():
            if store.texts and takes(name):
                yield rows, store.texts.take(nodes)
        yield from self._rare.texts(nodes, takes)

    def of_node(self, node: int) -> dict[str, Literal]:
        columns = self.columns(np.array([node], np.int32))
        return {name: values.literal(0) for name, (values, _) in columns if values.forms[0]}

    def replace(self, nodes: Ints, properties: Mapping[str, Values]) -> None:
        """Give these distinct nodes these properties, and no others."""
        columns = Columns.of(len(nodes), properties).stored
        self._rare.clear(nodes)
        for name, store in list(self._common.items()):
            is_overwritten = name in columns and columns[name].rows is None
            if not is_overwritten and store.forms[nodes].any():
                store.assign(nodes, Values.missing(len(nodes)))
                if name not in columns:
                    self._shrink(name)
        for name, column in columns.items():
            self.assign(name, column.select(nodes), column.values)

    def assign(self, name: str, nodes: Ints, values: Values) -> None:
        """Set one property of these distinct nodes."""
        if name not in self._common:
            at_most = self._rare.holders(name) + int(np.count_nonzero(values.forms))
            if is_rare(at_most // 2, self._capacity) or not at_most:
                self._rare.assign(name, nodes, values)
                return
            self._common[name] = ValueStore(self._capacity)
            if name in self._rare.codes:
                self._common[name].assign(*self._rare.pop(name))
        self._common[name].assign(nodes, values)
        self._shrink(name)

    def _shrink(self, name: str) -> None:
        store = self._common[name]
        if is_rare(store.holders, self._capacity):
            del self._common[name]
            holders = indices_of(store.forms)
            self._rare.assign(name, holders, store.take(holders))
