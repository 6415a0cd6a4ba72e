"""Asks for Neo4j and its plugin, whose absence would not show while no message comes."""

import time

from stoc.ingest.numbering import Numbering
from stoc_cypher.database import Database

SECONDS = 5.0
_SECONDS_IN_TROUBLE = 0.5


class Probe:
    """Belongs to the thread that changes the graph. Others may read `problem`."""

    def __init__(self, database: Database, numbering: Numbering) -> None:
        self._database, self._numbering = database, numbering
        self._next = time.monotonic() + SECONDS
        self.problem: str | None = None
        """Why committed changes do not reach us."""

    def ask_if_due(self) -> None:
        if time.monotonic() >= self._next:
            self.ask()

    def ask(self) -> None:
        self._database.ping()
        self.problem = self._numbering.obstacle()
        self._next = time.monotonic() + (_SECONDS_IN_TROUBLE if self.problem else SECONDS)
