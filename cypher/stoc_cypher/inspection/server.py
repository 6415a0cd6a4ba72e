"""What a server says of its release, its settings and our plugin."""

from collections.abc import Sequence
from typing import NamedTuple

from neo4j.exceptions import Neo4jError

from stoc_core.errors import ServerError, StocError, UnreachableError
from stoc_cypher.capture import call_plugin
from stoc_cypher.database import Database


class CaptureReport(NamedTuple):
    version: str
    capturing: bool
    stream: str | None
    topic: str
    bootstrap_servers: str
    backlog: int
    problem: str | None
    labels: Sequence[str]
    """Like `types` and `properties`, a filter of the capture; empty for all."""
    types: Sequence[str]
    properties: Sequence[str]
    service_url: str

    @property
    def sends_to_kafka(self) -> bool:
        return self.capturing and bool(self.bootstrap_servers)


def neo4j_version(database: Database) -> str:
    [version] = database.column(
        "CALL dbms.components() YIELD name, versions WHERE name = 'Neo4j Kernel' RETURN versions[0]"
    )
    return str(version)


def is_about_database(error: StocError) -> bool:
    """Whether the server took the login, and only the database is missing or stopped."""
    cause = error.__cause__
    return isinstance(cause, Neo4jError) and str(cause.code).endswith(
        (".DatabaseNotFound", ".DatabaseUnavailable")
    )


def read_settings(database: Database, *prefixes: str) -> dict[str, str] | None:
    """The settings whose names start so. None if this user may not see any."""
    try:
        rows = database.rows("SHOW SETTINGS YIELD name, value")
    except UnreachableError:
        raise
    except ServerError:
        return None
    return (
        {name: value or "" for name, value in rows if name.startswith(prefixes)} if rows else None
    )


def read_capture_report(database: Database) -> CaptureReport:
    """The plugin answers this without the service."""
    return CaptureReport(
        **call_plugin(
            database,
            "CALL stoc.capture.position() YIELD version, capturing, stream, topic, "
            "bootstrapServers AS bootstrap_servers, backlog, problem, labels, types, properties, "
            "serviceUrl AS service_url RETURN *",
        )
    )


def call_service(database: Database, seconds: float) -> None:
    """Have the plugin ask the service for its status. Raises what it says if that fails."""
    status = call_plugin(database, "CALL stoc.status({timeout: $seconds})", seconds=seconds)
    if status["source"] is None:  # with a problem of its own, the plugin answers all the same
        raise ServerError(status["problem"])
