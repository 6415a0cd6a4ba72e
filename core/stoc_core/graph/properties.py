"""Node properties as they were given. Kinds and scales can be tuned again without the source."""

from collections.abc import Mapping

import numpy as np

from stoc_core.graph.literals import Literal
from stoc_core.graph.values import Values
from stoc_core.storage.arrays import Bytes, Ints, grown
from stoc_core.storage.ragged import Ragged
from stoc_core.storage.runs import empty_runs


class _Column:
    """Most have only numbers or only texts, so each store gets its rows with its first item."""

    def __init__(self) -> None:
        self.forms: Bytes = np.zeros(0, np.uint8)
        self.holders = 0
        self._stores = Ragged(np.float64), Ragged(np.uint8)

    def reserve(self, capacity: int) -> None:
        self.forms = grown(self.forms, capacity)
        for store in self._stores:
            if store.row_count:
                store.reserve(capacity)

    def take(self, nodes: Ints) -> Values:
        numbers, texts = (
            store.take(nodes) if store.row_count else empty_runs(len(nodes), store.items.dtype.type)
            for store in self._stores
        )
        return Values(self.forms[nodes], numbers, texts)

    def assign(self, nodes: Ints, values: Values) -> None:
        self.holders += int(np.count_nonzero(values.forms) - np.count_nonzero(self.forms[nodes]))
        self.forms[nodes] = values.forms
        for store, runs in zip(self._stores, (values.numbers, values.texts), strict=True):
            if len(runs.items) and not store.row_count:
                store.reserve(len(self.forms))
            store.assign(nodes, runs)


class Properties:
    """A column for each property that some node has."""

    def __init__(self) -> None:
        self._columns: dict[str, _Column] = {}
        self._capacity = 0

    @property
    def names(self) -> list[str]:
        return sorted(self._columns)

    def reserve(self, capacity: int) -> None:
        self._capacity = capacity
        for column in self._columns.values():
            column.reserve(capacity)

    def take(self, name: str, nodes: Ints) -> Values:
        column = self._columns.get(name)
        return column.take(nodes) if column else Values.missing(len(nodes))

    def of_node(self, node: int) -> dict[str, Literal]:
        return {
            name: self.take(name, np.array([node], np.int32)).literal(0)
            for name, column in self._columns.items()
            if column.forms[node]
        }

    def replace(self, nodes: Ints, properties: Mapping[str, Values]) -> None:
        """Give these distinct nodes these properties, and no others."""
        for name, column in list(self._columns.items()):
            if name not in properties and column.forms[nodes].any():
                self.assign(name, nodes, Values.missing(len(nodes)))
        for name, values in properties.items():
            self.assign(name, nodes, values)

    def assign(self, name: str, nodes: Ints, values: Values) -> None:
        """Set one property of these distinct nodes."""
        if name not in self._columns:
            if not values.forms.any():
                return
            self._columns[name] = _Column()
            self._columns[name].reserve(self._capacity)
        self._columns[name].assign(nodes, values)
        if not self._columns[name].holders:
            del self._columns[name]
