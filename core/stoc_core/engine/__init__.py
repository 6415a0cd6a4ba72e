"""A graph with its labelings, from a fresh run through every batch of changes."""
