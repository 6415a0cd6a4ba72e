"""Reading the nodes and relationships behind `via` attributes, by element alone."""

from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

from stoc_core.graph.changes import DELETE_NODE, PUT_EDGE, PUT_NODE, Change
from stoc_core.graph.selection import KEY, Selection
from stoc_core.graph.via.names import key_value, name_of
from stoc_cypher.database import Database
from stoc_cypher.finder import KEYS_AT_ONCE
from stoc_cypher.keys import KeyScheme
from stoc_cypher.properties import listed_values, listing, plain_value, portable_column
from stoc_cypher.syntax import NODES_BY_ID, NOT_OURS, via_types


class Ends(NamedTuple):
    """Columns with a row for each node."""

    elements: list[int]
    keys: list[str | None]
    labels: list[list[str]]
    properties: dict[str, list[Any]]


class ViaLookup:
    def __init__(self, database: Database, selection: Selection) -> None:
        self._database, self._selection = database, selection
        self._keys = KeyScheme(selection)
        self._tested = selection.behind_via().edge_fields.tested_properties

    def ends(self, elements: list[int]) -> Ends:
        """The nodes that have these elements now, whatever their labels."""
        names = self._selection.via_properties
        [(found, stored, labels, columns)] = self._database.rows(
            f"{NODES_BY_ID} WITH collect(n) AS nodes RETURN [n IN nodes | id(n)], "
            f"[n IN nodes | {self._keys.stored('n')}], [n IN nodes | labels(n)], "
            f"[column IN [name IN $names | [n IN nodes | n[name]]] | {portable_column('column')}]",
            ids=elements,
            names=names,
        )
        keys = list(map(self._keys.text, stored))
        return Ends(found, keys, labels, dict(zip(names, columns, strict=True)))

    def changes(self, whole: Collection[int], stated: Collection[int]) -> list[Change]:
        """Bring the nodes `whole` up to date with their edges, and those `stated` without."""
        edges = {edge[0]: edge for page in _pages(whole) for edge in self._edges(page)}
        wanted = {*stated, *(end for _, _, *ends, _ in edges.values() for end in ends)}
        nodes = {node.id: node for page in _pages(wanted) for node in self._nodes(page)}
        return [
            *(
                Change(DELETE_NODE, name_of(element))
                for element in {*whole, *(wanted - nodes.keys())}
            ),
            *nodes.values(),
            *(
                Change(
                    PUT_EDGE,
                    name_of(source),
                    name_of(target),
                    edge_type,
                    id=edge_id,
                    properties=listed_values(self._tested, values),
                )
                for edge_id, edge_type, source, target, values in edges.values()
                if source in nodes and target in nodes
            ),
        ]

    def _edges(self, elements: list[int]) -> list[Any]:
        return self._database.rows(
            f"{NODES_BY_ID} MATCH (n{NOT_OURS})-[r{via_types(self._selection)}]-({NOT_OURS}) "
            "RETURN id(r), type(r), id(startNode(r)), id(endNode(r)), "
            + listing("r", self._tested),
            ids=elements,
        )

    def _nodes(self, elements: list[int]) -> Iterator[Change]:
        ends = self.ends(elements)
        for row, element in enumerate(ends.elements):
            values = {name: plain_value(column[row]) for name, column in ends.properties.items()}
            values[KEY] = key_value(ends.keys[row])
            labels = tuple(ends.labels[row])
            yield Change(PUT_NODE, name_of(element), id=element, labels=labels, properties=values)


def _pages(elements: Collection[int]) -> Iterator[list[int]]:
    ordered = sorted(elements)
    return (ordered[start : start + KEYS_AT_ONCE] for start in range(0, len(ordered), KEYS_AT_ONCE))
