"""Whether a service can read changes straight from the plugin, and if not, why."""

from typing import Literal, NamedTuple

from pydantic import SecretStr

from stoc_core.errors import ServerError, UnreachableError
from stoc_cypher.capture import Ring, has_plugin, has_ring, read_position
from stoc_cypher.database import Database

_INSTALL = "Run `stoc plugin install`, and restart Neo4j."


class Unavailable(NamedTuple):
    kind: Literal["absent", "outdated", "off", "denied"]
    """`denied` says that the plugin captures, but does not let this user or token read."""
    text: str
    """The cause and the cure."""


def why_no_direct_feed(database: Database, token: SecretStr | None = None) -> Unavailable | None:
    """None if it is available. `token` is that under [http]."""
    if not has_plugin(database):
        return Unavailable("absent", f"Neo4j has no stoc plugin. {_INSTALL}")
    try:
        position = read_position(database)
    except UnreachableError:
        raise
    except ServerError as error:  # it serves another database, or did not start
        return Unavailable("off", str(error))
    if position and not has_ring(database):
        cause = "The plugin in Neo4j is too old for the direct feed, or the allowlist hides it."
        return Unavailable("outdated", f"{cause} {_INSTALL}")
    try:
        Ring(database, token).end()
    except UnreachableError:
        raise
    except ServerError as error:
        return Unavailable("denied" if position and position.capturing else "off", str(error))
    return None
