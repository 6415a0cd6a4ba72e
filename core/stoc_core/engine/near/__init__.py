"""The members that belong with some nodes, found within a bounded part of the graph."""
