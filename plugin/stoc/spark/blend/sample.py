"""A miniature of the graph, on which the driver fits the model as one machine would.

Nodes drawn one by one would have next to no links among them. So they are drawn in pieces of the
groups that the links give. An edge that leaves the sample is led to a stand-in for its far end: a
node of the same group, which has lost an edge of the same type. This keeps degrees and types, and
how the groups are linked. Where groups have no natural pieces, most edges need a stand-in, and that
would hide how links follow attributes. It must then have similar values too.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from stoc.spark.blend.cells import Cells
from stoc.spark.blend.descent import Sampling, result_in
from stoc.spark.blend.level import Level, Vertices
from stoc.spark.blend.names import lots, paired, positions_of
from stoc.spark.blend.packing import chained, taken
from stoc.spark.graph import BlockGraph, Layout, LinkDetails, Links, Nodes, Rows
from stoc.spark.job import Job, Mail
from stoc.spark.records import DRIVER, Inbox, Outbox
from stoc_core.graph.graph import Graph
from stoc_core.graph.tables import EdgeTable
from stoc_core.leiden.objective import MEMBERS, VOLUME
from stoc_core.storage.arrays import NONE, Bools, Floats, Ints, Longs, indices_of, unique

_MARGIN = 1.25
"""A graph a little larger than the sample is better taken whole."""
_NODES_A_MEMBER, _EDGES_A_MEMBER = 4, 20
"""For each member of `sample_size`, the most that a sample may have."""
_NODES_A_HUB = 8
_TORN = 0.4
"""If this share of the edges within groups leaves the sample, stand-ins need similar values."""


class Drawn(NamedTuple):
    """Nodes with links, rising."""

    nodes: Longs
    groups: Longs
    is_drawn: Bools
    """The others are there for their many links, which may be all that ties their neighbours."""


class OfHubs(NamedTuple):
    """For each own node among the layout's hubs, whose lists are in all blocks."""

    values: Longs


class Miniature(NamedTuple):
    graph: Graph
    is_torn: bool


class Ends(NamedTuple):
    """The ends of edges that lie in the sample."""

    near: Ints
    """Positions in the sample."""
    far: Longs
    far_groups: Longs
    far_cells: Longs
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


def miniature(
    job: Job, graph: BlockGraph, nodes: Level, result: Mail, sampling: Sampling
) -> Miniature:
    layout, vertices = graph.layout, nodes.mail.only(Vertices)
    heavy = nodes.size.totals[0, VOLUME] * _NODES_A_HUB / max(sampling.nodes, 1)
    reports = job.inbox(job.step(partial(_draw, layout, sampling, heavy), vertices, result))
    drawn, hub_groups = chained(reports.all(Drawn)), chained(reports.all(OfHubs)).values
    unlinked = layout.member_count - nodes.size.totals[0, MEMBERS]
    isolated_rate = min(_MARGIN * len(graph.sample.numbers) / max(unlinked, 1), sampling.rate)

    def fetched(cells: Cells | None) -> tuple[Rows, Ends]:
        work = partial(_report, layout, sampling, isolated_rate, drawn, hub_groups, cells)
        reports = job.inbox(job.step(work, graph.links, vertices, result, graph.rows.only(Rows)))
        ends = chained(reports.all(Ends))
        hubs = positions_of(ends.far, layout.hubs.astype(np.int64))
        ends.far_cells[hubs != NONE] = chained(reports.all(OfHubs)).values[hubs[hubs != NONE]]
        order = np.lexsort((ends.is_source, ends.weights, ends.types, ends.far, ends.near))
        return Rows.join(reports.all(Rows)), taken(ends, order)

    (rows, ends), own_cells = fetched(None), np.zeros_like(drawn.nodes)
    places = np.searchsorted(rows.numbers, drawn.nodes).astype(np.int32)
    if cells := Cells.fit(layout, rows) if _is_torn(drawn, ends) else None:
        ends, own_cells = fetched(cells)[1], cells.of(layout, rows)[places]
    edges, targets = _edges(drawn, own_cells, ends, sampling.seed)
    table = EdgeTable(
        places[edges.near], places[targets], layout.type_names, edges.types, edges.weights
    )
    return Miniature(layout.graph_of(rows, table), cells is not None)


def _is_torn(drawn: Drawn, ends: Ends) -> bool:
    inside = ends.far[drawn.groups[ends.near] == ends.far_groups]
    return bool(np.count_nonzero(positions_of(inside, drawn.nodes) == NONE) > _TORN * len(inside))


def _draw(layout: Layout, sampling: Sampling, heavy: float, block: int, inbox: Inbox) -> Outbox:
    vertices, result = inbox.one(Vertices), result_in(inbox)
    names, is_heavy = vertices.names, vertices.column(VOLUME) >= heavy
    is_heavy[vertices.twins] = True
    is_heavy &= sampling.rate < 1
    is_drawn = (sampling.decided(vertices, result.chances) > 0) & ~is_heavy
    kept = (is_drawn | is_heavy) & (names < layout.node_count)
    yield DRIVER, Drawn(names[kept], result.groups[kept], is_drawn[kept])
    yield DRIVER, OfHubs(result.groups[np.isin(names, layout.hubs)])


def _report(
    layout: Layout,
    sampling: Sampling,
    isolated_rate: float,
    drawn: Drawn,
    hub_groups: Longs,
    cells: Cells | None,
    block: int,
    inbox: Inbox,
) -> Outbox:
    """An end is reported by the list of the far node, since that knows the far group."""
    links, details = inbox.one(Links), inbox.one(LinkDetails)
    rows, nodes = inbox.one(Rows), layout.listed(block).astype(np.int64)
    own = nodes[: len(rows.numbers)]
    vertices = positions_of(own, inbox.one(Vertices).names)
    places = positions_of(nodes, drawn.nodes)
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
    far_cells, own_hubs = np.zeros_like(nodes), np.flatnonzero(np.isin(own, layout.hubs))
    if cells:
        needed = unique(lists[lists < len(own)], own_hubs)
        far_cells[needed] = cells.of(layout, rows.take(needed))
    yield DRIVER, OfHubs(far_cells[own_hubs])
    ends = Ends(near, far, groups[lists], far_cells[lists], types, weights, ~is_target)
    yield DRIVER, taken(ends, drawn.is_drawn[near] | is_far_drawn | is_shared)


def _edges(drawn: Drawn, cells: Longs, ends: Ends, seed: int) -> tuple[Ends, Ints]:
    """The sources' ends, and a target for each."""
    targets = positions_of(ends.far, drawn.nodes)
    entering, types = indices_of((targets == NONE) & ~ends.is_source), ends.types.astype(np.int64)
    near, far, anywhere = drawn.groups[ends.near], ends.far_groups, np.zeros_like(types)
    alike = paired(far, ends.far_cells), paired(near, cells[ends.near])
    for wanted, offered in alike, (far, near), (anywhere, anywhere):
        leaving = indices_of((targets == NONE) & ends.is_source)
        wanted, offered = paired(wanted, types)[leaving], paired(offered, types)[entering]
        order = np.argsort(offered, kind="stable")
        first, last = (np.searchsorted(offered[order], wanted, side) for side in ("left", "right"))
        chosen = first + (lots(leaving.astype(np.int64), seed) * (last - first)).astype(np.int64)
        targets[leaving[first < last]] = ends.near[entering[order[chosen[first < last]]]]
    is_edge = ends.is_source & (targets != NONE)
    return taken(ends, is_edge), targets[is_edge]
