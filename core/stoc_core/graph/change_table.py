"""Changes in columns. Every format is decoded into this, and so is what is read from Neo4j."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stoc_core.graph.cells import Cells
from stoc_core.graph.changes import DELETE_EDGE, Capture, Change, Element
from stoc_core.graph.keys import encode_keys
from stoc_core.storage.arrays import NONE, Bools, Bytes, Floats, Ints, Longs
from stoc_core.storage.codes import Codes
from stoc_core.storage.runs import Runs, join_runs

Labels = tuple[str, ...]

_PLAIN_COLUMNS = "ops", "is_event", "elements", "ids", "weights"
_POINTING_COLUMNS = (
    *("names", "types", "labels", "removed_labels", "properties"),
    *("hint_labels", "hint_properties"),
)


@dataclass(frozen=True, eq=False)
class ChangeTable:
    """A row for each change, in order. `Change` says what the fields mean; NONE stands for none.

    Columns about nodes have two entries a row: for the node or source, and for the target.
    """

    ops: Bytes
    is_event: Bools
    """Whether a row names its nodes by element."""
    elements: Longs
    names: Ints
    """In `texts`: each node's key, or in an event its element id."""
    ids: Longs
    """The edge's id, or the node's element."""
    weights: Floats
    types: Ints
    """In `type_names`."""
    labels: Ints
    """In `label_sets`, like the other labels."""
    removed_labels: Ints
    properties: Ints
    """In `cells`, like `hint_properties`."""
    hint_labels: Ints
    """With `hint_properties`, what an event says of each node beside its id."""
    hint_properties: Ints

    texts: Runs
    type_names: Sequence[str]
    label_sets: Sequence[Labels]
    cells: Cells
    captures: Sequence[Capture] = ()
    """The plugin's records among the rows, in order."""

    def __len__(self) -> int:
        return len(self.ops)

    def __getitem__(self, rows: slice | NDArray[Any]) -> "ChangeTable":
        """Some rows, without `captures`. They share all that they point to with this table."""
        columns = (*_PLAIN_COLUMNS, *_POINTING_COLUMNS)
        return replace(self, captures=(), **{name: getattr(self, name)[rows] for name in columns})

    @property
    def captured_count(self) -> int:
        """How many of the rows came in the plugin's records."""
        return sum(capture.end - capture.first for capture in self.captures)

    @property
    def message_count(self) -> int:
        """A record of the plugin is one message."""
        return len(self) - self.captured_count + len(self.captures)

    @staticmethod
    def of(messages: Iterable[Change | Capture]) -> "ChangeTable":
        """The changes of a `Capture` follow it."""
        writer = _Writer()
        for message in messages:
            writer.add(message)
        return writer.table()

    @staticmethod
    def join(tables: Sequence["ChangeTable"]) -> "ChangeTable":
        tables = [table for table in tables if table.message_count]
        if len(tables) < 2:
            return tables[0] if tables else NO_CHANGES
        type_names, label_sets = Codes[str](), Codes[Labels]()
        parts, captures = [], list[Capture]()
        rows = texts = sets = 0
        for table in tables:
            parts.append(
                replace(
                    table,
                    names=_shifted(table.names, texts),
                    types=type_names.recode(table.type_names, table.types),
                    labels=label_sets.recode(table.label_sets, table.labels),
                    removed_labels=label_sets.recode(table.label_sets, table.removed_labels),
                    properties=_shifted(table.properties, sets),
                    hint_labels=label_sets.recode(table.label_sets, table.hint_labels),
                    hint_properties=_shifted(table.hint_properties, sets),
                )
            )
            captures += (capture._replace(row=capture.row + rows) for capture in table.captures)
            rows, sets = rows + len(table), sets + len(table.cells)
            texts += len(table.texts.offsets) - 1
        return ChangeTable(
            **{
                name: np.concatenate([getattr(part, name) for part in parts])
                for name in (*_PLAIN_COLUMNS, *_POINTING_COLUMNS)
            },
            texts=join_runs([table.texts for table in tables]),
            type_names=list(type_names),
            label_sets=list(label_sets),
            cells=Cells.join([table.cells for table in tables]),
            captures=captures,
        )

    def change(self, row: int) -> Change:
        """One row, with values that read as those that were given."""
        op, edge_type, labels = int(self.ops[row]), self.types[row], self.labels[row]
        return Change(
            op,
            self._node(row, 0),
            self._node(row, 1) if op >= DELETE_EDGE else None,
            None if edge_type == NONE else self.type_names[edge_type],
            float(self.weights[row]),
            NONE if self.is_event[row] and op < DELETE_EDGE else int(self.ids[row]),
            None if labels == NONE else self.label_sets[labels],
            self.cells.mapping(self.properties[row]),
            self._labels(self.removed_labels[row]),
        )

    def text(self, position: int) -> str | None:
        if position == NONE:
            return None
        offsets, text = self.texts
        return text[offsets[position] : offsets[position + 1]].tobytes().decode()

    def _node(self, row: int, side: int) -> str | Element | None:
        name = self.text(self.names[row, side])
        if not self.is_event[row]:
            return name
        labels = self._labels(self.hint_labels[row, side])
        properties = self.cells.mapping(self.hint_properties[row, side])
        return Element(int(self.elements[row, side]), name, labels, properties)

    def _labels(self, code: int) -> Labels:
        return () if code == NONE else self.label_sets[code]


