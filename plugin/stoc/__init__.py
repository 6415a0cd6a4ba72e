"""Community detection for Neo4j that uses links and node properties, and stays current."""
