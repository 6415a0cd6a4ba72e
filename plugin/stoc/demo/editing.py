"""Loading and changing a graph, as an application would. The service itself does neither."""

import json
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any, NamedTuple, TypeVar

from neo4j.spatial import CartesianPoint, WGS84Point

from stoc_cypher.database import Database
from stoc_cypher.indexes import KeyIndex, KeyIndexes
from stoc_cypher.syntax import BARRIER, quote

KEY = "id"
BATCH_SIZE = 5000

_Item = TypeVar("_Item")
_Kind = TypeVar("_Kind", bound=Hashable)


class Node(NamedTuple):
    key: str
    labels: tuple[str, ...]
    properties: Mapping[str, Any]
    """A point is a mapping of its coordinates."""


class Relationship(NamedTuple):
    source: str
    target: str
    type: str
    weight: float = 1.0


class GraphEditor:
    """Finds nodes by the text in `KEY`, among those with one of `labels`."""

    def __init__(self, database: Database, labels: Sequence[str]) -> None:
        self._database, self._labels = database, labels
        self._any_label = "|".join(map(quote, labels))

    def load(
        self, nodes: Iterable[Node], links: Iterable[Relationship], loaded: Callable[[int], None]
    ) -> None:
        """Fill an empty database, and tell `loaded` the size of each batch.

        A batch that is repeated after a lost connection is stored twice, so this suits only a
        server that ends with its caller.
        """
        ids: dict[str, int] = {}
        for labels, some_nodes in _batches(nodes, lambda node: node.labels):
            created = self._database.rows(
                f"UNWIND $rows AS row CREATE (n:{':'.join(map(quote, labels))}) SET n = row "
                f"RETURN n.{KEY}, id(n)",
                rows=[_stored(node.properties) | {KEY: node.key} for node in some_nodes],
            )
            ids.update((key, number) for key, number in created)
            loaded(len(some_nodes))
        for link_type, some_links in _batches(links, lambda link: link.type):
            self._database.rows(
                f"UNWIND $rows AS row MATCH (a) WHERE id(a) = row[0] {BARRIER} "
                f"MATCH (b) WHERE id(b) = row[1] {BARRIER} "
                f"CREATE (a)-[:{quote(link_type)} {{weight: row[2]}}]->(b)",
                rows=[[ids[link.source], ids[link.target], _weight(link)] for link in some_links],
            )
            loaded(len(some_links))
        KeyIndexes(self._database).require([KeyIndex(label, (KEY,)) for label in self._labels])

    def set_properties(self, key: str, properties: Mapping[str, Any]) -> None:
        """None removes a property. Those that are not named stay as they are."""
        statement = f"MATCH {self._node('n', '$key')} SET n += $properties"
        self._database.rows(statement, key=key, properties=_stored(properties))

    def link(self, links: Iterable[Relationship]) -> None:
        """Set the weight of all edges with these ends and type, or make one."""
        self._change(links, lambda edge: f"MERGE {edge} SET r.weight = row[2]")

    def unlink(self, links: Iterable[Relationship]) -> None:
        """Delete all edges with these ends and type."""
        self._change(links, lambda edge: f"MATCH {edge} DELETE r")

    def await_labels(self) -> None:
        self._database.rows("CALL stoc.await()")

    def property_of(self, key: str, name: str) -> Any:
        statement = f"MATCH {self._node('n', '$key')} RETURN n.{quote(name)}"
        return next(iter(self._database.column(statement, key=key)), None)

    def _change(self, links: Iterable[Relationship], action: Callable[[str], str]) -> None:
        for link_type, batch in _batches(links, lambda link: link.type):
            self._database.rows(
                f"UNWIND $rows AS row MATCH {self._node('a', 'row[0]')} "
                f"MATCH {self._node('b', 'row[1]')} {action(f'(a)-[r:{quote(link_type)}]->(b)')}",
                rows=[[link.source, link.target, _weight(link)] for link in batch],
            )

    def _node(self, variable: str, key: str) -> str:
        return f"({variable}:{self._any_label} {{{KEY}: {key}}})"


def sizes_query(name: str) -> str:
    """A query for people to try: the largest communities in the property `name`."""
    return f"MATCH (n) RETURN n.{quote(name)} AS id, count(*) AS size ORDER BY size DESC LIMIT 5"


def similar_query(key: str) -> str:
    """Another, which needs the plugin: the nodes most like this one."""
    text = json.dumps(key, ensure_ascii=False)
    return (
        f"MATCH (n {{{KEY}: {text}}}) CALL stoc.similar(n, {{topK: 3}}) YIELD node, distance "
        f"RETURN node.{KEY}, distance"
    )


def _batches(
    items: Iterable[_Item], kind_of: Callable[[_Item], _Kind]
) -> Iterator[tuple[_Kind, list[_Item]]]:
    """Batches of one kind each, since labels and types cannot be parameters."""
    remaining = iter(items)
    while batch := list(islice(remaining, BATCH_SIZE)):
        by_kind = defaultdict(list)
        for item in batch:
            by_kind[kind_of(item)].append(item)
        yield from by_kind.items()


def _weight(link: Relationship) -> float | None:
    """An edge without a weight counts as 1, so that is not stored."""
    return None if link.weight == 1 else link.weight


def _stored(properties: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: _point(value) if isinstance(value, Mapping) else value
        for name, value in properties.items()
    }


def _point(coordinates: Mapping[str, float]) -> object:
    if "latitude" not in coordinates:
        return CartesianPoint([coordinates[axis] for axis in "xyz" if axis in coordinates])
    if abs(coordinates["latitude"]) > 90:  # Neo4j would refuse the whole batch
        return None
    return WGS84Point([coordinates["longitude"], coordinates["latitude"]])
