"""Notices a partition that tells little, and finds the option that would change it."""

import json
import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from stoc.queries.distance_sample import telling_values
from stoc_core.distance.space import Space
from stoc_core.engine.labeling import Labeling
from stoc_core.graph.graph import Graph
from stoc_core.methods.blend.options import BlendOptions
from stoc_core.methods.components.options import ComponentsOptions
from stoc_core.methods.modularity.options import ModularityOptions

FEWEST_MEMBERS = 20
GIANT = 0.8
MOST = 0.5

Options = dict[str, Any]


class Advice(NamedTuple):
    problem: str
    options: Options
    """What to try, on top of the options of this run. Empty if none would help."""


def advise(labeling: Labeling) -> list[Advice]:
    """At most one, since the cure of one fault changes the others."""
    options, sizes = labeling.options, labeling.communities.sizes
    members = labeling.space.graph.member_count
    if members < FEWEST_MEMBERS or getattr(options, "communities", None) in (1, members):
        return []
    if not labeling.space.graph.edge_count and not labeling.space.attributes:
        return [Advice("The graph has neither edges nor attributes to group its members by.", {})]
    giant, alone = sizes.max() / members, (sizes == 1).sum() / members
    unlabelled = sizes[sizes < options.min_size].sum() / members
    if giant > GIANT:
        problem = f"{_share(giant)} of the members are in one community."
        return [Advice(problem, _to_split(labeling))]
    if isinstance(options, ComponentsOptions) and options.min_size > 1 and unlabelled < 1:
        return []  # rings are meant to be rare
    if alone > MOST:
        problem = f"{_share(alone)} of the members are alone in their community."
        if not labeling.space.graph.edge_count:
            problem += " The graph has no edges."
        return [Advice(problem, _to_join(labeling))]
    if unlabelled > MOST:
        ranked = np.sort(sizes[sizes > 0])
        fitting = ranked[np.searchsorted(ranked.cumsum(), members / 4)]
        problem = f"{_share(unlabelled)} of the members have no label, as their groups are small."
        return [Advice(problem, {"min_size": int(fitting)})]
    return []


def spelled(value: Any) -> str:
    """An option's value as `--set` takes it."""
    return value if isinstance(value, str) else json.dumps(value)


def _share(share: float) -> str:
    return f"{math.floor(100 * share)}%"


def _to_split(labeling: Labeling) -> Options:
    options, graph = labeling.options, labeling.space.graph
    if isinstance(options, BlendOptions):
        if isinstance(options.resolution, float) and options.resolution < 1:
            return {"resolution": 1}
        return {"max_size": graph.member_count // 2}
    if isinstance(options, ModularityOptions):
        return {"resolution": max(2 * options.resolution, 1)}
    if options.weight_floor:
        return {"threshold": 2 * options.weight_floor}
    if isinstance(options, ComponentsOptions):
        limit = _parting_degree(graph, options.max_degree)
        return (
            {"max_degree": limit, "min_size": max(options.min_size, 2)}
            if limit
            else {"method": "blend"}
        )
    if options.method == "stoc":
        return _for_stoc(labeling.space)
    if getattr(options, "as_published", False):
        return {"as_published": False}
    count = max(4 * labeling.communities.count, 8)
    if hasattr(options, "communities") and count <= graph.member_count * MOST:
        return {"communities": count}
    return {"method": "blend"}


def _to_join(labeling: Labeling) -> Options:
    options, space = labeling.options, labeling.space
    graph, has_attributes = space.graph, bool(space.attributes)
    is_unlinked = (graph.links.adjacency.degrees[graph.members()] == 0).mean() > MOST
    if (getattr(options, "communities", None) or 0) > graph.member_count * MOST:
        return {"communities": math.isqrt(graph.member_count)}
    if options.weight_floor:
        return {"threshold": options.weight_floor / 2}
    if isinstance(options, ModularityOptions) and options.resolution > 1:
        return {"resolution": 1}
    if isinstance(options, ComponentsOptions) and graph.edge_count:
        if labeling.communities.sizes.max() > 1:
            return {"min_size": 2}
        limit = options.max_degree and _parting_degree(graph, None)
        return {"max_degree": limit, "min_size": 2} if limit else {}
    if is_unlinked and not has_attributes:
        return {}
    if isinstance(options, BlendOptions):
        if options.max_size and options.max_size <= 2:
            return {"max_size": None}
        if is_unlinked:
            return {"attribute_weight": 1} | ({"connected": False} if options.connected else {})
        return {"resolution": 1} if labeling.learned and labeling.learned.resolution != 1 else {}
    if options.method == "stoc":
        return {"mode": "sc"} if is_unlinked and space.tuned.mode != "sc" else _for_stoc(space)
    if getattr(options, "as_published", False):
        return {"as_published": False}
    return {"method": "blend"} | ({"attribute_weight": 1} if is_unlinked else {})


def _for_stoc(space: Space) -> Options:
    if not (found := telling_values(space)):
        return {"method": "blend"}
    tau, hops = found
    return {"tau": tau} if space.tuned.mode == "sc" else {"tau": tau, "hops": hops}


def _parting_degree(graph: Graph, limit: int | None) -> int | None:
    """A high `max_degree` under which no component holds most members, if there is one."""
    if graph.member_count == graph.node_count:
        return None
    ends = graph.links.arrays.ends[graph.links.rows()]
    shape = graph.capacity, graph.capacity
    links = sparse.csr_array((np.ones(len(ends), bool), tuple(ends.T)), shape)
    degrees = np.where(graph.is_member, 0, np.diff((links + links.T).indptr))
    limit = min(limit or graph.node_count, int(degrees.max()))
    while limit >= 2:
        kept = np.flatnonzero(degrees <= limit)
        _, components = connected_components(links[kept][:, kept], directed=False)
        if np.bincount(components[graph.is_member[kept]]).max() <= MOST * graph.member_count:
            return limit
        limit //= 2
    return None
