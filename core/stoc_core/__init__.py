"""The engine: graph, distances, methods, community ids and metrics, all over flat arrays."""
