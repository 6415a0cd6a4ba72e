"""Members without links are placed last, by their attributes, so that they sway no other."""

from functools import partial
from typing import NamedTuple

import numpy as np

from stoc.spark.blend.level import Level, Vertices
from stoc.spark.blend.names import fresh, positions_of
from stoc.spark.blend.packing import chained
from stoc.spark.blend.profiles import projected
from stoc.spark.blend.rounds import best_groups
from stoc.spark.blend.sweeps import scopes_of
from stoc.spark.blend.totals import Subtotals, Totals, answered, largest_of, totals_in
from stoc.spark.graph import BlockGraph, Layout, Rows
from stoc.spark.job import Job, Mail
from stoc.spark.records import DRIVER, Inbox, Outbox
from stoc_core.leiden.choice import MOST_ANCHORS
from stoc_core.leiden.network import Network
from stoc_core.leiden.objective import MEMBERS, NODES, PROFILE, PROFILED, Objective, Recipe
from stoc_core.leiden.search import Search
from stoc_core.methods.blend.attributes.projection import Projection
from stoc_core.methods.blend.fitting.isolated import gathered
from stoc_core.methods.blend.profiles import ByteProfiles, rows_of
from stoc_core.storage.arrays import NONE, Floats, Ints, Longs, Tree, indices_of

_CANDIDATES = 2**12
_SWEEPS = 2
_SALT = -1


class Isolated(NamedTuple):
    """Those that have a profile."""

    nodes: Longs
    profiles: ByteProfiles

    @property
    def network(self) -> Network:
        count = len(self.nodes)
        return _unlinked(rows_of(np.zeros(count), np.ones(count, np.bool_), self.profiles), count)


class Census(NamedTuple):
    profiled: int
    first: Isolated
    """Numbers follow hashes, so these are a sample."""


class Placed(NamedTuple):
    nodes: Longs
    groups: Longs


class Hosts(NamedTuple):
    """The groups that an isolated member may join."""

    totals: Totals
    centres: Floats
    """If members have gathered in clusters, the direction of each."""
    homes: Ints
    """The position of each cluster's group."""


def place(
    job: Job, graph: BlockGraph, nodes: Level, groups: Mail, recipe: Recipe, projection: Projection
) -> Mail:
    """From the kept announcement of the other nodes' groups to each block's `Placed`."""
    work = partial(_survey, graph.layout, projection.save(), nodes.dimensions)
    subtotals = answered(job, groups, MOST_ANCHORS).only(Subtotals)
    kept = job.keep(job.step(work, nodes.mail.only(Vertices), subtotals, graph.rows.only(Rows)))
    reports, isolated = job.inbox(kept), kept.only(Isolated)
    linked = reports.one(Totals)
    hosts = Hosts(linked, np.empty(0), np.empty(0, np.int32))

    totals, census = nodes.size.totals.copy(), reports.all(Census)
    count = graph.layout.member_count - totals[0, MEMBERS]
    are_most = count > totals[0, MEMBERS]
    totals[0, [NODES, MEMBERS, PROFILED]] += count, count, sum(each.profiled for each in census)
    objective = recipe.objective(totals, scopes_of(nodes.size))
    sample = chained([each.first for each in census])
    if are_most and len(sample.nodes):
        sample = Isolated(sample.nodes[:_CANDIDATES], sample.profiles[:_CANDIDATES])
        centres = _centres(sample.network, recipe)
        clusters = job.collect(job.step(partial(_gather, centres), isolated), Totals)
        sums = np.sum([each.rows for each in clusters], axis=0)
        hosts = _with_clusters(hosts.totals, centres, sums, Search(recipe, objective))
    return job.step(partial(_place, objective, hosts), isolated)


def _centres(sample: Network, recipe: Recipe) -> Floats:
    clusters = gathered(sample, recipe, np.arange(sample.free, dtype=np.int32))
    return _directions(sample.sums(clusters)[:, PROFILE:])


def _with_clusters(linked: Totals, centres: Floats, sums: Floats, search: Search) -> Hosts:
    """The clusters merge, or join groups that have links."""
    centres, sums = centres[sums[:, NODES] > 0], sums[sums[:, NODES] > 0]
    network = _unlinked(np.concatenate([sums, linked.rows]), len(sums))
    groups = np.arange(len(network.rows), dtype=np.int32)
    for _ in range(_SWEEPS):
        groups = search.sweep(network, groups).groups
    names = fresh(np.arange(groups.max() + 1), _SALT)
    names[groups[len(sums) :]] = linked.groups
    return Hosts(Totals.of(names, network.sums(groups)), centres, groups[: len(sums)])


def _unlinked(rows: Floats, free: int) -> Network:
    no_links = np.zeros(free + 1, np.int64), np.empty(0, np.int32), np.empty(0)
    return Network.of(*no_links, rows, np.zeros(len(rows), np.int32))


def _survey(layout: Layout, projection: Tree, dimensions: int, block: int, inbox: Inbox) -> Outbox:
    if not block:  # all blocks know the largest groups
        names, totals = totals_in(inbox, dimensions)
        largest = largest_of(names, totals, MOST_ANCHORS)
        yield DRIVER, Totals.of(names[largest], totals[largest])
    rows = inbox.one(Rows)
    places = positions_of(rows.numbers.astype(np.int64), inbox.one(Vertices).names)
    rows = rows.take(indices_of(places == NONE))
    profiles = projected(layout, projection, rows, np.arange(len(rows.numbers), dtype=np.int32))
    has = profiles.any(axis=1)
    nodes, profiles = rows.numbers[has].astype(np.int64), profiles[has]
    yield block, Isolated(nodes, profiles)
    yield DRIVER, Census(len(nodes), Isolated(nodes[:_CANDIDATES], profiles[:_CANDIDATES]))


def _gather(centres: Floats, block: int, inbox: Inbox) -> Outbox:
    isolated = inbox.one(Isolated)
    sums = isolated.network.sums(_nearest(centres, isolated.profiles), len(centres))
    yield DRIVER, Totals.of(np.arange(len(sums)), sums)


def _place(objective: Objective, hosts: Hosts, block: int, inbox: Inbox) -> Outbox:
    isolated = inbox.one(Isolated)
    network, names, rows = isolated.network, hosts.totals.groups, hosts.totals.rows
    nodes = np.arange(network.free, dtype=np.int32)
    anchors, homes = largest_of(names, rows, MOST_ANCHORS), len(names) + nodes
    if len(hosts.homes):
        homes = hosts.homes[_nearest(hosts.centres, isolated.profiles)]
    totals = np.concatenate([rows, network.sums(nodes, len(nodes) + 1)])
    targets = best_groups(network, objective, homes, totals, anchors, nodes)
    groups = np.where(targets == NONE, homes, targets)
    joins = (groups >= 0) & (groups < len(names))
    yield block, Placed(isolated.nodes[joins], names[groups[joins]])


def _directions(sums: Floats) -> Floats:
    """In whole numbers, so that the nearest does not depend on how a product is summed."""
    return np.asarray(np.rint(2**20 * sums / np.linalg.norm(sums, axis=1, keepdims=True).clip(1)))


def _nearest(centres: Floats, profiles: ByteProfiles) -> Ints:
    return np.asarray((profiles @ centres.T).argmax(axis=1), np.int32)
