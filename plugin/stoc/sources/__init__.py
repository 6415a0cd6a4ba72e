"""Where the graph comes from: Neo4j or files."""
