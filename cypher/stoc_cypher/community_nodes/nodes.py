"""Reading and writing the community nodes themselves. No read takes a lock."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from stoc_core.errors import ServerError, UnreachableError
from stoc_core.graph.selection import COMMUNITY_MARK
from stoc_core.storage.arrays import Longs
from stoc_cypher.community_nodes.layout import MARK, Layout
from stoc_cypher.database import Database
from stoc_cypher.indexes import KeyIndex, KeyIndexes
from stoc_cypher.syntax import BARRIER, is_member, quote
from stoc_cypher.transactions import Outcome, Transactions

ROWS_AT_ONCE = 1000
_DENSE = 50
"""Up to this many, Neo4j chains all of a node's relationships together, whatever their types."""
_CAPTURED = {"app": "stoc-takeover"}
"""Unlike our other writes, this one takes a node out of the graphs that services follow."""

_EACH = f"UNWIND $rows AS row MATCH (c) WHERE id(c) = row[0] {BARRIER}"
_BY_ID = f"UNWIND $ids AS element MATCH (c) WHERE id(c) = element {BARRIER}"
_OURS = (
    *("communityId", "labeling", "level", "size", "name", "version", "contentVersion", "retired"),
    *("stocProperty", "stocDigest"),
)

Properties = Mapping[str, Any]


def lock(entity: str) -> str:
    """A clause that changes nothing."""
    return f"SET {entity}.stoc = {entity}.stoc"


def lock_for_linking(node: str) -> str:
    """Takes the locks that a commit needs to give a node a relationship, or to take one from it.

    A commit that waits for a lock cannot be terminated, but a statement can.
    """
    return (
        f"CALL ({node}) {{ {lock(node)} WITH {node} MATCH ({node})-[near]-() "
        f"WITH near LIMIT {_DENSE} {lock('near')} }}"
    )


def probe_for_linking(hops: int) -> str:
    """Waits for the relationships of `lock_for_linking`, at the nodes within `hops` of `$ids`.

    It holds no node. Whoever has changed a relationship needs its ends to commit, and so would
    deadlock with a statement that did. No relationship has this property, so nothing is committed.
    """
    return (
        f"{_BY_ID} MATCH (c)-[*0..{hops}]-(n) CALL (n) {{ MATCH (n)-[near]-() "
        f"WITH near LIMIT {_DENSE} SET near.stocDigest = near.stocDigest }} RETURN count(*)"
    )


class StoredNode(NamedTuple):
    element: int
    properties: Properties
    """Those that we write, with None for the absent."""


class Attachments(NamedTuple):
    element: int
    key: object
    is_retired: bool
    degree: int
    member_links: int
    """All of that type and direction, whoever has made them."""


class ForeignNode(NamedTuple):
    element: int
    key: object
    is_marked: bool
    """Whether another labeling has written it."""


