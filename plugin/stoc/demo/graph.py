"""The graph in the demo's files, as the plain values that an application would hold."""

from collections.abc import Iterator
from datetime import UTC, datetime, time, timedelta
from typing import Any

import numpy as np

from stoc.demo.editing import Node, Relationship
from stoc_core.graph.literals import LARGEST_EXACT, Form
from stoc_core.graph.tables import Tables
from stoc_core.graph.values import Values

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class DemoGraph:
    """Nodes without a label get `label`, and edges without a type get `edge_type`."""

    def __init__(self, tables: Tables, label: str = "", edge_type: str = "") -> None:
        self._nodes, self._edges = tables.nodes, tables.edges
        self.keys: list[str] = tables.nodes.keys.to_pylist()
        self.edge_count = len(tables.edges.sources)
        self.types = [name or edge_type for name in tables.edges.type_names] or [edge_type]
        self._rows = {key: row for row, key in enumerate(self.keys)}
        fallback = (label,) if label else ()
        self._label_sets = [labels or fallback for labels in tables.nodes.label_sets]
        self.labels = sorted({name for labels in self._label_sets for name in labels})

    def labels_of(self, key: str) -> tuple[str, ...]:
        return self._label_sets[int(self._nodes.labels[self._rows[key]])]

    def node(self, key: str) -> Node:
        row = self._rows[key]
        values = {name: _value(column, row) for name, column in self._nodes.properties.items()}
        present = {name: value for name, value in values.items() if value is not None}
        return Node(key, self.labels_of(key), present)

    def links(self) -> Iterator[Relationship]:
        return map(self._link, range(self.edge_count))

    def links_of(self, key: str) -> list[Relationship]:
        row = self._rows[key]
        touching = (self._edges.sources == row) | (self._edges.targets == row)
        return [self._link(edge) for edge in np.flatnonzero(touching).tolist()]

    def _link(self, edge: int) -> Relationship:
        edges = self._edges
        source, target = self.keys[edges.sources[edge]], self.keys[edges.targets[edge]]
        return Relationship(
            source, target, self.types[edges.types[edge]], float(edges.weights[edge])
        )


def _value(column: Values, row: int) -> Any:
    """A value that `read_literal` reads as this one, or None if it is missing or unusable."""
    form = Form(int(column.forms[row]))
    if form in (Form.MISSING, Form.UNUSABLE):
        return None
    numbers = column.numbers.items[slice(*column.numbers.offsets[row : row + 2])].tolist()
    encoded = column.texts.items[slice(*column.texts.offsets[row : row + 2])].tobytes()
    texts = encoded.decode().split("\0")[:-1]
    match form:
        case Form.GEO_POINT:
            return dict(zip(("latitude", "longitude"), numbers, strict=True))
        case Form.POINT:
            return dict(zip("xyz" if numbers[2] else "xy", numbers, strict=False))
        case Form.DATE:
            return _moment(numbers[0])
        case Form.LIST if texts:  # Neo4j stores no list of mixed types
            return [*texts, *(str(_whole([number])[0]) for number in numbers)]
        case Form.LIST:
            return _whole(numbers)
    return texts[0] if texts else _whole(numbers)[0]


def _whole(numbers: list[float]) -> list[int] | list[float]:
    """Integers, if they all are."""
    if all(number.is_integer() and abs(number) <= LARGEST_EXACT for number in numbers):
        return [int(number) for number in numbers]
    return numbers


def _moment(seconds: float) -> object:
    try:
        moment = _EPOCH + timedelta(seconds=seconds)
    except OverflowError:  # the first or last day of the calendar, in another time zone
        return seconds
    return moment.date() if moment.time() == time.min else moment
