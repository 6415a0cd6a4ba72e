"""`leiden` and `louvain`: modularity on the links as they are given, and nothing else."""
