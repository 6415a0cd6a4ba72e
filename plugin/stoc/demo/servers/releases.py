"""The server releases that run from their Maven artifacts."""

from dataclasses import dataclass

LTS = "5.26.30"
CURRENT = "2026.08.1"


@dataclass(frozen=True)
class Release:
    product: str
    version: str
    java: int
    """The oldest Java that runs it."""
    artifacts: tuple[str, ...]
    """Maven coordinates, as `group:artifact:version`."""

    def __str__(self) -> str:
        return f"{self.product} {self.version}"


KAFKA = Release(
    "Kafka", "4.4.0", 17, ("org.apache.kafka:kafka_2.13:4.4.0", "org.slf4j:slf4j-simple:1.7.36")
)


def is_calendar_version(version: str) -> bool:
    """Whether this Neo4j is named for its year, as those after 5.26 are."""
    return not version.startswith("5.")


def neo4j_release(version: str) -> Release:
    java = 21 if is_calendar_version(version) else 17
    return Release("Neo4j", version, java, (f"org.neo4j:neo4j:{version}",))
