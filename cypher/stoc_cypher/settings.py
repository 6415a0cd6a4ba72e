"""How to reach Neo4j. Kept light, since reading a configuration imports it."""

from pydantic import SecretStr

from stoc_core.settings import Settings


class Neo4jSettings(Settings):
    """The `[neo4j]` table of the configuration."""

    uri: str = "bolt://localhost:7687"
    user: str = "neo4j"
    password: SecretStr = SecretStr("")
    """Empty for a server that has authentication turned off."""
    database: str = "neo4j"
    create_indexes: bool = True
    """Whether to create the indexes that finding nodes by key needs."""