class _Writer:
    def __init__(self) -> None:
        self._rows: list[tuple[int, ...]] = []
        self._nodes: list[tuple[int, ...]] = []
        self._weights: list[float] = []
        self._texts, self._type_names = Codes[str](), Codes[str]()
        self._label_sets = Codes[Labels]()
        self._sets: list[Mapping[str, object]] = []
        self._captures: list[Capture] = []

    def add(self, change: Change | Capture) -> None:
        if isinstance(change, Capture):
            self._captures.append(change._replace(row=len(self._rows)))
            return
        node, on_edge = change.node, change.op >= DELETE_EDGE
        self._rows.append(
            (
                change.op,
                isinstance(node, Element),
                node.number if isinstance(node, Element) and not on_edge else change.id,
                NONE if change.type is None else self._type_names[change.type],
                NONE if change.labels is None else self._label_sets[change.labels],
                self._labels(change.removed_labels),
                self._properties(change.properties),
            )
        )
        self._nodes += self._node(node), self._node(change.target)
        self._weights.append(change.weight)

    def table(self) -> ChangeTable:
        ops, is_event, ids, *pointers = np.array(self._rows, np.int64).reshape(-1, 7).T
        types, labels, removed_labels, properties = (each.astype(np.int32) for each in pointers)
        elements, *pointers = np.array(self._nodes, np.int64).reshape(-1, 2, 4).transpose(2, 0, 1)
        names, hint_labels, hint_properties = (each.astype(np.int32, "C") for each in pointers)
        return ChangeTable(
            ops=ops.astype(np.uint8),
            is_event=is_event.astype(np.bool_),
            elements=elements.copy(),
            names=names,
            ids=ids.copy(),
            weights=np.array(self._weights, np.float64),
            types=types,
            labels=labels,
            removed_labels=removed_labels,
            properties=properties,
            hint_labels=hint_labels,
            hint_properties=hint_properties,
            texts=encode_keys(list(self._texts)),
            type_names=list(self._type_names),
            label_sets=list(self._label_sets),
            cells=Cells.of(self._sets),
            captures=self._captures,
        )

    def _node(self, node: str | Element | None) -> tuple[int, ...]:
        if not isinstance(node, Element):
            return NONE, self._text(node), NONE, NONE
        hints = self._labels(node.labels), self._properties(node.key_properties)
        return node.number, self._text(node.text), *hints

    def _text(self, text: str | None) -> int:
        return NONE if text is None else self._texts[text]

    def _labels(self, labels: Labels) -> int:
        return self._label_sets[labels] if labels else NONE

    def _properties(self, properties: Mapping[str, object]) -> int:
        if not properties:
            return NONE
        self._sets.append(properties)
        return len(self._sets) - 1


def _shifted(positions: Ints, by: int) -> Ints:
    return np.where(positions == NONE, positions, positions + np.int32(by))


NO_CHANGES = ChangeTable.of(())
