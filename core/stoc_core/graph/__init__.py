"""The mutable attributed multigraph, and the forms in which sources hand it over."""
