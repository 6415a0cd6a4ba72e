"""Connected components, by random contraction.

Edges stay in their blocks, as pairs of labels. In a round each block offers every label that it
holds the leader of its component there, and the label's owner renames it to the best offer. That
merges a constant share of the labels, and no owner hears of a label twice from one block.
Once the pairs that are left fit its budget, the driver joins them.
"""

from collections.abc import Iterator
from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np

from stoc.spark.graph import BlockGraph, Groups, Layout, LinkDetails, Links, Nodes
from stoc.spark.job import Job, Mail
from stoc.spark.options import Limits
from stoc.spark.records import DRIVER, Inbox, Outbox, joined
from stoc_core.errors import StocError
from stoc_core.graph.links import adjacency_of
from stoc_core.methods.components.kernels import spread_leaders
from stoc_core.methods.components.options import ComponentsOptions
from stoc_core.storage.arrays import NONE, Bools, Ints, Longs, offsets_of, unique
from stoc_core.storage.hashing import Purpose, draw

REFUSED: dict[str, str] = {}
_MOST_ROUNDS = 60
_STAGE = "Joining components"


class Forest(NamedTuple):
    labels: Ints
    """Of the block's own nodes."""
    pairs: Ints
    """Labels that belong together, each with its leader in this block."""


class Remaining(NamedTuple):
    pairs: int


class Offers(NamedTuple):
    sender: int
    labels: Ints
    leaders: Ints


class Renamed(NamedTuple):
    labels: Ints
    names: Ints


class Crowded(NamedTuple):
    """Carriers that have more than `max_degree` neighbours."""

    nodes: Ints


class HubDegrees(NamedTuple):
    distinct: Longs
    carriers: Ints


def run(job: Job, graph: BlockGraph, options: ComponentsOptions, limits: Limits) -> Mail:
    layout, floor = graph.layout, options.weight_floor
    links = graph.links if floor else graph.links.only(Nodes, Links)
    inputs, crowded_hubs = [links], np.empty(0, np.int32)
    if options.max_degree is not None:
        found = job.keep(job.step(partial(_find_crowded, layout, floor, options.max_degree), links))
        parts = job.collect(found, HubDegrees)
        carriers = np.isin(layout.hubs, joined((part.carriers for part in parts), np.int32))
        are_busy = np.sum([part.distinct for part in parts], axis=0) > options.max_degree
        inputs, crowded_hubs = [links, found], layout.hubs[carriers & are_busy]

    state = job.keep(job.step(partial(_start, layout, floor, crowded_hubs), *inputs))
    most = limits.max_rounds or _MOST_ROUNDS
    for done in count():
        job.progress(_STAGE, done, None)
        left = sum(each.pairs for each in job.collect(state, Remaining))
        if left <= limits.driver_budget:
            break
        if done == most:
            raise StocError(
                f"components has {left:,} pairs left to join after {most:,} rounds, and the "
                f"driver may take {limits.driver_budget:,}. Raise max_rounds or driver_budget."
            )
        offers = job.step(partial(_offer, layout), state)
        renamed = job.step(partial(_choose, done), offers)
        earlier, state = state, job.keep(job.step(partial(_rename, done + 1), state, renamed))
        job.release(earlier)

    parts_left = job.collect(job.step(_hand_in, state), Forest) if left else []
    pairs = joined((part.pairs.ravel() for part in parts_left), np.int32).reshape(-1, 2)
    return job.step(partial(_finish, _stars(pairs, done)), state, graph.links.only(Nodes))


def _priority(labels: Ints, turn: int) -> Longs:
    """New in each round, so that no order of the labels can stall them."""
    return draw(labels.astype(np.int64), turn, Purpose.SEED_ORDER)


def _stars(pairs: Ints, turn: int) -> Ints:
    """Each label of these pairs but the leaders, rising, with the leader of its component."""
    labels, places = np.unique(pairs.ravel(), return_inverse=True)
    links = adjacency_of(places.astype(np.int32).reshape(-1, 2), len(labels))
    priority, leaders = _priority(labels, turn), np.full(len(labels), NONE, np.int32)
    offers = np.repeat(np.argsort(priority).astype(np.int32), 2).reshape(-1, 2)
    spread_leaders(links, np.ones(len(labels), np.bool_), priority, leaders, offers)
    follows = leaders != np.arange(len(labels))
    return np.stack([labels[follows], labels[leaders[follows]]], axis=1)


def _through(pairs: Ints, labels: Ints) -> Ints:
    """Each label, or what it is paired with in these rising pairs."""
    if not len(pairs):
        return labels
    rows = np.searchsorted(np.ascontiguousarray(pairs[:, 0]), labels).clip(max=len(pairs) - 1)
    return np.where(pairs[rows, 0] == labels, pairs[rows, 1], labels)


