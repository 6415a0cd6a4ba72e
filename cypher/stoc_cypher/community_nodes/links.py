"""The one relationship from a member to its community, or from a community to its parent."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from stoc_core.storage.arrays import NONE, Longs
from stoc_cypher.community_nodes.layout import GROUP_ID, MARK, Layout
from stoc_cypher.community_nodes.nodes import (
    ROWS_AT_ONCE,
    StoredNode,
    lock,
    lock_for_linking,
    probe_for_linking,
)
from stoc_cypher.database import Database
from stoc_cypher.keys import KeyScheme
from stoc_cypher.syntax import BARRIER, is_member
from stoc_cypher.transactions import Outcome, Transactions


class Link(NamedTuple):
    """What should be."""

    element: int
    key: str | None
    """Of the member that the element must be, since Neo4j reuses ids. None for any other node."""
    target: StoredNode | None


class Difference(NamedTuple):
    row: int
    target: int | None
    stored: list[list[int]]
    """For each relationship its id, its community node, and whether it is as it should be."""


class Comparison(NamedTuple):
    differences: list[Difference]
    missed: list[int]
    """The rows whose node is not at its element."""
    strangers: int
    """How many get no link, since Graphiti has them in another group than their community."""


class LinkStore:
    def __init__(self, database: Database, layout: Layout, *, to_parents: bool) -> None:
        self._database, self._layout = database, layout
        self._transactions = Transactions(database, ROWS_AT_ONCE, at_once=1)
        self._keys = KeyScheme(layout.selection)
        self._type = layout.shape.parent_type if to_parents else layout.shape.member_type
        is_meant = (
            layout.is_ours("n")
            if to_parents
            else f"(NOT $are_keyed[row] OR {is_member(layout.selection, 'n')} "
            f"AND {self._keys.stored('n')} IN [column IN $spellings | column[row]])"
        )
        self._each = (
            "UNWIND range(0, size($elements) - 1) AS row WITH row, $elements[row] AS element "
            f"MATCH (n) WHERE id(n) = element {BARRIER} WHERE {is_meant}"
        )
        self._is_ours = layout.is_ours("c")
        self._is_our_link = "true" if to_parents else layout.is_our_link("r", "n")

    def compare(self, links: Sequence[Link]) -> Comparison:
        layout, target, is_right = self._layout, "$targets[row]", "id(c) = target"
        parameters = self._parameters(links)
        parameters["targets"] = [link.target and link.target.element for link in links]
        if layout.is_graphiti:
            target = f"CASE WHEN {layout.inherited_from('n')} = $groups[row] THEN {target} END"
            is_right += f" AND coalesce(r.{GROUP_ID} = c.{GROUP_ID}, true)"
            parameters["groups"] = [to and to.properties[GROUP_ID] for *_, to in links]
        [(found, differing, strangers)] = self._database.rows(
            f"{self._each} WITH row, n, {target} AS target "
            f"WITH row, target, [(n){layout.upwards(self._type)}(c) "
            f"WHERE {self._is_ours} AND {self._is_our_link} "
            f"| [id(r), id(c), CASE WHEN {is_right} THEN 1 ELSE 0 END]] AS stored "
            "RETURN collect(row), collect(CASE WHEN [each IN stored | each[2]] <> "
            "CASE WHEN target IS NULL THEN [] ELSE [1] END THEN [row, target, stored] END), "
            "count(CASE WHEN target IS NULL THEN $targets[row] END)",
            **parameters,
        )
        missed = sorted(set(range(len(links))).difference(found))
        return Comparison([Difference(*each) for each in differing], missed, strangers)

    def mend(self, links: Sequence[Link], differences: Sequence[Difference]) -> Outcome:
        """The outcome's rows are those of `differences`."""
        layout, own = self._layout, "stoc: true"
        if layout.is_graphiti:
            own += f", uuid: randomUUID(), {GROUP_ID}: c.{GROUP_ID}, created_at: datetime()"
        statement = (
            f"CALL () {{ UNWIND $shared AS element MATCH (c) WHERE id(c) = element {BARRIER} "
            f"{lock_for_linking('c')} }} {self._each} {lock_for_linking('n')} "
            f"CALL (row, n) {{ MATCH (n){layout.upwards(self._type)}(c) {BARRIER} "
            f"WHERE c:{MARK} AND id(r) IN $wrong[row] {lock('r')} DELETE r }} "
            f"CALL (row, n) {{ MATCH (c) WHERE id(c) = $targets[row] {BARRIER} "
            f"WHERE {self._is_ours} AND NOT c IN [(n){layout.upwards(self._type, '')}(to) | to] "
            f"CREATE (n){layout.upwards(self._type, '', f' {{{own}}}')}(c) }} "
            "RETURN count(*)"
        )

        elements = np.array([links[each.row].element for each in differences], np.int64)
        ends = [
            [NONE if target is None else target, stored[0][1] if stored else NONE]
            for _, target, stored in differences
        ]
        shared = np.array(ends, np.int64)

        def parameters(rows: Longs) -> dict[str, Any]:
            some = [differences[row] for row in rows.tolist()]
            return self._parameters([links[each.row] for each in some]) | {
                "targets": [each.target for each in some],
                "shared": np.setdiff1d(shared[rows], NONE).tolist(),
                "wrong": [_wrong(each) for each in some],
            }

        return self._transactions.run(statement, elements, parameters, shared, probe_for_linking(0))

    def _parameters(self, links: Sequence[Link]) -> dict[str, Any]:
        return {
            "labeling": self._layout.labeling,
            "elements": [link.element for link in links],
            "are_keyed": [link.key is not None for link in links],
            "spellings": self._keys.spelling_columns([link.key or "" for link in links]),
        }


def _wrong(difference: Difference) -> list[int]:
    """The relationships to delete: all but one that is right."""
    kept = next((edge for edge, _, is_right in difference.stored if is_right), None)
    return [edge for edge, *_ in difference.stored if edge != kept]
