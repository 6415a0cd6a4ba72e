"""How to reach Neo4j. Kept light, since reading a configuration imports it."""

import re
from pathlib import Path
from typing import Self

from pydantic import Field, SecretStr, model_validator

from stoc_core.runtime.settings import Settings


class Neo4jSettings(Settings):
    """The `[neo4j]` table of the configuration."""

    uri: str = "bolt://localhost:7687"
    user: str = "neo4j"
    password: SecretStr = SecretStr("")
    """Empty for a server that has authentication turned off."""
    database: str = "neo4j"
    create_indexes: bool = True
    """Whether to create the indexes that finding nodes by key needs."""
    refresh_seconds: float | None = Field(default=None, gt=0, strict=True)
    """With neither the plugin nor Kafka, the pause between two reads of the graph."""
    ssl_cafile: Path | None = None
    """The authorities to trust. By default, the system's."""

    @model_validator(mode="after")
    def _authority_is_used(self) -> Self:
        """An authority that is silently unused would leave a connection open that seems secured."""
        if self.ssl_cafile and not self.uri.startswith(("bolt+s://", "neo4j+s://")):
            raise ValueError("ssl_cafile needs a uri that starts with bolt+s:// or neo4j+s://.")
        return self


def is_aura(uri: str) -> bool:
    """Whether it is the address of Neo4j's hosted service, which takes no plugin."""
    return bool(re.search(r"\.neo4j\.io(:\d+)?/?$", uri))


def refusal_of_release(release: str) -> str | None:
    """What to tell the user of this Neo4j, unless it is supported."""
    if tuple(map(int, re.findall(r"[0-9]+", release)[:2])) < (5, 26):
        return f"Neo4j {release} is not supported. Upgrade to 5.26 or a later release."
    return None
