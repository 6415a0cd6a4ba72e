"""The indexes without which finding a node by its key would scan the database."""

import hashlib
import logging
import re
import time
from collections.abc import Collection
from typing import NamedTuple

from stoc_core.errors import ServerError, UnreachableError
from stoc_cypher.database import Database
from stoc_cypher.syntax import quote

RECHECK_SECONDS = 60.0
"""How long an index is trusted to be there. Someone may drop it."""

_log = logging.getLogger(__name__)


class KeyIndex(NamedTuple):
    label: str
    property: str

    def __str__(self) -> str:
        return f":{self.label}({self.property})"

    def creation(self) -> str:
        """The statement that creates it."""
        readable = re.sub(r"\W+", "_", f"{self.label}_{self.property}", flags=re.ASCII)[:60]
        distinct = hashlib.blake2b(f"{self.label}\0{self.property}".encode(), digest_size=3)
        return (
            f"CREATE INDEX stoc_key_{readable}_{distinct.hexdigest()} IF NOT EXISTS "
            f"FOR (n:{quote(self.label)}) ON (n.{quote(self.property)})"
        )


class KeyIndexes:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._online: frozenset[KeyIndex] = frozenset()
        self._trusted_until = 0.0

    def require(self, needed: Collection[KeyIndex]) -> None:
        """Return once all of `needed` are online, creating them where that is allowed."""
        if time.monotonic() < self._trusted_until and self._online.issuperset(needed):
            return
        states = self._states()
        if missing := [index for index in needed if index not in states]:
            self._create(missing)
            states = self._states()
        pause = 0.02
        while any(states.get(index) == "POPULATING" for index in needed):
            time.sleep(pause := min(1.5 * pause, 1.0))
            states = self._states()
        for index in needed:
            if states.get(index) != "ONLINE":
                raise ServerError(
                    f"The index on {index} has failed, or another has its name. See SHOW INDEXES, "
                    f"drop that one, and run: {index.creation()}"
                )
        self._online = frozenset(index for index, state in states.items() if state == "ONLINE")
        self._trusted_until = time.monotonic() + RECHECK_SECONDS

    def _states(self) -> dict[KeyIndex, str]:
        """The indexes that can seek both text and numbers, those of constraints included."""
        rows = self._database.rows(
            "SHOW RANGE INDEXES YIELD entityType, labelsOrTypes, properties, state "
            "WHERE entityType = 'NODE' AND size(properties) = 1 "
            "RETURN labelsOrTypes[0], properties[0], state"
        )
        return {KeyIndex(label, name): state for label, name, state in rows}

    def _create(self, missing: list[KeyIndex]) -> None:
        if not self._database.settings.create_indexes:
            raise _missing_error(missing, "neo4j.create_indexes is off.")
        for position, index in enumerate(missing):
            _log.info("Creating an index on %s, to find nodes by key", index)
            try:
                self._database.rows(index.creation())
            except UnreachableError:
                raise
            except ServerError as error:
                raise _missing_error(missing[position:], str(error)) from error


def _missing_error(missing: list[KeyIndex], reason: str) -> ServerError:
    return ServerError(
        f"Finding nodes by key needs an index on {', '.join(map(str, missing))}, but {reason}\n"
        f"Run: {'; '.join(index.creation() for index in missing)}"
    )
