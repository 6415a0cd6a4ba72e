"""What the plugin in Neo4j says of its change capture, and the changes that it holds."""

import hashlib
from collections.abc import Sequence
from typing import Any, NamedTuple

from pydantic import SecretStr

from stoc_core.errors import ServerError, UnreachableError
from stoc_cypher.database import Database

_POSITION = "stoc.capture.position"
_READ = "stoc.capture.read"
_PLUGIN_SPEAKS = "StocException: "


class Position(NamedTuple):
    """Every change that was committed before the question has a number below `next`."""

    stream: str | None
    """None unless `capturing`."""
    next: int
    capturing: bool
    topic: str
    problem: str | None
    labels: Sequence[str]
    """Like `types` and `properties`, a filter of the capture; empty for all."""
    types: Sequence[str]
    properties: Sequence[str]
    backlog: int = 0
    """Changes that wait for Kafka."""
    sends_to_kafka: bool = True


class RingPage(NamedTuple):
    """The changes from number `first` up to `end`."""

    stream: str
    first: int
    end: int
    next: int
    """The number that the next change will get."""
    commits: int
    """How many transactions the changes are from."""
    transaction: str | None
    """The latest one, if no change of it or of an earlier one lies beyond `end`."""
    origin: str | None
    """The last transaction before the stream. None in a cluster, where others commit too."""
    record: bytes


def has_plugin(database: Database) -> bool:
    return _has_procedure(database, _POSITION)


def has_ring(database: Database) -> bool:
    """Release 0.1 of the plugin has none."""
    return _has_procedure(database, _READ)


def read_position(database: Database) -> Position | None:
    """None if Neo4j has no plugin. In a cluster, that of the leader."""
    try:
        row = call_plugin(database, f"CALL {_POSITION}()")
    except ServerError as error:
        if isinstance(error, UnreachableError) or has_plugin(database):
            raise
        return None
    if not row.get("leader", True):  # only a refusal makes the driver look for the new leader
        row = call_plugin(database, f"CALL {_POSITION}({{leader: true}})")
    row["sends_to_kafka"] = row["capturing"] and bool(row["bootstrapServers"])
    return Position(*(row[field] for field in Position._fields))


class Ring:
    """The plugin's latest changes. Reading consumes none, and threads may share it."""

    def __init__(self, database: Database, token: SecretStr | None) -> None:
        self._database = database
        # The token itself would show in Neo4j's query log.
        self._token_hash = token and hashlib.sha256(token.get_secret_value().encode()).hexdigest()

    def end(self) -> RingPage:
        """An empty page, behind all that was committed before the call. It ends all waiting."""
        return self.read(None, 0)

    def read(self, stream: str | None, first: int, seconds: float = 0) -> RingPage:
        """Waits so long for a change. The page starts elsewhere if the ring lacks `first`."""
        options = {"tokenHash": self._token_hash, "wait": seconds}
        call = f"CALL {_READ}($stream, $first, $options)"
        row = call_plugin(self._database, call, stream=stream, first=first, options=options)
        return RingPage(*(row[field] for field in RingPage._fields))


def call_plugin(database: Database, call: str, **parameters: Any) -> dict[str, Any]:
    """The one row, or the plugin's own words for a failure."""
    try:
        [row] = database.rows(call, **parameters)
    except ServerError as error:
        message = str(getattr(error.__cause__, "message", ""))
        if _PLUGIN_SPEAKS in message and not isinstance(error, UnreachableError):
            raise ServerError(message.partition(_PLUGIN_SPEAKS)[2]) from error
        raise
    return dict(zip(row.keys(), row, strict=True))


def _has_procedure(database: Database, name: str) -> bool:
    statement = "SHOW PROCEDURES YIELD name WHERE name = $name RETURN name"
    return bool(database.column(statement, name=name))
