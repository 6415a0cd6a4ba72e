"""From a level to the next, which has a vertex for each part."""

from functools import partial
from typing import NamedTuple

import numpy as np

from stoc.spark.blend.hubs import Hubs
from stoc.spark.blend.level import (
    Entries,
    Level,
    Profiles,
    listed,
    network_in,
    stored,
    vertices_of,
)
from stoc.spark.blend.names import Owners, positions_of
from stoc.spark.blend.packing import Packed
from stoc.spark.blend.rounds import Rules
from stoc.spark.blend.totals import (
    Fences,
    GhostGroups,
    Standing,
    Totals,
    answered,
    degrees_in,
    ghost_groups,
)
from stoc.spark.job import Job, Mail
from stoc.spark.records import Inbox, Outbox, joined
from stoc_core.leiden.contraction import contracted
from stoc_core.leiden.objective import INNER, PROFILE
from stoc_core.storage.arrays import NONE, Ints, Longs, sums_by, unique
from stoc_core.storage.codes import encode_numbers


class Parents(NamedTuple):
    """Stored with a level, for this block's vertices of the level below."""

    names: Longs
    """In the order in which all blocks answer to their `Children`."""
    positions: Ints
    """Among those, for each vertex."""


class Children(NamedTuple):
    """By block, the own vertices that have a piece of the level below there."""

    blocks: list[int]
    vertices: list[Ints]


class Pieces(NamedTuple):
    """What one block has of some parts."""

    sender: int
    totals: Totals
    standing: Standing


class Twins(NamedTuple):
    """Of the hubs of which the sender has pieces."""

    names: Longs
    hubs: Longs
    groups: Longs


def contract(job: Job, level: Level, rules: Rules, parts: Mail, hub_degree: int) -> Level:
    """The new level holds a `Standing` too: the groups that fence the parts, or else those."""
    may_have_hubs = 2 * level.size.links > hub_degree
    mail = answered(job, parts, 0) if may_have_hubs else parts.only(Standing, Fences, GhostGroups)
    work = partial(_send, rules.owners, hub_degree)
    mail = job.step(work, level.with_lists(rules.dimensions), mail)
    built = job.step(partial(_build, rules.owners, rules.dimensions), mail)
    return Level.pinned(job, rules.dimensions, built)


def _send(owners: Owners, hub_degree: int, block: int, inbox: Inbox) -> Outbox:
    network, parts = network_in(inbox), inbox.one(Standing)
    # A part counts with all entries of its vertices, since that many may reach its owner.
    hubs = Hubs.among(*degrees_in(inbox), hub_degree)
    standing = next((fences.groups for fences in inbox.each(Fences)), parts)
    codes, names = encode_numbers(np.append(parts.groups, ghost_groups(inbox)))
    coarse = contracted(network.without_profiles(), codes) if len(codes) else network

    codes = codes[: len(parts.groups)]
    rows = network.first(len(codes)).sums(codes)
    rows[:, INNER] = coarse.rows[: len(rows), INNER]
    own, groups = names[: len(rows)], np.empty(len(rows), np.int64)
    groups[codes], inner = standing.groups, sums_by(codes, standing.inner.numbers)
    order = [np.empty(0, np.int64)]
    for owner, theirs in owners.among(own):
        start = Standing(groups[theirs], Packed.of(inner[theirs]))
        yield owner, Pieces(block, Totals.of(own[theirs], rows[theirs]), start)
        order.append(theirs)
    asked = np.concatenate(order)
    yield block, Parents(own[asked], np.argsort(asked).astype(np.int32)[codes])

    twins, wholes = hubs.twins()
    places = positions_of(wholes, own)
    twins, places = twins[places != NONE], places[places != NONE]
    for owner, theirs in owners.among(twins):
        yield owner, Twins(twins[theirs], own[places[theirs]], groups[places[theirs]])
    sources, targets = hubs.split(names[coarse.sources], names[coarse.neighbours])
    for owner, theirs in owners.among(sources):
        yield owner, Entries(sources[theirs], targets[theirs], Packed.of(coarse.weights[theirs]))


def _build(owners: Owners, dimensions: int, block: int, inbox: Inbox) -> Outbox:
    pieces, entries = inbox.all(Pieces), inbox.all(Entries)
    named = inbox.all(Twins)
    twins, firsts = np.unique(joined((each.names for each in named), np.int64), return_index=True)
    hubs = joined((each.hubs for each in named), np.int64)[firsts]
    names = unique(twins, *(each.totals.groups for each in pieces))
    rows = np.zeros((len(names), PROFILE + dimensions))
    groups, inner = np.empty(len(names), np.int64), np.zeros(len(names))
    positions = positions_of(joined((each.totals.groups for each in pieces), np.int64), names)
    children = Children([], [])
    for sender, totals, standing in pieces:
        theirs, positions = np.split(positions, [len(totals.groups)])
        rows[theirs] += totals.rows
        inner[theirs] += standing.inner.numbers
        groups[theirs] = standing.groups
        children.blocks.append(sender)
        children.vertices.append(theirs)
    vertices = vertices_of(names, rows[:, :PROFILE], twins, hubs)
    groups[vertices.twins] = joined((each.groups for each in named), np.int64)[firsts]

    sources = positions_of(joined((each.sources for each in entries), np.int64), names)
    targets = joined((each.targets for each in entries), np.int64)
    weights = joined((each.weights.numbers for each in entries), np.float64)
    yield from stored(block, vertices, *listed(owners, block, names, sources, targets, weights))
    if dimensions:
        yield block, Profiles(Packed.of(rows[:, PROFILE:]))
    for record in Standing(groups, Packed.of(inner)), children, inbox.one(Parents):
        yield block, record
