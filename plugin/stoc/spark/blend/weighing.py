"""The first level: the nodes that have links, and those weighed as on one machine."""

from functools import partial
from typing import NamedTuple

import numpy as np

from stoc.spark.blend.hubs import Hubs
from stoc.spark.blend.level import (
    Borders,
    Ghosts,
    Level,
    Lists,
    Vertices,
    listed,
    stored,
    vertices_of,
)
from stoc.spark.blend.names import Owners, lots, paired, positions_of
from stoc.spark.blend.packing import Packed, chained, taken
from stoc.spark.graph import BlockGraph, Layout, LinkDetails, Links, Nodes
from stoc.spark.job import Job
from stoc.spark.records import DRIVER, Inbox, Outbox, joined
from stoc_core.leiden.objective import MEMBERS, NODES, PROFILE, VOLUME
from stoc_core.methods.blend.weights import STEPS, curves_for, excess_at, on_curves
from stoc_core.storage.arrays import Floats, Ints, Longs, offsets_of, sums_by, unique

_SAMPLED_EDGES, _SAMPLED_OF_A_TYPE = 2**19, 2**8
_GRAIN = 2**8
"""Weights are multiples of it, so that the sums of a hundred billion edges are still exact."""


class Weighing(NamedTuple):
    hubs: Hubs
    member_hubs: Longs
    curves: Floats
    by_type: Floats
    """A factor for each."""


class Survey(NamedTuple):
    """Of one block's lists."""

    large: Longs
    """The nodes that may be hubs."""
    degrees: Longs
    to_carriers: Longs
    """Entries, for each of them."""
    members: Longs
    """Those of them that are its own, and members."""
    ends_between_carriers: int
    """In the other lists."""
    types: Ints
    """Of a sample of the edges, like the `weights`."""
    weights: Floats


class Edges(NamedTuple):
    """Ends of edges, with the weights that the user gave."""

    sources: Longs
    targets: Longs
    types: Ints
    weights: Floats


class Excess(NamedTuple):
    own: Floats


class GhostExcess(NamedTuple):
    values: Floats


def survey(job: Job, graph: BlockGraph, hub_degree: int, seed: int) -> Weighing:
    layout, parts = graph.layout, []
    if layout.is_weighted or layout.edge_count > hub_degree:
        links = graph.links if layout.is_weighted else graph.links.only(Nodes, Links)
        parts = job.collect(job.step(partial(_survey, layout, hub_degree, seed), links), Survey)
    listed_large = joined((each.large for each in parts), np.int64)
    large, codes = np.unique(listed_large, return_inverse=True)
    degrees = sums_by(codes, joined((each.degrees for each in parts), np.int64))
    hubs = Hubs.among(large, degrees, hub_degree)
    members = joined((each.members for each in parts), np.int64)
    to_carriers = joined((each.to_carriers for each in parts), np.int64)
    ends = int(to_carriers[~np.isin(listed_large, members)].sum())
    curves = curves_for(
        layout.type_counts,
        (ends + sum(each.ends_between_carriers for each in parts)) // 2,
        joined((each.types for each in parts), np.int32),
        joined((each.weights for each in parts), np.float64),
    )
    return Weighing(
        hubs, np.intersect1d(hubs.names, members), curves, np.ones(len(layout.type_names))
    )


def weighed(job: Job, graph: BlockGraph, weighing: Weighing) -> Level:
    layout, inputs = graph.layout, []
    is_plain = not layout.is_weighted and (weighing.by_type == 1).all()
    links = graph.links.only(Nodes, Links) if is_plain else graph.links
    if len(layout.hubs) or len(weighing.hubs.names):
        inputs.append(job.step(partial(_deal_out, layout, weighing.hubs), links))
    mail = job.step(partial(_build, layout, weighing), links, *inputs)
    return Level.pinned(job, 0, job.step(_divide, mail) if layout.is_weighted else mail)


def _survey(layout: Layout, hub_degree: int, seed: int, block: int, inbox: Inbox) -> Outbox:
    nodes, links = inbox.one(Nodes), inbox.one(Links)
    listed_nodes = layout.listed(block).astype(np.int64)
    own, degrees = len(nodes.is_member), np.diff(links.offsets)
    is_large = (degrees > hub_degree) | np.isin(listed_nodes, layout.hubs)
    members = listed_nodes[:own][is_large[:own] & nodes.is_member]
    large, degrees_of_large = listed_nodes[is_large], degrees[is_large]
    found = Survey(
        large, degrees_of_large, 0 * large, members, 0, np.empty(0, np.int32), np.empty(0)
    )
    for details in inbox.each(LinkDetails):
        to_carriers = np.diff(offsets_of(~details.reaches_member)[links.offsets])
        found = found._replace(
            to_carriers=to_carriers[is_large],
            ends_between_carriers=int(to_carriers[:own][~(nodes.is_member | is_large[:own])].sum()),
        )
        rates = np.maximum(
            _SAMPLED_EDGES / layout.edge_count, _SAMPLED_OF_A_TYPE / layout.type_counts.clip(1)
        )
        pairs = paired(np.repeat(listed_nodes, degrees), links.neighbours.astype(np.int64))
        is_drawn = details.is_outgoing & (lots(pairs, seed) < rates[details.types])
        found = found._replace(types=details.types[is_drawn], weights=details.weights[is_drawn])
    yield DRIVER, found


