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
    own_twins,
    split_entries,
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
    Subtotals,
    Totals,
    ghost_groups,
    passed_on,
)
from stoc.spark.job import Job, Mail
from stoc.spark.records import Inbox, Outbox, joined
from stoc_core.leiden.contraction import contracted
from stoc_core.leiden.objective import INNER, PROFILE
from stoc_core.storage.arrays import Ints, Longs, sums_by, unique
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


class Split(NamedTuple):
    """The parts that are hubs, as far as the sender has pieces of them."""

    names: Longs
    groups: Longs


def contract(job: Job, level: Level, rules: Rules, parts: Mail, hub_degree: int) -> Level:
    """The new level holds a `Standing` too: the groups that fence the parts, or else those."""
    mail = parts.only(Standing, Fences, GhostGroups)
    if 2 * level.size.links > hub_degree:
        mail = job.step(partial(_find_hubs, job.blocks, hub_degree), parts)
    mail = job.step(partial(_send, rules.owners), level.with_lists(rules.has_profiles), mail)
    built = job.step(partial(_build, rules.owners, rules.dimensions), mail)
    return Level.pinned(job, rules.dimensions, built)


def _find_hubs(blocks: int, hub_degree: int, block: int, inbox: Inbox) -> Outbox:
    """A part counts with all entries of its vertices, since that many may reach its owner."""
    yield from passed_on(block, inbox)
    letters = inbox.all(Subtotals)
    codes, parts = encode_numbers(joined((each.totals.groups for each in letters), np.int64))
    degrees = sums_by(codes, joined((each.degrees.numbers for each in letters), np.float64))
    hubs = Hubs.among(parts, degrees.astype(np.int64), hub_degree)
    if len(hubs.names):
        yield from ((other, hubs) for other in range(blocks))


def _send(owners: Owners, block: int, inbox: Inbox) -> Outbox:
    network, parts, found = network_in(inbox), inbox.one(Standing), inbox.all(Hubs)
    hubs = Hubs(*(joined((each[field] for each in found), np.int64) for field in range(2)))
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
    yield block, hubs

    is_split = np.isin(own, hubs.names)
    if is_split.any():
        split = Split(own[is_split], groups[is_split])
        yield from ((other, split) for other in range(owners.count))
    sources, targets = split_entries(hubs, names[coarse.sources], names[coarse.neighbours])
    for owner, theirs in owners.among(sources):
        yield owner, Entries(sources[theirs], targets[theirs], Packed.of(coarse.weights[theirs]))


def _build(owners: Owners, dimensions: int, block: int, inbox: Inbox) -> Outbox:
    pieces, entries = inbox.all(Pieces), inbox.all(Entries)
    twins, hubs = own_twins(owners, inbox.one(Hubs), block)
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
    for split in inbox.each(Split):
        places = positions_of(hubs, split.names)
        groups[vertices.twins[places >= 0]] = split.groups[places[places >= 0]]

    sources = positions_of(joined((each.sources for each in entries), np.int64), names)
    targets = joined((each.targets for each in entries), np.int64)
    weights = joined((each.weights.numbers for each in entries), np.float64)
    yield from stored(block, vertices, *listed(owners, block, names, sources, targets, weights))
    if dimensions:
        yield block, Profiles(Packed.of(rows[:, PROFILE:]))
    for record in Standing(groups, Packed.of(inner)), children, inbox.one(Parents):
        yield block, record
