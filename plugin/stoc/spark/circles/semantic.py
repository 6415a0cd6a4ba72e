"""The mode `sc`, which follows no edge. In each round the driver sweeps the first free nodes."""

from functools import partial
from typing import NamedTuple

import numpy as np

from stoc.spark.circles.profiles import Measure, Profiles
from stoc.spark.graph import BlockGraph, Groups, Layout, Nodes, Rows
from stoc.spark.job import Job, Mail
from stoc.spark.records import DRIVER, Inbox, Outbox, decode, encode
from stoc_core.distance.metric import measure as distances_of
from stoc_core.distance.metric import within
from stoc_core.methods.stoc.sweep import first_close, sweep_all
from stoc_core.storage.arrays import NONE, indices_of

_AT_ONCE, _FEWEST_OF_A_BLOCK = 4096, 16


class _Free(NamedTuple):
    """A block's first free nodes, in their order."""

    profiles: Profiles
    has_more: bool


def sweep_semantic(job: Job, graph: BlockGraph, measure: Measure, most_rounds: int) -> Mail | None:
    """The `Groups`, unless they take more rounds."""
    describing = partial(_describe, graph.layout, measure)
    profiles = job.pin(job.step(describing, graph.links.only(Nodes), graph.rows.only(Rows)))
    joining = partial(_join, measure, max(_AT_ONCE // job.blocks, _FEWEST_OF_A_BLOCK))
    kept = job.keep(job.step(partial(joining, None), profiles))
    number = 0
    while (seeds := _next_seeds(measure, job.collect(kept, _Free))) is not None:
        if number == most_rounds:
            return None
        job.progress("Growing clusters", number, None)
        number += 1
        earlier, step = kept, partial(joining, encode(seeds))
        kept = job.keep(job.step(step, profiles, earlier.only(Groups)))
        job.release(earlier)
    return kept.only(Groups)


def _describe(layout: Layout, measure: Measure, block: int, inbox: Inbox) -> Outbox:
    nodes = inbox.one(Nodes)
    no_sketches = np.empty((len(nodes.hashes), 0), np.uint32)
    yield block, measure.profiles(layout, nodes, inbox.one(Rows), no_sketches)


def _next_seeds(measure: Measure, free: list[_Free]) -> Profiles | None:
    """In their order, up to the first turn at which a block may have a node that is not here."""
    nodes = Profiles.join([each.profiles for each in free])
    if not len(nodes.nodes):
        return None
    order = np.argsort(nodes.priorities, kind="stable").astype(np.int32)
    if ends := [each.profiles.priorities[-1] for each in free if each.has_more]:
        order = order[nodes.priorities[order] <= min(ends)]
    owners = np.full(len(nodes.nodes), NONE, np.int32)
    sweep_all(measure.metric(nodes), order, owners)
    return nodes.take(order[owners[order] == order])


def _join(measure: Measure, most: int, new_seeds: bytes | None, block: int, inbox: Inbox) -> Outbox:
    own = inbox.one(Profiles)
    if new_seeds is None:  # a node without attributes is close to none: spare it the search
        metric, rows = measure.metric(own), np.arange(len(own.nodes), dtype=np.int32)
        is_blank = np.isnan(distances_of(metric, rows, rows)[:, 1])
        groups = np.where(is_blank & ~within(np.ones(1), metric.tau), own.nodes, NONE)
    else:
        seeds, (groups,) = decode(new_seeds, Profiles), inbox.one(Groups).levels
        groups = np.where(np.isin(own.nodes, seeds.nodes), own.nodes, groups)
        both, rows = Profiles.join([seeds, own]), indices_of(groups == NONE)
        turns = np.arange(len(seeds.nodes), dtype=np.int32)
        found = first_close(measure.metric(both), turns, both.priorities, rows + len(turns))
        groups[rows] = np.where(found == NONE, NONE, seeds.nodes[found])
    free = np.flatnonzero(groups == NONE)
    free = free[np.argsort(own.priorities[free], kind="stable")]
    yield block, Groups([groups.astype(np.int64)])
    yield DRIVER, _Free(own.take(free[:most]), len(free) > most)
