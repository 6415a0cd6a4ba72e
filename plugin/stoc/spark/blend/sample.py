"""A miniature of the graph, on which the driver fits the model as one machine would.

Nodes drawn one by one would have next to no links among them. So they are drawn with the groups
that the links give. An edge that leaves the sample is joined to one that enters it: in the group
that it leads to, if that is there. This keeps degrees, types, and how many edges stay in a group.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from stoc.spark.blend.descent import Sampling, result_in
from stoc.spark.blend.level import Level, Vertices
from stoc.spark.blend.names import lots, paired, positions_of
from stoc.spark.blend.packing import chained, taken
from stoc.spark.graph import BlockGraph, Layout, LinkDetails, Links, Nodes, Rows
from stoc.spark.job import Job, Mail
from stoc.spark.records import DRIVER, Inbox, Outbox, joined
from stoc_core.graph.graph import Graph
from stoc_core.graph.tables import EdgeTable
from stoc_core.leiden.objective import MEMBERS, VOLUME
from stoc_core.storage.arrays import NONE, Bools, Floats, Ints, Longs, indices_of

_MARGIN = 1.25
"""A graph a little larger than the sample is better taken whole."""
_NODES_A_MEMBER, _EDGES_A_MEMBER = 4, 20
"""For each member of `sample_size`, the most that a sample may have."""
_NODES_A_HUB = 8


class Drawn(NamedTuple):
    """Nodes with links, rising."""

    nodes: Longs
    groups: Longs
    is_drawn: Bools
    """The others are there for their many links, which may be all that ties their neighbours."""


class HubGroups(NamedTuple):
    """Of the own among the layout's hubs."""

    nodes: Longs
    groups: Longs


class Ends(NamedTuple):
    """The ends of edges that lie in the sample."""

    near: Ints
    """Positions in the sample."""
    far: Longs
    far_groups: Longs
    types: Ints
    weights: Floats
    is_source: Bools


def sampling_of(graph: BlockGraph, nodes: Level, sample_size: int, seed: int) -> Sampling:
    """Where rows are wide, the graph's own sample shows how many the driver can afford."""
    linked = nodes.size.linked
    shares = (
        _MARGIN * len(graph.sample.numbers) / max(nodes.size.totals[0, MEMBERS], 1),
        _NODES_A_MEMBER * sample_size / max(linked, 1),
        _EDGES_A_MEMBER * sample_size / max(graph.layout.edge_count, 1),
    )
    rate = float(min(*shares, 1))
    return Sampling(rate, rate * linked, seed)


def miniature(job: Job, graph: BlockGraph, nodes: Level, result: Mail, sampling: Sampling) -> Graph:
    layout, vertices = graph.layout, nodes.mail.only(Vertices)
    heavy = nodes.size.totals[0, VOLUME] * _NODES_A_HUB / max(sampling.nodes, 1)
    reports = job.inbox(job.step(partial(_draw, layout, sampling, heavy), vertices, result))
    drawn = chained(reports.all(Drawn))
    hub_groups = joined((each.groups for each in reports.each(HubGroups)), np.int64)

    unlinked = layout.member_count - nodes.size.totals[0, MEMBERS]
    rate = min(_MARGIN * len(graph.sample.numbers) / max(unlinked, 1), sampling.rate)
    work = partial(_report, layout, sampling, rate, drawn, hub_groups)
    links = graph.links
    reports = job.inbox(job.step(work, links, vertices, result, graph.rows.only(Rows)))
    rows = Rows.join(reports.all(Rows))
    ends = chained(reports.all(Ends))
    ends = taken(ends, np.lexsort((ends.is_source, ends.weights, ends.types, ends.far, ends.near)))
    edges, targets = _edges(drawn, ends, sampling.seed)
    places = np.searchsorted(rows.numbers, drawn.nodes).astype(np.int32)
    table = EdgeTable(
        places[edges.near], places[targets], layout.type_names, edges.types, edges.weights
    )
    return layout.graph_of(rows, table)


