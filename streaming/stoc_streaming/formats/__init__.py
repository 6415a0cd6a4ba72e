"""The formats in which Neo4j's changes arrive, and their wrappings."""
