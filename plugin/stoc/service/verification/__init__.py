"""Comparing a running service with Neo4j while both go on changing."""
