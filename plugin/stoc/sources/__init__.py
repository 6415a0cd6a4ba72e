"""Where the graph comes from: a snapshot of Neo4j or of files, and a feed of later changes."""
