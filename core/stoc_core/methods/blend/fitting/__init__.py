"""A run over the whole graph, which learns what counts and at which scale communities lie."""
