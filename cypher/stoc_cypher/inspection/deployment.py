"""How a database is deployed: on how many servers, with or without CDC, and under which ids."""

from typing import NamedTuple
from urllib.parse import urlsplit

from stoc_core.errors import ServerError, UnreachableError
from stoc_cypher.database import Database
from stoc_cypher.failures import routing_cure
from stoc_cypher.syntax import quote

CDC_CURE = (
    "Set its option txLogEnrichment to FULL, or on Aura its CDC mode, and restart the connector."
)

_SERVERS = (
    "SHOW DATABASES YIELD name, aliases, address, writer, options "
    "WHERE name = $name OR $name IN aliases RETURN address, writer, options.txLogEnrichment"
)


class Deployment(NamedTuple):
    servers: int
    leader: str | None
    """The address that it advertises."""
    cdc_mode: str
    """OFF, DIFF or FULL."""

    def routing_caution(self, uri: str) -> str | None:
        """What is wrong with reaching the database at this address, if anything."""
        if self.servers < 2 or not (cure := routing_cure(uri)):
            return None
        role = (
            "is its leader now, but may be a follower after the next election"
            if self.leader == urlsplit(uri).netloc
            else "may be a follower"
        )
        return (
            f"The database is on {self.servers} servers, and {uri} reaches only one, which "
            f"{role}. A follower gives stale reads and takes no labels. {cure}"
        )


def read_deployment(database: Database) -> Deployment | None:
    """None if this user may not see it."""
    try:
        rows = database.rows(_SERVERS, name=database.settings.database.lower())
    except UnreachableError:
        raise
    except ServerError:
        return None
    if not rows:
        return None
    leader = next((address for address, is_writer, _ in rows if is_writer), None)
    return Deployment(len(rows), leader, next((row[2] for row in rows if row[2]), "OFF").upper())


def has_cdc(database: Database) -> bool:
    """Whether the edition has it at all."""
    return "enterprise" in database.column("CALL dbms.components() YIELD edition RETURN edition")


def element_prefix(database: Database) -> str | None:
    """What the element ids of all nodes begin with. None while there is no node."""
    for element_id in database.column("MATCH (n) RETURN elementId(n) LIMIT 1"):
        return str(element_id).rpartition(":")[0]
    return None


def vector_properties(database: Database, sample: int) -> list[str]:
    """The properties of the type VECTOR, on the first so many nodes of each label."""
    names: set[str] = set()
    for label in database.column("CALL db.labels()"):
        names.update(
            database.column(
                f"MATCH (n:{quote(label)}) WITH n LIMIT $sample UNWIND keys(n) AS name "
                "WITH name WHERE valueType(n[name]) STARTS WITH 'VECTOR' RETURN DISTINCT name",
                sample=sample,
            )
        )
    return sorted(names)
