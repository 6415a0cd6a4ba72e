"""Writing community ids to nodes. Neo4j reuses ids, so every write checks the node's key."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from stoc_core.errors import InputError
from stoc_core.graph.selection import Selection
from stoc_core.storage.arrays import NONE, Longs
from stoc_cypher.database import AT_ONCE, Database
from stoc_cypher.foreign import is_foreign
from stoc_cypher.keys import KeyScheme, value_of
from stoc_cypher.lookup import Lookup
from stoc_cypher.syntax import BARRIER, is_member, quote
from stoc_cypher.transactions import Lock, Transactions

BATCH_SIZE = 10_000
"""The most nodes that are locked at a time, by a few transactions side by side."""

_EACH_NODE = (
    "UNWIND range(0, size($elements) - 1) AS row "
    "WITH row, $elements[row] AS element, $labels[row] AS label, "
    "[column IN $spellings | column[row]] AS spellings "
    f"MATCH (n) WHERE id(n) = element {BARRIER}"
)


@dataclass
class Remarks:
    """The rows of a write that did not simply get their value."""

    missed: list[int] = field(default_factory=list)
    """No member has their key."""
    replaced: list[int] = field(default_factory=list)
    """Their node was at its element, and held another value."""
    foreign: list[int] = field(default_factory=list)
    """Their node holds a value that is not ours, and keeps it."""
    locks: list[Lock] = field(default_factory=list)
    untried: list[int] = field(default_factory=list)
    """Their turn did not come, since so many others were locked."""

    @property
    def locked(self) -> list[int]:
        return [lock.row for lock in self.locks]

    @property
    def postponed(self) -> list[int]:
        """Those to write again later."""
        return self.locked + self.untried


class LabelWriter:
    """It neither replaces nor removes a foreign value in the properties that are `guarded`."""

    def __init__(
        self,
        database: Database,
        selection: Selection,
        lookup: Lookup,
        guarded: Mapping[str, str] | None = None,
    ) -> None:
        """`guarded` has what we write to each property, as `OutputOptions.contents` gives it."""
        self._selection, self._lookup, self._guarded = selection, lookup, guarded or {}
        self._transactions = Transactions(database, -(-BATCH_SIZE // AT_ONCE))
        self._keys = KeyScheme(selection)
        self._is_member = is_member(selection, "n")

    def write(
        self,
        property: str,
        keys: Sequence[str],
        elements: Longs,
        labels: Longs,
        remarks: Remarks | None = None,
        beside: Sequence[str] = (),
    ) -> int:
        """Give each member its label, or none for NONE. Returns how many nodes changed.

        An element may be stale or NONE, and is corrected in place if the key leads to a node.
        A node without a label loses the properties `beside` it.
        """

        def agrees(value: str) -> str:
            is_bare = " AND ".join([f"{value} IS NULL", *map(self._has_none_of_ours, beside)])
            holds = f"CASE WHEN label IS NULL THEN {is_bare} ELSE {_holds(value, 'label')} END"
            return f"({holds} OR {self._is_foreign(property, value)})"

        values = {property: "label"} | {
            name: f"CASE WHEN label IS NOT NULL THEN {self._property_of_node(name)} END"
            for name in beside
        }
        statement = self._setting(
            values, [property], agrees("old"), agrees("now"), self._is_foreign(property, "now")
        )
        return self._write(statement, keys, elements, _or_null(labels), remarks or Remarks())

    def write_together(
        self,
        columns: Mapping[str, Sequence[object]],
        keys: Sequence[str],
        elements: Longs,
        remarks: Remarks | None = None,
    ) -> int:
        """As `write`, for properties of any type that change together. None is no value."""
        values = {name: f"label[{i}]" for i, name in enumerate(columns)}
        agrees = " AND ".join(
            f"(coalesce({stored} = {new}, {stored} IS NULL AND {new} IS NULL) "
            f"OR {self._is_foreign(name, stored)})"
            for name, new in values.items()
            for stored in [self._property_of_node(name)]
        )
        spared = " OR ".join(
            self._is_foreign(name, self._property_of_node(name)) for name in values
        )
        statement = self._setting(values, list(values), f"({agrees})", f"({agrees})", spared)
        rows = list(map(list, zip(*columns.values(), strict=True)))
        return self._write(statement, keys, elements, rows, remarks or Remarks())

    def clear(
        self,
        property: str,
        keys: Sequence[str],
        elements: Longs,
        held: Longs,
        spared: Sequence[Selection] = (),
        beside: Sequence[str] = (),
        remarks: Remarks | None = None,
    ) -> int:
        """Take the property from nodes that are members no more. Returns how many changed.

        Where no key vouches for the node at an element, it must hold exactly what `held` says.
        A node that has become a member of a `spared` selection keeps the property.
        The properties `beside` it go where it does.
        """
        taken = dict.fromkeys([property, *beside], "null")
        is_ours = "".join(f"AND NOT {is_member(selection, 'n')} " for selection in spared)
        statement = (
            f"{_EACH_NODE} WHERE NOT ({' AND '.join(map(self._has_none_of_ours, taken))}) "
            f"AND ({self._is_departed(self._property_of_node(property))}) {is_ours}"
            f"SET {self._assignments(taken)} RETURN count(n)"
        )
        parameters = partial(self._parameters, keys, elements, _or_null(held))
        outcome = self._transactions.run(statement, elements, parameters)
        if remarks:
            remarks.locks, remarks.untried = outcome.locks, outcome.untried
        return sum(count for _, (count,) in outcome.answers)

    def _is_foreign(self, name: str, value: str) -> str:
        return is_foreign(value, self._guarded[name]) if name in self._guarded else "false"

    def _has_none_of_ours(self, name: str) -> str:
        stored = self._property_of_node(name)
        return f"({stored} IS NULL OR {self._is_foreign(name, stored)})"

    def _assignments(self, values: Mapping[str, str]) -> str:
        """Neo4j takes the lock before it reads a property that an assignment to it names.

        So this also spares a value that another transaction commits while the write waits.
        """
        return ", ".join(
            f"{stored} = [v IN [{stored}] | CASE WHEN {self._is_foreign(name, 'v')} THEN v "
            f"ELSE {new} END][0]"
            if name in self._guarded
            else f"{stored} = {new}"
            for name, new in values.items()
            for stored in [self._property_of_node(name)]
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
            entries = (value_of("n", names) for _, names in keys.table)
            values = ", ".join(f"[{i}, {value}]" for i, value in enumerate(entries))
            conditions.append(
                f"({outside}) AND any(former IN [{values}] WHERE former IN spellings)"
            )
        return " OR ".join(conditions)

    def _setting(
        self,
        values: Mapping[str, str],
        compared: Sequence[str],
        agreed: str,
        agrees: str,
        spared: str,
    ) -> str:
        """`agreed` is tested before the write, and the other two after it.

        To spare reads, they may call a single `compared` value `old` and `now`.
        """
        first = f"coalesce({', '.join(map(self._property_of_node, compared))})"
        return (
            f"{_EACH_NODE} WHERE {self._is_member} "
            f"AND {self._keys.stored('n')} IN spellings "
            f"WITH row, label, n, {first} AS old "
            f"WITH row, label, n, old, NOT {agreed} AS differs, old IS NOT NULL AS held "
            "FOREACH (_ IN CASE WHEN differs THEN [1] ELSE [] END | "
            f"SET {self._assignments(values)}) "
            # Neo4j silently skips a node that was deleted while the write waited for its lock.
            f"WITH row, n, differs, held, CASE WHEN differs THEN {first} ELSE old END AS now "
            f"WHERE NOT differs OR {agrees} "
            "RETURN collect(row), count(CASE WHEN differs THEN 1 END), "
            "collect(CASE WHEN differs AND held THEN row END), "
            f"collect(CASE WHEN {spared} THEN row END)"
        )

    def _write(
        self,
        statement: str,
        keys: Sequence[str],
        elements: Longs,
        labels: Sequence[object],
        remarks: Remarks,
    ) -> int:
        changed = self._write_by_element(statement, keys, elements, labels, remarks)
        if (missed := remarks.missed) and not self._keys.are_element_ids:
            found = np.full(len(keys), NONE, np.int64)
            found[missed] = self._lookup.elements([keys[row] for row in missed])
            elements[found != NONE] = found[found != NONE]
            changed += self._write_by_element(statement, keys, found, labels, again := Remarks())
            remarks.missed = sorted(set(missed).intersection(again.missed))
            remarks.foreign += again.foreign
            remarks.locks += again.locks
            remarks.untried += again.untried
        return changed

    def _write_by_element(
        self,
        statement: str,
        keys: Sequence[str],
        elements: Longs,
        labels: Sequence[object],
        remarks: Remarks,
    ) -> int:
        parameters = partial(self._parameters, keys, elements, labels)
        outcome = self._transactions.run(statement, elements, parameters)
        remarks.locks, remarks.untried = outcome.locks, outcome.untried
        changed, is_missed = 0, np.ones(len(keys), np.bool_)
        is_missed[remarks.postponed] = False
        for rows, (matched, count, replaced, foreign) in outcome.answers:
            is_missed[rows[matched]] = False
            changed += count
            remarks.replaced += rows[replaced].tolist()
            remarks.foreign += rows[foreign].tolist()
        remarks.missed = np.flatnonzero(is_missed).tolist()
        return changed

    def _parameters(
        self, keys: Sequence[str], elements: Longs, labels: Sequence[object], rows: Longs
    ) -> dict[str, list[Any]]:
        listed = rows.tolist()
        return {
            "elements": elements[rows].tolist(),
            "spellings": self._keys.spelling_columns([keys[row] for row in listed]),
            "labels": [labels[row] for row in listed],
        }


def _or_null(labels: Longs) -> list[int | None]:
    return [label if label >= 0 else None for label in labels.tolist()]


def _holds(stored: str, label: str) -> str:
    """A condition that is never null for a label. To Cypher's `=` alone, 1.0 is 1."""
    return f"({stored} IS :: INTEGER NOT NULL AND {stored} = {label})"
