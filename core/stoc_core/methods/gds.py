"""The configuration keys of Neo4j's Graph Data Science library that are not ours too."""

METHODS = "leiden", "louvain", "wcc"

RENAMED = {
    "gamma": "resolution",
    "max_community_size": "max_size",
    "min_community_size": "min_size",
    "min_component_size": "min_size",
    "random_seed": "seed",
}

_THREADS = "the service chooses its threads"
_SEARCH = "the search needs no tuning, and ends when no move gains"
_JOBS = "runs are not tracked as jobs"
WITHOUT_EFFECT = {
    "concurrency": _THREADS,
    "read_concurrency": _THREADS,
    "write_concurrency": _THREADS,
    "max_iterations": _SEARCH,
    "theta": _SEARCH,
    "tolerance": _SEARCH,
    "job_id": _JOBS,
    "log_progress": _JOBS,
    "sudo": "a run that cannot fit in memory is always refused",
    "username": "there is one graph, the service's, for all users",
}
"""With the reason. A run takes them with a warning."""

ONLY_IN_A_RUN = {
    "relationship_weight_property": (
        "Weights belong to the graph: name them as its weight, or with an empty name have none."
    ),
    "include_intermediate_communities": "For levels that last, choose 'blend' with levels.",
    "consecutive_ids": "A first result without seeds is numbered from 0 in any case.",
}
"""With what to do in a labeling, in Python or on the command line."""
