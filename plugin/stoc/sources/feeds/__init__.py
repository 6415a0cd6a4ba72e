"""Changes to the graph, in order, and how far they have been applied."""
