"""`[graph.where]`: conditions on the properties of nodes and edges, and windows of time."""
