"""A node for each community, with relationships to its members and its parent."""
