"""From messages to changes that the graph can take: in order, by key, and true of Neo4j."""
