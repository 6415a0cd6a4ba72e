"""Reading the present state of the nodes and edges that messages name."""

from collections.abc import Callable, Collection, Sequence
from typing import Any

import numpy as np
from neo4j import Record

from stoc_core.graph.captions.roles import NAMING_PATTERN
from stoc_core.graph.changes import (
    DELETE_EDGE,
    DELETE_NODE,
    PUT_EDGE,
    PUT_NODE,
    Change,
    read_weight,
)
from stoc_core.graph.selection import Selection
from stoc_core.storage.arrays import NONE, Longs
from stoc_cypher.database import Database
from stoc_cypher.finder import KEYS_AT_ONCE, NodeFinder
from stoc_cypher.keys import KeyScheme
from stoc_cypher.properties import listed_values, listing, plain_value, portable
from stoc_cypher.syntax import BARRIER, NODES_BY_ID, is_selected, selected_types, weight_of
from stoc_cypher.via import ViaLookup


class Lookup:
    """Answers with the changes that make a graph agree with Neo4j. It seeks by index."""

    def __init__(
        self, database: Database, selection: Selection, warn: Callable[[str], None]
    ) -> None:
        self._database = database
        self._selection = selection
        self._warn = warn
        self._keys = KeyScheme(selection)
        self._finder = NodeFinder(database, selection, warn)
        self.contested = self._finder.contested
        self.via = ViaLookup(database, selection)
        if selection.attributes is not None:
            taken = "name IN $names"
            taken += f" OR name =~ '{NAMING_PATTERN}'" if selection.infers_captions else ""
        else:
            taken = "NOT name IN $names"
        self.show(selection.shown_properties)
        properties = f"[name IN keys(n) WHERE {taken} | [name, {portable('n[name]')}]]"
        self._state = f"[labels(n), {properties}]"

    def show(self, names: Sequence[str]) -> None:
        """Also read these, which the graph keeps for captions and search."""
        selection = self._selection
        if selection.attributes is not None:
            self._names = [*selection.stored_properties, *names]
        else:
            others = [*selection.exclude_properties, *selection.key_properties, *selection.via]
            self._names = [name for name in others if not selection.stores_property(name)]

    def elements(self, keys: Sequence[str]) -> Longs:
        """The element of each key's node, or NONE where no selected node has that key."""
        found = self._finder.find(keys)
        return np.array([found[key].element if key in found else NONE for key in keys], np.int64)

    def nodes(self, keys: Sequence[str], *, with_edges: bool) -> list[Change]:
        """A put or a delete for each key, then a put for each of their edges."""
        found = self._finder.find(keys, self._state, names=self._names)
        nodes = {key: _put_node(key, *found[key]) for key in found}
        changes = [nodes.get(key) or Change(DELETE_NODE, key) for key in dict.fromkeys(keys)]
        return [*changes, *self.edges_of(nodes.values())] if with_edges else changes

    def nodes_at(self, elements: Collection[int]) -> dict[int, Change]:
        """The selected, keyed nodes that have these elements now."""
        statement = (
            f"{NODES_BY_ID} WHERE {is_selected(self._selection, 'n')} "
            f"RETURN collect([element, {self._keys.stored('n')}, {self._state}])"
        )
        ids, nodes = list(elements), {}
        for start in range(0, len(ids), KEYS_AT_ONCE):
            page = ids[start : start + KEYS_AT_ONCE]
            [rows] = self._database.column(statement, ids=page, names=self._names)
            for element, stored, state in rows:
                if (key := self._keys.text(stored)) is not None:
                    nodes[element] = _put_node(key, element, state)
        return nodes

    def edges_of(self, nodes: Collection[Change]) -> list[Change]:
        """The edges of nodes that were just read, in either direction."""
        edges = self._read_edges(
            f"{NODES_BY_ID} MATCH (n)-[r{selected_types(self._selection)}]-() "
            "WITH r, startNode(r) AS a, endNode(r) AS b",
            [node.id for node in nodes],
        )
        keys = {node.node for node in nodes}
        return [edge for edge in edges if edge.node in keys or edge.target in keys]

    def edges(self, pairs: Sequence[tuple[str, str]]) -> list[Change]:
        """For each source and target a delete, then a put for each edge they have."""
        changes: dict[object, list[Change]] = {pair: [Change(DELETE_EDGE, *pair)] for pair in pairs}
        found = self._finder.find([key for pair in pairs for key in pair])
        types = selected_types(self._selection)
        edges = self._read_edges(
            "UNWIND $ids AS ends MATCH (a) WHERE id(a) = ends[0] MATCH (b) WHERE id(b) = ends[1] "
            # A pattern from a to b would do the same, but the planner may answer it with a scan.
            f"WITH a, b, CASE WHEN COUNT {{ (a)-[{types}]-() }} < COUNT {{ (b)-[{types}]-() }} "
            f"THEN a ELSE b END AS lesser {BARRIER} MATCH (lesser)-[r{types}]-() "
            f"{BARRIER} WHERE startNode(r) = a AND endNode(r) = b",
            [
                [found[source].element, found[target].element]
                for source, target in dict.fromkeys(pairs)
                if source in found and target in found
            ],
        )
        for edge in edges:
            if (edge.node, edge.target) in changes:  # else an id was reused since the seek
                changes[edge.node, edge.target].append(edge)
        return [change for of_pair in changes.values() for change in of_pair]

    def _read_edges(self, match: str, ids: list[Any]) -> list[Change]:
        """The edges between selected, keyed nodes among those that `match` binds as a, r and b."""
        selection, keys = self._selection, self._keys
        tested = selection.edge_fields.tested_properties
        statement = (
            f"{match} {BARRIER} "
            f"WHERE {is_selected(selection, 'a')} AND {is_selected(selection, 'b')} "
            f"RETURN id(r), {keys.stored('a')}, {keys.stored('b')}, type(r), "
            f"{weight_of(selection, 'r')}, {listing('r', tested)}, id(a), id(b)"
        )
        edges: dict[int, Change] = {}
        for start in range(0, len(ids), KEYS_AT_ONCE):
            records = self._database.rows(statement, ids=ids[start : start + KEYS_AT_ONCE])
            for edge_id, stored_source, stored_target, edge_type, stored_weight, values, *_ in (
                self._between_holders(records) if self.contested else records
            ):
                source, target = keys.text(stored_source), keys.text(stored_target)
                if source is None or target is None or edge_id in edges:
                    continue
                weight = read_weight(stored_weight)
                if weight is None:
                    name = selection.edge_fields.weight_of(edge_type)
                    self._warn(
                        f"Skipped ({source})-[:{edge_type}]->({target}), whose "
                        f"{name!r} is not a finite number of at least 0."
                    )
                # A weight of 0 removes the edge from a graph that has it from before.
                edges[edge_id] = Change(
                    PUT_EDGE,
                    source,
                    target,
                    edge_type,
                    weight or 0.0,
                    edge_id,
                    properties=listed_values(tested, values),
                )
        return list(edges.values())

    def _between_holders(self, edges: list[Record]) -> list[Record]:
        """Without the edges of a node whose key belongs to another, which they would go to."""
        ends = [
            ((self._keys.text(source), a), (self._keys.text(target), b))
            for _, source, target, *_, a, b in edges
        ]
        contested = [key for pair in ends for key, _ in pair if key and key in self.contested]
        holders = {key: node.element for key, node in self._finder.find(contested).items()}
        return [
            edge
            for edge, pair in zip(edges, ends, strict=True)
            if all(holders.get(key or "", element) == element for key, element in pair)
        ]


def _put_node(key: str, element: int, state: Any) -> Change:
    labels, pairs = state
    values = {name: plain_value(value) for name, value in pairs if value is not None}
    return Change(PUT_NODE, key, id=element, labels=tuple(sorted(labels)), properties=values)
