"""The indexes without which finding a node by its key or its community would scan the database."""

import hashlib
import logging
import re
import time
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

import numpy as np

from stoc_core.errors import ServerError, UnreachableError
from stoc_core.graph.graph import Graph
from stoc_cypher.database import Database
from stoc_cypher.locks import GaveWayError, LockWatch
from stoc_cypher.syntax import quote

RECHECK_SECONDS = 60.0
"""How long an index is trusted to be there. Someone may drop it."""
LOCK_SECONDS = 0.1
"""When to begin watching a new index. While it waits for an open transaction, others wait too."""
_MOST_UNNAMED_LABELS = 10

_log = logging.getLogger(__name__)


class KeyIndex(NamedTuple):
    label: str
    properties: tuple[str, ...]

    def __str__(self) -> str:
        return f":{self.label}({', '.join(self.properties)})"

    def creation(self, purpose: str = "key") -> str:
        """The statement that creates it."""
        names = self.label, *self.properties
        readable = re.sub(r"\W+", "_", "_".join(names), flags=re.ASCII)[:60]
        distinct = hashlib.blake2b("\0".join(names).encode(), digest_size=3)
        return (
            f"CREATE INDEX stoc_{purpose}_{readable}_{distinct.hexdigest()} IF NOT EXISTS "
            f"FOR (n:{quote(self.label)}) "
            f"ON ({', '.join(f'n.{quote(name)}' for name in self.properties)})"
        )

    def as_among(self, indexes: Collection["KeyIndex"]) -> "KeyIndex":
        """Itself, or one of these that has its properties in another order, which does as well."""
        alike = (
            each
            for each in indexes
            if each.label == self.label and set(each.properties) == set(self.properties)
        )
        return self if self in indexes else min(alike, default=self)


class KeyIndexes:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._online: frozenset[KeyIndex] = frozenset()
        self._trusted_until = self._next_try = 0.0

    def require(self, needed: Collection[KeyIndex]) -> dict[KeyIndex, KeyIndex]:
        """Return once all of `needed` are online, creating them where that is allowed.

        Gives the index that serves each, or none while an open transaction holds up a creation.
        """
        serving = {index: index.as_among(self._online) for index in needed}
        if time.monotonic() < self._trusted_until and self._online.issuperset(serving.values()):
            return serving
        if time.monotonic() < self._next_try:
            return {}
        states = index_states(self._database)
        serving = {index: index.as_among(states) for index in needed}
        if missing := [index for index in serving.values() if index not in states]:
            try:
                self._create(missing)
            except GaveWayError as error:
                _log.warning("%s Until there is an index, nodes are found by a scan.", error)
                self._next_try = time.monotonic() + RECHECK_SECONDS
                return {}
            states = index_states(self._database)
        pause = 0.02
        while any(states.get(index) == "POPULATING" for index in serving.values()):
            time.sleep(pause := min(1.5 * pause, 1.0))
            states = index_states(self._database)
        for index in serving.values():
            if states.get(index) != "ONLINE":
                raise ServerError(
                    f"The index on {index} has failed, or another has its name. See SHOW INDEXES, "
                    f"drop that one, and run: {index.creation()}"
                )
        self._online = frozenset(index for index, state in states.items() if state == "ONLINE")
        self._trusted_until = time.monotonic() + RECHECK_SECONDS
        return serving

    def _create(self, missing: list[KeyIndex]) -> None:
        if not self._database.settings.create_indexes:
            raise _missing_error(missing, "neo4j.create_indexes is off.")
        for position, index in enumerate(missing):
            _log.info("Creating an index on %s, to find nodes by key", index)
            try:
                LockWatch(self._database).rows(index.creation(), {}, LOCK_SECONDS)
            except UnreachableError:
                raise
            except ServerError as error:
                if index not in index_states(self._database):  # else another service was quicker
                    raise _missing_error(missing[position:], str(error)) from error


def index_labels(
    database: Database, graph: Graph, properties: Sequence[str], warn: Callable[[str], None]
) -> None:
    """Index these properties of the members, for the users' queries. Ours do not need it."""
    wanted = [KeyIndex(label, (name,)) for label in _member_labels(graph) for name in properties]
    statements: list[str] = []
    try:
        states = index_states(database)
        statements = [index.creation("label") for index in wanted if index not in states]
        if statements and not database.settings.create_indexes:
            _log.info("To find a community's members quickly, run: %s", "; ".join(statements))
            return
        while statements:
            LockWatch(database).rows(statements[0], {}, LOCK_SECONDS)
            del statements[0]
    except ServerError as error:
        cure = f" Run: {'; '.join(statements)}" if statements else ""
        warn(f"Could not index the labels, so finding them by Cypher may be slow. {error}{cure}")


def _member_labels(graph: Graph) -> list[str]:
    """Those that the selection names, or else the commonest."""
    selection = graph.selection
    if named := selection.members or selection.node_labels or selection.key_table:
        return list(dict.fromkeys(named))
    counts: Counter[str] = Counter()
    members = np.bincount(graph.labels[graph.members()]).tolist()
    for labels, count in zip(graph.label_sets, members, strict=False):
        counts += Counter(dict.fromkeys(labels, count))
    return sorted(counts, key=lambda label: (-counts[label], label))[:_MOST_UNNAMED_LABELS]


def indexed_labels(database: Database) -> list[str]:
    """The properties that `index_labels` has indexed."""
    return database.column(
        "SHOW RANGE INDEXES YIELD name, properties WHERE name STARTS WITH 'stoc_label_' "
        "RETURN properties[0]"
    )


def index_states(database: Database) -> dict[KeyIndex, str]:
    """The indexes that can seek both text and numbers, those of constraints included."""
    rows = database.rows(
        "SHOW RANGE INDEXES YIELD entityType, labelsOrTypes, properties, state "
        "WHERE entityType = 'NODE' RETURN labelsOrTypes[0], properties, state"
    )
    return {KeyIndex(label, tuple(names)): state for label, names, state in rows}


def _missing_error(missing: list[KeyIndex], reason: str) -> ServerError:
    return ServerError(
        f"Finding nodes by key needs an index on {', '.join(map(str, missing))}, but {reason}\n"
        f"Run: {'; '.join(index.creation() for index in missing)}"
    )