def _draw(layout: Layout, sampling: Sampling, heavy: float, block: int, inbox: Inbox) -> Outbox:
    vertices, result = inbox.one(Vertices), result_in(inbox)
    names, is_heavy = vertices.names, vertices.column(VOLUME) >= heavy
    is_heavy[vertices.twins] = True
    is_heavy &= sampling.rate < 1
    is_drawn = (sampling.decided(vertices, result.chances) > 0) & ~is_heavy
    kept = (is_drawn | is_heavy) & (names < layout.node_count)
    yield DRIVER, Drawn(names[kept], result.groups[kept], is_drawn[kept])
    is_hub = np.isin(names, layout.hubs)
    yield DRIVER, HubGroups(names[is_hub], result.groups[is_hub])


def _report(
    layout: Layout,
    sampling: Sampling,
    isolated_rate: float,
    drawn: Drawn,
    hub_groups: Longs,
    block: int,
    inbox: Inbox,
) -> Outbox:
    """An end is reported by the list of the far node, since that knows the far group."""
    links, details = inbox.one(Links), inbox.one(LinkDetails)
    rows, nodes = inbox.one(Rows), layout.listed(block).astype(np.int64)
    own = nodes[: len(rows.numbers)]
    vertices, places = (
        positions_of(own, inbox.one(Vertices).names),
        positions_of(nodes, drawn.nodes),
    )
    is_isolated = (vertices == NONE) & inbox.one(Nodes).is_member
    is_isolated &= lots(own, sampling.seed) < isolated_rate
    yield DRIVER, rows.take(indices_of(is_isolated | (places[: len(own)] != NONE)))

    near = positions_of(links.neighbours.astype(np.int64), drawn.nodes)
    entries = np.flatnonzero(near != NONE)
    near, lists = near[entries], np.searchsorted(links.offsets, entries, "right") - 1
    # A node that is there for its links keeps those to drawn nodes, and a share of the others.
    far, is_far_drawn = nodes[lists], np.append(drawn.is_drawn, False)[places[lists]]
    pairs = paired(np.minimum(far, drawn.nodes[near]), np.maximum(far, drawn.nodes[near]))
    is_shared = (places[lists] != NONE) & (lots(pairs, sampling.seed) < sampling.rate)
    groups = np.append(np.append(result_in(inbox).groups, NONE)[vertices], hub_groups)
    types, weights, is_target, _ = taken(details, entries)
    ends = Ends(near, far, groups[lists], types, weights, ~is_target)
    yield DRIVER, taken(ends, drawn.is_drawn[near] | is_far_drawn | is_shared)


def _edges(drawn: Drawn, ends: Ends, seed: int) -> tuple[Ends, Ints]:
    """The sources' ends, and a target for each."""
    targets = positions_of(ends.far, drawn.nodes)
    is_loose, present = targets == NONE, drawn.groups[drawn.is_drawn]
    far_groups = np.where(np.isin(ends.far_groups, present), ends.far_groups, NONE)
    near_groups = np.where(far_groups == NONE, NONE, drawn.groups[ends.near])
    types = ends.types.astype(np.int64)
    leaving, entering = (
        indices_of(is_loose & ends.is_source),
        indices_of(is_loose & ~ends.is_source),
    )
    wanted = paired(paired(near_groups, far_groups), types)[leaving]
    offered = paired(paired(far_groups, near_groups), types)[entering]

    order = np.argsort(offered, kind="stable")
    first, last = (np.searchsorted(offered[order], wanted, side) for side in ("left", "right"))
    chosen = first + (lots(leaving.astype(np.int64), seed) * (last - first)).astype(np.int64)
    targets[leaving[first < last]] = ends.near[entering[order[chosen[first < last]]]]
    is_edge = ends.is_source & (targets != NONE)
    return taken(ends, is_edge), targets[is_edge]
