"""Finding selected nodes by key, through an index or by id."""

from collections import OrderedDict
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from stoc_core.graph.changes import id_number
from stoc_core.graph.selection import Selection
from stoc_cypher.database import Database
from stoc_cypher.indexes import KeyIndex, KeyIndexes
from stoc_cypher.inspection.contents import labels_in_use
from stoc_cypher.keys import KeyScheme, value_of
from stoc_cypher.syntax import NODES_BY_ID, is_selected, quote

KEYS_AT_ONCE = 2_000


class FoundNode(NamedTuple):
    element: int
    details: Any


class NodeFinder:
    def __init__(
        self, database: Database, selection: Selection, warn: Callable[[str], None]
    ) -> None:
        self._database = database
        self._selection = selection
        self._warn = warn
        self._keys = KeyScheme(selection)
        self._indexes = KeyIndexes(database)
        self.contested: OrderedDict[str, None] = OrderedDict()
        """Keys that two nodes have had at once. When one of them goes, the other may remain."""
        self._warned_of: dict[str, int] = {}
        self._may_miss_unlabelled = bool(self._keys.names and not selection.node_labels)

    def find(
        self, keys: Sequence[str], details: str = "null", **parameters: Any
    ) -> dict[str, FoundNode]:
        """The node of each key that has one, with what the expression `details` says of `n`."""
        distinct = list(dict.fromkeys(keys))
        found: dict[str, FoundNode] = {}
        for start in range(0, len(distinct), KEYS_AT_ONCE):
            found |= self._find_page(distinct[start : start + KEYS_AT_ONCE], details, parameters)
        if self._may_miss_unlabelled and len(found) < len(distinct):
            self._warn_of_unlabelled()
        return found

    def _find_page(
        self, keys: list[str], details: str, parameters: dict[str, Any]
    ) -> dict[str, FoundNode]:
        seeks, values = self._seeks(keys)
        if not seeks:
            return {}
        [rows] = self._database.column(
            f"CALL () {{ {' UNION '.join(seeks)} }} "
            f"WITH n WHERE {is_selected(self._selection, 'n')} "
            f"RETURN collect([id(n), {self._keys.stored('n')}, {details}])",
            **values,
            **parameters,
        )
        wanted = set(keys)
        found: dict[str, FoundNode] = {}
        shared: dict[str, None] = {}
        for element, stored, described in sorted(rows, key=lambda row: row[0]):
            key = self._keys.text(stored)
            if key is None or key not in wanted:  # an earlier entry of the table names this node
                continue
            if found.setdefault(key, FoundNode(element, described)).element != element:
                shared[key] = None
        self.contested.update(shared)
        for key in shared:
            if self._warned_of.get(key) != found[key].element:
                self._warn(self._keys.sharing_warning(key))
        self._warned_of = {key: found[key].element for key in shared} or self._warned_of
        return found

    def _seeks(self, keys: list[str]) -> tuple[list[str], dict[str, list[Any]]]:
        """Queries that return the candidates as `n`, and their parameters."""
        if self._keys.are_element_ids:
            ids = [number for number in map(id_number, keys) if number >= 0]
            return [f"{NODES_BY_ID} RETURN n"], {"ids": ids}

        values: dict[str, list[Any]] = {}
        parameter_of: dict[KeyIndex, str] = {}
        if self._keys.names:
            values["values"] = [value for key in keys for value in self._keys.spellings(key)]
            for label in self._candidate_labels():
                parameter_of[KeyIndex(label, self._keys.names)] = "values"
        else:
            for position, value in (pair for key in keys for pair in self._keys.spellings(key)):
                values.setdefault(f"values{position}", []).append(value)
                parameter_of[KeyIndex(*self._keys.table[position])] = f"values{position}"
        online = self._indexes.require(parameter_of)
        seeks = [
            _seek(wanted, online.get(wanted), parameter)
            for wanted, parameter in sorted(parameter_of.items())
        ]
        return seeks, values

    def _candidate_labels(self) -> list[str]:
        # Asked every time, since the node that a message names may be the first of its label.
        labels = self._selection.node_labels or labels_in_use(self._database)
        left_out = self._selection.left_out_labels
        return [label for label in labels if label not in left_out]

    def _warn_of_unlabelled(self) -> None:
        """Ask the count store. Nodes with several labels can hide those with none from it."""
        patterns = [
            "",
            *(f":{quote(label)}" for label in labels_in_use(self._database)),
        ]
        counts = self._database.rows(
            " UNION ALL ".join(
                f"MATCH (n{pattern}) WITH count(n) AS size RETURN {bool(pattern)} AS label, size"
                for pattern in patterns
            )
        )
        if sum(-size if of_label else size for of_label, size in counts) > 0:
            self._may_miss_unlabelled = False  # once is enough
            self._warn(
                "Some nodes have no label, so no index can find them by key, and a lookup takes "
                "them for deleted. Give them a label, or set graph.node_labels."
            )


def _seek(key: KeyIndex, index: KeyIndex | None, parameter: str) -> str:
    match = f"MATCH (n:{quote(key.label)})"
    if index:
        match += (
            f" USING INDEX SEEK n:{quote(key.label)}({', '.join(map(quote, index.properties))})"
        )
    if len(key.properties) == 1 or not index:
        return f"{match} WHERE {value_of('n', key.properties)} IN ${parameter} RETURN n"
    parts = " AND ".join(f"n.{quote(name)} = parts[{i}]" for i, name in enumerate(key.properties))
    return f"UNWIND ${parameter} AS parts {match} WHERE {parts} RETURN n"