class NodeStore:
    def __init__(self, database: Database, layout: Layout, warn: Callable[[str], None]) -> None:
        self._database, self._layout, self._warn = database, layout, warn
        self._transactions = Transactions(database, ROWS_AT_ONCE, at_once=1)
        self._captured = Transactions(database, ROWS_AT_ONCE, at_once=1, metadata=_CAPTURED)
        self._indexes, self._has_warned = KeyIndexes(database), False
        self._key, self._is_ours = f"c.{layout.key_property}", layout.is_ours("c")
        self._names = [*_OURS, layout.key_property, *filter(None, [layout.inherited])]
        self._names += ["summary", "created_at"] if layout.is_graphiti else []

    def require_index(self) -> None:
        """It is on our mark, since one on the label would keep tools from adding a constraint."""
        try:
            self._indexes.require([KeyIndex(COMMUNITY_MARK, (self._layout.key_property,))])
        except UnreachableError:
            raise
        except ServerError as error:
            if not self._has_warned:
                self._has_warned = True
                self._warn(f"Community nodes are found by a scan, which is slow. {error}")

    def elements(self) -> Longs:
        """Of all our nodes."""
        [[found]] = self._rows(f"MATCH (c:{MARK}) WHERE {self._is_ours} RETURN collect(id(c))")
        return np.array(found, np.int64)

    def foreign(self) -> list[ForeignNode]:
        """The other nodes with our label."""
        rows = self._rows(
            f"MATCH (c:{self._layout.label}) WHERE NOT {self._is_ours} "
            f"RETURN id(c), {self._key}, c:{MARK}"
        )
        return [ForeignNode(*row) for row in rows]

    def misplaced(self) -> list[tuple[int, object, object]]:
        """The element, output and id of each node whose level is not that of its output."""
        layout = self._layout
        return self._rows(
            f"MATCH (c:{MARK}) WHERE {self._is_ours} AND c.stocProperty IS :: STRING NOT NULL "
            "AND c.level <> coalesce($levels[toStringOrNull(c.stocProperty)], -1) "
            "RETURN id(c), c.stocProperty, c.communityId",
            levels={output: layout.level(depth) for depth, output in enumerate(layout.outputs)},
        )

    def find(self, keys: Sequence[str]) -> dict[str, StoredNode]:
        """Of several with one key, the one that is in use and has the most to lose."""
        [[rows]] = self._rows(
            f"MATCH (c:{MARK}) WHERE {self._key} IN $keys {BARRIER} WHERE {self._is_ours} "
            "RETURN collect([CASE WHEN c.retired = true THEN 0 ELSE 1 END, size(keys(c)), -id(c), "
            f"{self._key}, [name IN $names | c[name]]])",
            keys=list(keys),
            names=self._names,
        )
        return {
            key: StoredNode(-element, dict(zip(self._names, values, strict=True)))
            for *_, element, key, values in sorted(rows)
        }

    def inherited(self, members: Longs) -> dict[int, Any]:
        """By element, what a community has from that member. Those that are gone are left out."""
        layout = self._layout
        [[pairs]] = self._rows(
            f"{_BY_ID} WHERE {is_member(layout.selection, 'c')} "
            f"RETURN collect([element, {layout.inherited_from('c')}])",
            ids=members.tolist(),
        )
        return dict(pairs)

    def attachments(self, elements: Longs) -> list[Attachments]:
        upwards = self._layout.upwards(self._layout.shape.member_type, "")
        [[rows]] = self._rows(
            f"{_BY_ID} WHERE {self._is_ours} RETURN collect([element, {self._key}, "
            f"coalesce(c.retired = true, false), COUNT {{ (c)--() }}, COUNT {{ (){upwards}(c) }}])",
            ids=elements.tolist(),
        )
        return [Attachments(*row) for row in rows]

    def linked(self, elements: Sequence[int]) -> dict[int, Longs]:
        """By community node, the elements that we have linked to it as members."""
        layout = self._layout
        rows = self._rows(
            f"{_BY_ID} RETURN element, [(n){layout.upwards(layout.shape.member_type)}(c) "
            f"WHERE {layout.is_our_link('r', 'n')} | id(n)]",
            ids=list(elements),
        )
        return {element: np.array(members, np.int64) for element, members in rows}

    def create(self, nodes: Sequence[Properties]) -> Outcome:
        """A retry after a lost answer makes duplicates, which the next audit removes."""
        labels = f"{self._layout.label}:{MARK}"
        statement = f"UNWIND $rows AS row CREATE (c:{labels}) SET c = row[1] RETURN count(*)"
        return self._write(statement, list(enumerate(nodes)))

    def update(self, changes: Mapping[int, Properties]) -> Outcome:
        """By element. None removes a property."""
        statement = f"{_EACH} WHERE {self._is_ours} SET c += row[1] RETURN count(*)"
        return self._write(statement, list(changes.items()))

    def take_over(self, elements: Sequence[int]) -> Outcome:
        statement = (
            f"{_EACH} WHERE c:{self._layout.label} "
            f"SET c:{MARK}, c.labeling = $labeling RETURN count(*)"
        )
        return self._write(statement, [[each] for each in elements], self._captured)

    def retire(self, elements: Sequence[int]) -> Outcome:
        """Delete our relationships, and then the node unless it has others.

        The delete does not detach, so it fails if a user's relationship is committed meanwhile.
        """
        layout = self._layout
        member, parent = map(quote, (layout.shape.member_type, layout.shape.parent_type))
        upper_end = "startNode(r)" if layout.is_graphiti else "endNode(r)"
        statement = (
            f"{_EACH} WHERE {self._is_ours} {lock_for_linking('c')} "
            "CALL (c) { MATCH (c)-[r]-(n) WHERE r.stoc = true "
            f"OR (r:{member} AND {upper_end} = c AND {layout.is_our_link('r', 'n')}) "
            f"OR (r:{parent} AND {layout.is_ours('n')}) "
            f"{lock_for_linking('n')} {lock('r')} DELETE r }} "
            "WITH c, EXISTS { (c)--() } AS is_in_use "
            "FOREACH (_ IN CASE WHEN is_in_use THEN [1] ELSE [] END | "
            "SET c.retired = true, c.size = 0) "
            "FOREACH (_ IN CASE WHEN is_in_use THEN [] ELSE [1] END | DELETE c) RETURN count(*)"
        )
        return self._write(statement, [[each] for each in elements], probe=probe_for_linking(1))

    def _rows(self, statement: str, **parameters: Any) -> list[Any]:
        return self._database.rows(statement, labeling=self._layout.labeling, **parameters)

    def _write(
        self,
        statement: str,
        rows: Sequence[Sequence[Any]],
        through: Transactions | None = None,
        probe: str | None = None,
    ) -> Outcome:
        """Each row starts with its element."""

        def parameters(some: Longs) -> dict[str, Any]:
            return {"rows": [rows[row] for row in some.tolist()], "labeling": self._layout.labeling}

        elements = np.array([row[0] for row in rows], np.int64)
        shared = np.empty((len(rows), 0), np.int64)  # it may lock more, but we cannot name them
        return (through or self._transactions).run(statement, elements, parameters, shared, probe)
