"""Writing community ids to nodes. Neo4j reuses ids, so every write checks the node's key."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from neo4j import Record

from stoc_core.errors import InputError
from stoc_core.graph.selection import Selection
from stoc_core.runtime.threads import blocks_of, in_parallel
from stoc_core.storage.arrays import NONE, Longs
from stoc_cypher.database import AT_ONCE, Database
from stoc_cypher.keys import KeyScheme
from stoc_cypher.lookup import Lookup
from stoc_cypher.syntax import BARRIER, is_member, quote

BATCH_SIZE = 10_000
"""The most nodes that are locked at a time, by a few transactions side by side."""

_EACH_NODE = (
    "UNWIND range(0, size($elements) - 1) AS row "
    "WITH row, $elements[row] AS element, $labels[row] AS label, "
    "[column IN $spellings | column[row]] AS spellings "
    f"MATCH (n) WHERE id(n) = element {BARRIER}"
)


class LabelWriter:
    def __init__(self, database: Database, selection: Selection, lookup: Lookup) -> None:
        self._database = database
        self._selection = selection
        self._lookup = lookup
        self._keys = KeyScheme(selection)
        self._is_member = is_member(selection, "n")

    def write(
        self,
        property: str,
        keys: Sequence[str],
        elements: Longs,
        labels: Longs,
        passed_over: Callable[[list[int]], None] = lambda _: None,
        replaced: Callable[[list[int]], None] = lambda _: None,
        beside: Sequence[str] = (),
    ) -> int:
        """Give each member its label, or none for NONE. Returns how many nodes changed.

        An element may be stale or NONE, and is corrected in place if the key leads to a node.
        `passed_over` is told the rows whose key no member has, and `replaced` those whose node
        was at its element and held another value. A node without a label loses those `beside` it.
        """
        stored = self._property_of_node(property)
        others = list(map(self._property_of_node, beside))

        def agrees(value: str) -> str:
            is_bare = " AND ".join(f"{each} IS NULL" for each in (value, *others))
            return f"CASE WHEN label IS NULL THEN {is_bare} ELSE {_holds(value, 'label')} END"

        assignments = f"{stored} = label" + "".join(
            f", {each} = CASE WHEN label IS NOT NULL THEN {each} END" for each in others
        )
        statement = self._setting(assignments, stored, agrees("old"), agrees(stored))
        return self._write(statement, keys, elements, _or_null(labels), passed_over, replaced)

    def write_together(
        self,
        columns: Mapping[str, Sequence[object]],
        keys: Sequence[str],
        elements: Longs,
        replaced: Callable[[list[int]], None] = lambda _: None,
    ) -> int:
        """As `write`, for properties of any type that change together. None is no value."""
        pairs = [(self._property_of_node(name), f"label[{i}]") for i, name in enumerate(columns)]
        agreements = " AND ".join(
            f"coalesce({stored} = {new}, {stored} IS NULL AND {new} IS NULL)"
            for stored, new in pairs
        )
        old, agrees = f"coalesce({', '.join(stored for stored, _ in pairs)})", f"({agreements})"
        statement = self._setting(", ".join(map(" = ".join, pairs)), old, agrees, agrees)
        rows = list(map(list, zip(*columns.values(), strict=True)))
        return self._write(statement, keys, elements, rows, lambda _: None, replaced)

    def clear(
        self,
        property: str,
        keys: Sequence[str],
        elements: Longs,
        held: Longs,
        spared: Sequence[Selection] = (),
        beside: Sequence[str] = (),
    ) -> int:
        """Take the property from nodes that are members no more. Returns how many changed.

        Where no key vouches for the node at an element, it must hold exactly what `held` says.
        A node that has become a member of a `spared` selection keeps the property.
        The properties `beside` it go where it does.
        """
        stored = self._property_of_node(property)
        is_ours = "".join(f"AND NOT {is_member(selection, 'n')} " for selection in spared)
        taken = ", ".join([stored, *map(self._property_of_node, beside)])
        statement = (
            f"{_EACH_NODE} WHERE coalesce({taken}) IS NOT NULL "
            f"AND ({self._is_departed(stored)}) {is_ours}REMOVE {taken} RETURN count(n)"
        )
        labels = _or_null(held)
        return sum(
            self._database.column(statement, **self._parameters(rows, keys, elements, labels))[0]
            for rows in _batches(elements)
        )

    def _property_of_node(self, name: str) -> str:
        if name in self._selection.key_properties:
            raise InputError(f"{name!r} holds the nodes' keys. Write labels to another property.")
        return f"n.{quote(name)}"

    def _is_departed(self, stored: str) -> str:
        """The condition that `n` is the node that was meant, whatever its labels are now."""
        keys = self._keys
        if keys.are_element_ids:
            return f"elementId(n) IN spellings AND {_holds(stored, 'label')}"
        key = keys.stored("n")
        outside = f"{key} IS NULL OR NOT {self._is_member}"
        conditions = [f"{key} IN spellings", f"({outside}) AND {_holds(stored, 'label')}"]
        if keys.table:
            # Losing its label costs a node its key, but not the value. If another entry has
            # since brought it into the graph, the property belongs to that key.
            values = ", ".join(f"[{i}, n.{quote(name)}]" for i, (_, name) in enumerate(keys.table))
            conditions.append(
                f"({outside}) AND any(former IN [{values}] WHERE former IN spellings)"
            )
        return " OR ".join(conditions)

    def _setting(self, assignments: str, old: str, agreed: str, agrees: str) -> str:
        """`agreed` is tested before the write, and may call `old` by that name to spare a read."""
        return (
            f"{_EACH_NODE} WHERE {self._is_member} "
            f"AND {self._keys.stored('n')} IN spellings "
            f"WITH row, label, n, {old} AS old "
            f"WITH row, label, n, NOT {agreed} AS differs, old IS NOT NULL AS held "
            f"FOREACH (_ IN CASE WHEN differs THEN [1] ELSE [] END | SET {assignments}) "
            # Neo4j silently skips a node that was deleted while the write waited for its lock.
            f"WITH row, differs, held WHERE NOT differs OR {agrees} "
            "RETURN collect(row), count(CASE WHEN differs THEN 1 END), "
            "collect(CASE WHEN differs AND held THEN row END)"
        )

    def _write(
        self,
        statement: str,
        keys: Sequence[str],
        elements: Longs,
        labels: Sequence[object],
        passed_over: Callable[[list[int]], None],
        replaced: Callable[[list[int]], None],
    ) -> int:
        changed, missed, overwritten = self._write_by_element(statement, keys, elements, labels)
        replaced(overwritten)
        if len(missed) and not self._keys.are_element_ids:
            keys, labels = [keys[row] for row in missed], [labels[row] for row in missed]
            found = self._lookup.elements(keys)
            elements[missed[found != NONE]] = found[found != NONE]
            more, again, _ = self._write_by_element(statement, keys, found, labels)
            changed, missed = changed + more, missed[again]
        passed_over(missed.tolist())
        return changed

    def _write_by_element(
        self, statement: str, keys: Sequence[str], elements: Longs, labels: Sequence[object]
    ) -> tuple[int, Longs, list[int]]:
        """How many nodes changed, the rows with a wrong element, and those that lost a value."""
        changed = 0
        overwritten: list[int] = []
        missed = np.ones(len(keys), np.bool_)

        def run(rows: Longs) -> list[Record]:
            return self._database.rows(statement, **self._parameters(rows, keys, elements, labels))

        batches = _batches(elements)
        answers = in_parallel(run, batches, at_once=AT_ONCE)
        for rows, [(matched, count, replaced)] in zip(batches, answers, strict=True):
            missed[rows[matched]] = False
            changed += count
            overwritten += rows[replaced].tolist()
        return changed, np.flatnonzero(missed), overwritten

    def _parameters(
        self, rows: Longs, keys: Sequence[str], elements: Longs, labels: Sequence[object]
    ) -> dict[str, list[Any]]:
        listed = rows.tolist()
        return {
            "elements": elements[rows].tolist(),
            "spellings": self._keys.spelling_columns([keys[row] for row in listed]),
            "labels": [labels[row] for row in listed],
        }


def _batches(elements: Longs) -> list[Longs]:
    """The rows of each transaction, by rising element: that is the order of Neo4j's store."""
    order = np.argsort(elements)
    order = order[elements[order] > NONE]
    return [order[block] for block in blocks_of(len(order), -(-BATCH_SIZE // AT_ONCE))]


def _or_null(labels: Longs) -> list[int | None]:
    return [label if label >= 0 else None for label in labels.tolist()]


def _holds(stored: str, label: str) -> str:
    """A condition that is never null for a label. To Cypher's `=` alone, 1.0 is 1."""
    return f"({stored} IS :: INTEGER NOT NULL AND {stored} = {label})"
