"""Changes as objects that are easy to write and to compare, and their way into tables and back."""

from collections.abc import Mapping

from msgspec import Struct

from stoc.ingest.offline import batch_of
from stoc_core.graph import changes as rows
from stoc_core.graph.change_table import ChangeTable
from stoc_core.graph.changes import Capture, Change, Element
from stoc_core.storage.arrays import NONE


class PutNode(Struct):
    key: str
    labels: tuple | None
    properties: Mapping
    element: int = NONE


class DeleteNode(Struct):
    key: str


class PutEdge(Struct):
    source: str
    target: str
    type: str | None = None
    weight: float = 1.0
    id: int = NONE


class DeleteEdge(Struct):
    source: str | None
    target: str | None
    type: str | None = None
    id: int = NONE


class NodeState(Struct):
    node: Element
    labels: tuple
    properties: Mapping
    created: bool = False


class NodePatch(Struct):
    node: Element
    added_labels: tuple
    removed_labels: tuple
    properties: Mapping


class NodeUnread(Struct):
    node: Element


class NodeGone(Struct):
    node: Element


class EdgeState(Struct):
    id: int
    source: Element
    target: Element
    type: str
    weight: float


class EdgeGone(Struct):
    id: int
    source: Element
    target: Element
    type: str | None = None


class Captured(Struct):
    database: str
    stream: str
    first: int
    end: int
    events: list


def apply(target, changes):
    """To an engine or a graph, as with files."""
    return target.apply(batch_of(table_of(changes), getattr(target, "graph", target)))


def table_of(messages):
    written = []
    for message in messages:
        if isinstance(message, Captured):
            written.append(Capture(message.database, message.stream, message.first, message.end))
        written += map(_row, message.events if isinstance(message, Captured) else [message])
    return ChangeTable.of(written)


def rows_of(table):
    """What `ChangeTable.of` would make this table from."""
    found = [table.change(row) for row in range(len(table))]
    for capture in reversed(table.captures):
        found.insert(capture.row, capture._replace(row=0))
    return found


def messages_of(written):
    """From a table, or from what one is made of."""
    left = iter(rows_of(written) if isinstance(written, ChangeTable) else written)
    return [
        Captured(*each[:4], [_message(next(left)) for _ in range(each.first, each.end)])
        if isinstance(each, Capture)
        else _message(each)
        for each in left
    ]


def _row(message):
    match message:
        case PutNode(key, labels, properties, element):
            return Change(rows.PUT_NODE, key, id=element, labels=labels, properties=properties)
        case NodeState(node, labels, properties, created):
            op = rows.CREATE_NODE if created else rows.PUT_NODE
            return Change(op, node, labels=labels, properties=properties)
        case NodePatch(node, added, removed, properties):
            changed = {"labels": added, "removed_labels": removed, "properties": properties}
            return Change(rows.PATCH_NODE, node, **changed)
        case NodeUnread(node):
            return Change(rows.READ_NODE, node)
        case DeleteNode(node) | NodeGone(node):
            return Change(rows.DELETE_NODE, node)
    edge = {"node": message.source, "target": message.target, "type": message.type}
    if isinstance(message, PutEdge | EdgeState):
        return Change(rows.PUT_EDGE, **edge, weight=message.weight, id=message.id)
    return Change(rows.DELETE_EDGE, **edge, id=message.id)


def _message(change):
    op, node, target, kind, weight, number, labels, properties, removed = change
    if not isinstance(node, Element):
        return {
            rows.PUT_NODE: PutNode(node, labels, properties, number),
            rows.DELETE_NODE: DeleteNode(node),
            rows.PUT_EDGE: PutEdge(node, target, kind, weight, number),
            rows.DELETE_EDGE: DeleteEdge(node, target, kind, number),
        }[op]
    return {
        rows.PUT_NODE: NodeState(node, labels, properties),
        rows.CREATE_NODE: NodeState(node, labels, properties, created=True),
        rows.PATCH_NODE: NodePatch(node, labels, removed, properties),
        rows.READ_NODE: NodeUnread(node),
        rows.DELETE_NODE: NodeGone(node),
        rows.PUT_EDGE: EdgeState(number, node, target, kind, weight),
        rows.DELETE_EDGE: EdgeGone(number, node, target, kind),
    }[op]