def _edges(layout: Layout, hubs: Hubs, block: int, inbox: Inbox, *, of_hubs: bool) -> Edges:
    """Those in the lists that have to travel, or in the others."""
    links, nodes = inbox.one(Links), layout.listed(block).astype(np.int64)
    degrees, is_hub = np.diff(links.offsets), np.isin(nodes, np.append(layout.hubs, hubs.names))
    kept = np.repeat(is_hub == of_hubs, degrees) if of_hubs or is_hub.any() else slice(None)
    sources, targets = np.repeat(nodes, degrees)[kept], links.neighbours[kept].astype(np.int64)
    types, weights = np.zeros(len(sources), np.int32), np.ones(len(sources))
    for details in inbox.each(LinkDetails):
        types, weights = details.types[kept], details.weights[kept]
    return Edges(*hubs.split(sources, targets), types, weights)


def _deal_out(layout: Layout, hubs: Hubs, block: int, inbox: Inbox) -> Outbox:
    edges = _edges(layout, hubs, block, inbox, of_hubs=True)
    for owner, theirs in Owners(layout.bounds).among(edges.sources):
        yield owner, taken(edges, theirs)


def _build(layout: Layout, weighing: Weighing, block: int, inbox: Inbox) -> Outbox:
    owners, nodes, hubs = Owners(layout.bounds), inbox.one(Nodes), weighing.hubs
    edges = _edges(layout, hubs, block, inbox, of_hubs=False)
    if sent := inbox.all(Edges):
        edges = chained([edges, *sent])
    twins, wholes = hubs.twins()
    is_own = owners.of(twins) == block
    twins, wholes = twins[is_own], wholes[is_own]
    names = unique(twins, edges.sources[np.diff(edges.sources, prepend=-1) != 0])
    sources, multiples = positions_of(edges.sources, names), edges.weights
    if layout.is_weighted:
        multiples = on_curves(weighing.curves, edges.types, edges.weights)
    weights = _in_grains(multiples * (STEPS * weighing.by_type)[edges.types])
    adjacency, ghosts, borders = listed(owners, block, names, sources, edges.targets, weights)

    rows, is_node = np.zeros((len(names), PROFILE)), names < layout.node_count
    rows[:, VOLUME], rows[:, NODES] = adjacency.sums(adjacency.weights), is_node
    rows[is_node, MEMBERS] = nodes.is_member[names[is_node] - nodes.first]
    vertices = vertices_of(names, rows, twins, wholes)
    yield from stored(block, vertices, adjacency, ghosts, borders)
    if layout.is_weighted:
        counts = np.bincount(sources, minlength=len(names)).clip(1)
        means = sums_by(sources, _in_grains(multiples * STEPS), len(names)) / STEPS / counts
        is_member = (rows[:, MEMBERS] > 0) | np.isin(vertices.wholes, weighing.member_hubs)
        excess = np.where(is_member, excess_at(weighing.curves, means), 1)
        yield block, Excess(excess)
        yield from ((other, GhostExcess(excess[theirs])) for other, theirs in borders.each())


def _divide(block: int, inbox: Inbox) -> Outbox:
    """Each link by the larger excess of its ends."""
    vertices, adjacency = inbox.one(Vertices), inbox.one(Lists).adjacency
    excess = np.concatenate(
        [*inbox.one(Excess), *(each.values for each in inbox.each(GhostExcess))]
    )
    divisors = np.maximum(excess[adjacency.sources], excess[adjacency.neighbours])
    adjacency = adjacency._replace(weights=_in_grains(adjacency.weights / divisors))
    vertices.columns[VOLUME] = Packed.of(adjacency.sums(adjacency.weights))
    return stored(block, vertices, adjacency, inbox.one(Ghosts), inbox.one(Borders))


def _in_grains(steps: Floats) -> Floats:
    return np.asarray(np.rint(steps / _GRAIN).clip(1) * _GRAIN)
