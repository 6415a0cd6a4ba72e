"""Finding out whether labels can be written, in transactions that are rolled back."""

from collections.abc import Collection

from neo4j.exceptions import Neo4jError

from stoc_core.errors import ServerError
from stoc_core.graph.selection import COMMUNITY_MARK, Selection
from stoc_core.methods.node_shapes import NodeShape
from stoc_cypher.database import TAG, Database
from stoc_cypher.failures import DRIVER_ERRORS, explain, is_misrouted
from stoc_cypher.inspection.contents import properties_ever_used
from stoc_cypher.syntax import is_selected, quote

_LOCK_SECONDS = 10.0


class TrialDatabase(Database):
    def try_writing(self, selection: Selection, properties: Collection[str]) -> str | None:
        """Raise an error if writing is refused. Returns a warning, if the trial cannot tell."""
        some_node = f"MATCH (n) WHERE {is_selected(selection, 'n')} WITH n LIMIT 1"
        # Neo4j keeps a new property name even after a rollback, so a bare node stands in for it.
        known = set(properties).intersection(properties_ever_used(self))
        is_exact = bool(known and self.rows(f"{some_node} RETURN 1"))
        assignments = ", ".join(f"n.{quote(name)} = -1" for name in known)
        try:
            self._roll_back(f"{some_node} SET {assignments}" if is_exact else "CREATE ()")
        except DRIVER_ERRORS as error:
            code = str(error.code) if isinstance(error, Neo4jError) else ""
            if "ReadOnly" in code and not is_misrouted(error, self.settings):
                raise ServerError(
                    f"The database {self.settings.database!r} is read-only. Allow writes: see "
                    "server.databases.* in neo4j.conf, and the access in SHOW DATABASES."
                ) from error
            if "TimedOut" in code or "LockClientStopped" in code:
                return "Another transaction kept the trial's node locked. Check again later."
            if code.endswith(".Forbidden") and not is_exact:
                return (
                    f"User {self.settings.user!r} may not create nodes, and no label is there yet "
                    f"to try on. Make sure that it may set {', '.join(properties)}."
                )
            raise explain(error, self.settings) from error
        return None

    def try_community_nodes(self, shape: NodeShape) -> None:
        """Raise an error if making or deleting them is refused.

        Neo4j would keep new names even after the rollback, so only those in use are tried.
        """
        labels = {shape.label, COMMUNITY_MARK}.intersection(self.column("CALL db.labels()"))
        types = {shape.member_type, shape.parent_type}
        types &= set(self.column("CALL db.relationshipTypes()"))
        node = "".join(f":{quote(label)}" for label in sorted(labels))
        loops = "".join(f" CREATE (c)-[:{quote(name)}]->(c)" for name in sorted(types))
        try:
            self._roll_back(f"CREATE (c{node}){loops} DETACH DELETE c")
        except DRIVER_ERRORS as error:
            raise explain(error, self.settings) from error

    def _roll_back(self, statement: str) -> None:
        with (
            self._driver.session(database=self.settings.database) as session,
            session.begin_transaction(dict(TAG), _LOCK_SECONDS) as transaction,
        ):
            transaction.run(statement).consume()
            transaction.rollback()