def _distinct_links(inbox: Inbox, floor: float) -> tuple[Longs, Ints]:
    """The list of each, and its neighbour."""
    offsets, neighbours = inbox.one(Links)
    lists = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
    if floor:
        is_heavy = inbox.one(LinkDetails).weights > floor
        lists, neighbours = lists[is_heavy], neighbours[is_heavy]
    is_new = np.ones(len(lists), np.bool_)
    is_new[1:] = (np.diff(lists) != 0) | (np.diff(neighbours) != 0)
    return lists[is_new], neighbours[is_new]


def _find_crowded(layout: Layout, floor: float, limit: int, block: int, inbox: Inbox) -> Outbox:
    """A crowded carrier tells the blocks of its neighbours. The driver adds up those of hubs."""
    nodes, listed = inbox.one(Nodes), layout.listed(block)
    lists, neighbours = _distinct_links(inbox, floor)
    degrees, count = np.bincount(lists, minlength=len(listed)), len(nodes.is_member)
    is_crowded: Bools = np.zeros(len(listed), np.bool_)
    is_crowded[:count] = ~nodes.is_member & (degrees[:count] > limit)
    yield block, Crowded(listed[is_crowded])
    tellers = listed[lists[is_crowded[lists]]]
    for owner, rows in layout.by_owner(neighbours[is_crowded[lists]]):
        yield owner, Crowded(unique(tellers[rows]))
    carriers = np.intersect1d(layout.hubs, listed[:count][~nodes.is_member])
    yield DRIVER, HubDegrees(degrees[count:], carriers)


def _start(layout: Layout, floor: float, crowded_hubs: Ints, block: int, inbox: Inbox) -> Outbox:
    listed, (lists, neighbours) = layout.listed(block), _distinct_links(inbox, floor)
    pairs = np.stack([listed[lists], neighbours], axis=1)
    pairs = pairs[pairs[:, 0] < pairs[:, 1]]
    if len(
        crowded := joined([crowded_hubs, *(each.nodes for each in inbox.each(Crowded))], np.int32)
    ):
        pairs = pairs[~np.isin(pairs, crowded).any(axis=1)]
    return _report(block, Forest(listed[: len(listed) - len(layout.hubs)], _stars(pairs, 0)))


def _report(block: int, forest: Forest) -> Iterator[tuple[int, Forest | Remaining]]:
    yield block, forest
    yield DRIVER, Remaining(len(forest.pairs))


def _offer(layout: Layout, block: int, inbox: Inbox) -> Outbox:
    forest = inbox.one(Forest)
    labels = unique(forest.labels, forest.pairs)
    leaders = _through(forest.pairs, labels)
    for owner, rows in layout.by_owner(labels):
        yield owner, Offers(block, labels[rows], leaders[rows])


def _choose(turn: int, block: int, inbox: Inbox) -> Outbox:
    offers = inbox.all(Offers)
    labels, places = np.unique(
        joined((each.labels for each in offers), np.int32), return_inverse=True
    )
    leaders = joined((each.leaders for each in offers), np.int32)
    priority, best = _priority(leaders, turn), np.full(len(labels), np.iinfo(np.int64).max)
    np.minimum.at(best, places, priority)
    names, wins = np.empty(len(labels), np.int32), priority == best[places]
    names[places[wins]] = leaders[wins]
    bounds = offsets_of(np.array([len(each.labels) for each in offers], np.int64))
    for at, each in enumerate(offers):
        chosen = names[places[bounds[at] : bounds[at + 1]]]
        changes = chosen != each.labels
        yield each.sender, Renamed(each.labels[changes], chosen[changes])


def _rename(turn: int, block: int, inbox: Inbox) -> Outbox:
    forest = inbox.one(Forest)
    # Owners come in the order of their ranges, so the labels rise.
    parts = (np.stack(each, axis=1).ravel() for each in inbox.each(Renamed))
    names = joined(parts, np.int32).reshape(-1, 2)
    pairs = _stars(_through(names, forest.pairs), turn)
    return _report(block, Forest(_through(names, forest.labels), pairs))


def _hand_in(block: int, inbox: Inbox) -> Outbox:
    forest = inbox.one(Forest)
    yield DRIVER, Forest(forest.labels[:0], forest.pairs)


def _finish(stars: Ints, block: int, inbox: Inbox) -> Outbox:
    groups = _through(stars, inbox.one(Forest).labels).astype(np.int64)
    yield block, Groups([np.where(inbox.one(Nodes).is_member, groups, NONE)])
