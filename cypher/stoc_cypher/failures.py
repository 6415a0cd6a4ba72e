"""What the driver's errors mean to a user."""

import re

from neo4j.exceptions import (
    AuthError,
    ConfigurationError,
    ConnectionPoolError,
    DriverError,
    Neo4jError,
    ServiceUnavailable,
    SessionExpired,
)

from stoc_core.errors import InputError, ServerError, StocError, UnreachableError
from stoc_cypher.settings import Neo4jSettings

DRIVER_ERRORS = (DriverError, Neo4jError)

_DELETED_MEANWHILE = "Neo.ClientError.Statement.EntityNotFound"
_TERMINATED = (".Terminated", ".LockClientStopped", ".TransactionTimedOutClientConfiguration")
_NOT_THE_WRITER = (".NotALeader", ".ForbiddenOnReadOnlyDatabase")
_CREDENTIALS_IN_URI = re.compile(r"(?:(?<=://)|^(?!.*://)).*@")


def is_conflict(error: Exception) -> bool:
    """Whether the server is there, but busy or in the way of another transaction."""
    return isinstance(error, Neo4jError) and (
        error.is_retryable() or error.code == _DELETED_MEANWHILE
    )


def is_disconnection(error: Exception) -> bool:
    return isinstance(error, ServiceUnavailable | SessionExpired | ConnectionPoolError)


def is_termination(error: BaseException | None) -> bool:
    return isinstance(error, Neo4jError) and str(error.code).endswith(_TERMINATED)


def is_misrouted(error: Exception, settings: Neo4jSettings) -> bool:
    """Whether a write went to a server that takes none, and a retry would go there again."""
    is_refused = isinstance(error, Neo4jError) and str(error.code).endswith(_NOT_THE_WRITER)
    return is_refused and routing_cure(settings.uri) is not None


def routing_cure(uri: str) -> str | None:
    """None if the driver finds a cluster's leader from this address."""
    if not uri.lower().startswith("bolt"):
        return None
    return f"Set neo4j.uri to neo4j{_CREDENTIALS_IN_URI.sub('', uri)[4:]}, which finds the leader."


def explain(error: Exception, settings: Neo4jSettings) -> StocError:
    uri = _CREDENTIALS_IN_URI.sub("", settings.uri)
    reason = _reason(error)
    if isinstance(error, ConfigurationError | ValueError):
        return InputError(
            f"Cannot use {uri!r} as the address of Neo4j. Write neo4j.uri like "
            "bolt://localhost:7687, with no user or password in it."
        )
    if is_disconnection(error):
        return UnreachableError(
            f"Cannot reach Neo4j at {uri}: {reason}. Check that it runs, and that neo4j.uri "
            "names its Bolt port."
        )
    if is_misrouted(error, settings):
        return ServerError(
            f"Neo4j at {uri} takes no writes: {reason}. Unless the database is read-only, this "
            f"server is a follower in a cluster. {routing_cure(uri)}"
        )
    if is_conflict(error):
        return UnreachableError(f"Neo4j at {uri} is too busy: {reason}. Try again later.")
    return ServerError(f"Neo4j at {uri} {_refusal(error, settings, reason)}")


def _refusal(error: Exception, settings: Neo4jSettings, reason: str) -> str:
    code = str(error.code).rpartition(".")[2] if isinstance(error, Neo4jError) else ""
    user, database = repr(settings.user), repr(settings.database)
    if code == "CredentialsExpired":
        return f"wants a new password for user {user}. Change it there, then in neo4j.password."
    if isinstance(error, AuthError) or code == "AuthenticationRateLimit":
        return f"refused the password of user {user}. Check neo4j.user and neo4j.password."
    if code == "DatabaseNotFound":
        return f"has no database {database}. Check neo4j.database."
    if code == "Forbidden":
        return f"denied user {user} a right: {reason}. Grant it, or use another user."
    return f"refused a request on database {database}: {reason}."


def _reason(error: Exception) -> str:
    """The first line of a server's message, or what the operating system said of a socket."""
    text = str(error.message if isinstance(error, Neo4jError) else error)
    if socket_fault := re.search(r"\[(?:Errno|WinError) -?\d+\] ([^)\n]+)", text):
        return socket_fault[1]
    lines = text.strip().splitlines() or [type(error).__name__]
    return lines[-1 if is_disconnection(error) else 0][:300].rstrip(".")
