"""The ways in which the demo makes a change."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from stoc.demo.editing import GraphEditor, Node, Relationship
from stoc.demo.service import DemoService


@dataclass(frozen=True)
class Edit:
    """New properties and links for one node."""

    old: Node
    new: Node
    removed: Sequence[Relationship]
    added: Sequence[Relationship]

    def undoing(self) -> "Edit":
        return Edit(self.new, self.old, self.added, self.removed)

    def messages(self) -> Iterator[dict[str, Any]]:
        """The same in the plain change format."""
        key, labels, properties = self.new
        if self.new != self.old:
            yield {"op": "node", "id": key, "labels": labels, "properties": properties}
        for link in self.removed:
            yield {"op": "delete-edge", **_naming(link)}
        for link in self.added:
            yield {"op": "edge", **_naming(link), "properties": {"weight": link.weight}}


def _naming(link: Relationship) -> dict[str, str]:
    return {"source": link.source, "target": link.target, "type": link.type}


class Editor(Protocol):
    route: str
    """What happens to a change, to follow "3 changes"."""
    label_source: str
    """Where `label_of` reads."""

    def apply(self, edit: Edit) -> None:
        """Returns once the labels reflect the edit."""

    def label_of(self, key: str, labeling: str) -> int | None:
        """The id of the node's community."""


class Neo4jEditor:
    route = "made in Cypher. The plugin sends them through Kafka; stoc.await() waits for the labels"
    label_source = "Neo4j"

    def __init__(self, graph: GraphEditor) -> None:
        self._graph = graph

    def apply(self, edit: Edit) -> None:
        properties = dict.fromkeys(edit.old.properties) | dict(edit.new.properties)
        self._graph.set_properties(edit.new.key, properties)
        self._graph.unlink(edit.removed)
        self._graph.link(edit.added)
        self._graph.await_labels()

    def label_of(self, key: str, labeling: str) -> int | None:
        label: int | None = self._graph.property_of(key, labeling)
        return label


class HttpEditor:
    route = "posted to /v1/changes"
    label_source = "the service"

    def __init__(self, service: DemoService) -> None:
        self._service = service

    def apply(self, edit: Edit) -> None:
        self._service.post_changes(list(edit.messages()))

    def label_of(self, key: str, labeling: str) -> int | None:
        return self._service.community(key, labeling).community_id
