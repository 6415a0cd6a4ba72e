"""A miniature of the graph, on which the driver fits the model as one machine would.

Nodes drawn one by one would have next to no links among them. So they are drawn in pieces of the
groups that the links give. An edge that leaves the sample is led to a stand-in for its far end: a
node of the same group, which has lost an edge of the same type. This keeps degrees and types, and
how the groups are linked. A stand-in has similar values too, or the sample would hide how links
follow attributes: within groups that have no natural pieces, and towards groups that it lacks.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from stoc.spark.blend.descent import Sampling, result_in
from stoc.spark.blend.level import Level, Vertices
from stoc.spark.blend.likeness import first_projection, most_alike
from stoc.spark.blend.names import lots, paired, positions_of
from stoc.spark.blend.packing import chained, taken
from stoc.spark.blend.profiles import projected
from stoc.spark.graph import BlockGraph, Layout, LinkDetails, Links, Nodes, Rows
from stoc.spark.job import Job, Mail
from stoc.spark.records import DRIVER, Inbox, Outbox
from stoc_core.graph.graph import Graph
from stoc_core.graph.tables import EdgeTable
from stoc_core.leiden.objective import MEMBERS, VOLUME
from stoc_core.methods.blend.profiles import ByteProfiles
from stoc_core.storage.arrays import NONE, Bools, Floats, Ints, Longs, Tree, indices_of, unique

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


class OfHubs(NamedTuple):
    """For each own node among the layout's hubs, whose lists are in all blocks."""

    groups: Longs


class Described(NamedTuple):
    """The drawn nodes, and those that their edges lead to."""

    nodes: Longs
    profiles: ByteProfiles


class Miniature(NamedTuple):
    graph: Graph
    is_partial: bool
    made_up: Ints
    """The two slots of each edge that leads to a stand-in."""
    guessed: float
    """The share of all edges for whose stand-in there were no values to go by."""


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


def miniature(
    job: Job, graph: BlockGraph, nodes: Level, result: Mail, sampling: Sampling
) -> Miniature:
    layout, vertices = graph.layout, nodes.mail.only(Vertices)
    heavy = nodes.size.totals[0, VOLUME] * _NODES_A_HUB / max(sampling.nodes, 1)
    reports = job.inbox(job.step(partial(_draw, layout, sampling, heavy), vertices, result))
    drawn, hub_groups = chained(reports.all(Drawn)), chained(reports.all(OfHubs)).groups
    unlinked = layout.member_count - nodes.size.totals[0, MEMBERS]
    isolated_rate = min(_MARGIN * len(graph.sample.numbers) / max(unlinked, 1), sampling.rate)
    work = partial(_report, layout, sampling, isolated_rate, drawn, hub_groups)
    reports = job.inbox(job.step(work, graph.links, vertices, result, graph.rows.only(Rows)))
    rows, ends = Rows.join(reports.all(Rows)), chained(reports.all(Ends))
    ends = taken(ends, np.lexsort((ends.is_source, ends.weights, ends.types, ends.far, ends.near)))
    places = np.searchsorted(rows.numbers, drawn.nodes).astype(np.int32)

    targets, guessed = positions_of(ends.far, drawn.nodes), 0.0
    if len(leaving := indices_of(ends.is_source & (targets == NONE))):
        is_true = ends.is_source & (targets != NONE)
        links = places[np.stack([ends.near[is_true], targets[is_true]], axis=1)]
        profiles, far = _profiles(job, graph, drawn, rows, links, ends.far[leaving])
        entering = taken(ends, ~ends.is_source & (targets == NONE))
        targets[leaving] = _stand_ins(
            drawn, taken(ends, leaving), entering, profiles, far, sampling
        )
        has_values = np.asarray(profiles.any(axis=1))
        are_known = has_values[ends.near[leaving]] & has_values[far]
        guessed = float(np.count_nonzero(~are_known) / np.count_nonzero(ends.is_source))
    leaving = leaving[targets[leaving] != NONE]
    made_up = places[np.stack([ends.near[leaving], targets[leaving]], axis=1)]
    is_edge = ends.is_source & (targets != NONE)
    edges, targets = taken(ends, is_edge), targets[is_edge]
    table = EdgeTable(
        places[edges.near], places[targets], layout.type_names, edges.types, edges.weights
    )
    return Miniature(layout.graph_of(rows, table), sampling.rate < 1, made_up, guessed)


def _profiles(
    job: Job, graph: BlockGraph, drawn: Drawn, rows: Rows, links: Ints, far: Longs
) -> tuple[ByteProfiles, Ints]:
    """Those of the drawn nodes come first. It also returns the row of each `far` node."""
    projection = first_projection(graph.layout, rows, links)
    if not projection.dimensions:
        return np.zeros((len(drawn.nodes), 0), np.int8), np.zeros(len(far), np.int32)
    work = partial(_describe, graph.layout, drawn.nodes, projection.save())
    mail = job.step(work, graph.links.only(Links, LinkDetails), graph.rows.only(Rows))
    nodes, profiles = chained(job.collect(mail, Described))
    theirs = positions_of(far, nodes) + np.int32(len(drawn.nodes))
    return np.concatenate([profiles[positions_of(drawn.nodes, nodes)], profiles]), theirs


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
    ends = Ends(near, far, groups[lists], types, weights, ~is_target)
    yield DRIVER, taken(ends, drawn.is_drawn[near] | is_far_drawn | is_shared)


def _describe(layout: Layout, drawn: Longs, projection: Tree, block: int, inbox: Inbox) -> Outbox:
    links, rows = inbox.one(Links), inbox.one(Rows)
    own = rows.numbers.astype(np.int64)
    is_from_drawn = positions_of(links.neighbours.astype(np.int64), drawn) != NONE
    entries = np.flatnonzero(is_from_drawn & ~inbox.one(LinkDetails).is_outgoing)
    lists = np.searchsorted(links.offsets, entries, "right") - 1
    is_named = (positions_of(own, drawn) != NONE) | np.isin(own, layout.hubs)
    needed = unique(lists[lists < len(own)], np.flatnonzero(is_named)).astype(np.int32)
    yield DRIVER, Described(own[needed], projected(layout, projection, rows, needed))


def _stand_ins(
    drawn: Drawn,
    leaving: Ends,
    entering: Ends,
    profiles: ByteProfiles,
    far: Ints,
    sampling: Sampling,
) -> Ints:
    """A target for each leaving edge: in the group of its far end if possible, or else anywhere."""
    targets = np.full(len(far), NONE, np.int32)
    chances = lots(np.arange(len(far)), sampling.seed)
    in_group = (
        paired(leaving.far_groups, leaving.types.astype(np.int64)),
        paired(drawn.groups[entering.near], entering.types.astype(np.int64)),
    )
    for wanted, offered in in_group, (leaving.types, entering.types):
        left, order = indices_of(targets == NONE), np.argsort(offered, kind="stable")
        runs = [np.searchsorted(offered[order], wanted[left], side) for side in ("left", "right")]
        targets[left] = most_alike(
            profiles,
            leaving.near[left],
            far[left],
            entering.near[order],
            np.stack(runs, axis=1),
            chances[left],
        )
    return targets
