"""Where labels go: to Neo4j, or into a table."""
