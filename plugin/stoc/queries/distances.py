"""Answers that need distances, and no communities."""

import math
from typing import Any

from stoc import answers
from stoc.queries.facts import check_counts
from stoc.queries.naming import BY_KEY, Naming
from stoc_core.distance import search
from stoc_core.distance.metric import measure
from stoc_core.distance.space import Space
from stoc_core.errors import InputError
from stoc_core.graph.graph import Graph
from stoc_core.storage.arrays import Ints


def circle(
    space: Space,
    name: str,
    tau: float | None,
    limit: int | None,
    naming: Naming = BY_KEY,
    enough: int | None = None,
) -> answers.Circle:
    """The paper's STo-Query."""
    tau = space.tuned.tau if tau is None else tau
    if not 0 <= tau <= 1:
        raise InputError(f"tau is {tau}, but distances lie between 0 and 1.")
    check_counts(limit=limit)
    node = naming.find(space.graph, name, space.members)
    found = search.around(space, int(node[0]), tau, limit, enough)
    return answers.Circle(tau=tau, size=found.total, **_listed(space.graph, node, found, naming))


def similar(space: Space, name: str, top: int, naming: Naming) -> answers.Similar:
    check_counts(top=top)
    node = naming.find(space.graph, name, space.members)
    found = search.similar(space, int(node[0]), top)
    return answers.Similar(**_listed(space.graph, node, found, naming))


def distance(space: Space, one: str, other: str, naming: Naming) -> answers.Distance:
    nodes = [naming.find(space.graph, name, space.members) for name in (one, other)]
    partitions = space.graph.partitions
    if partitions and partitions.of[nodes[0]] != partitions.of[nodes[1]]:
        raise InputError(
            "The two nodes lie in different partitions, which are never compared. "
            "Ask a labeling without partition_by."
        )
    row = measure(space.metric, *nodes)[0].tolist()
    semantic, topological = (None if math.isnan(half) else half for half in row[1:])
    return answers.Distance(distance=row[0], semantic=semantic, topological=topological)


def _listed(graph: Graph, node: Ints, found: search.Found, naming: Naming) -> dict[str, Any]:
    rows = zip(graph.keys.texts(found.nodes), found.distances.tolist(), strict=True)
    nearby = [answers.Nearby(node=key, distance=distance) for key, distance in rows]
    return {"node": graph.keys.texts(node)[0], "nodes": nearby} | naming.listing(graph, found.nodes)
