"""Community ids, by the rule of one machine.

The largest flow of nodes from an earlier id to a group hands the id over, then the next largest
whose id and group are both still free. Groups left over get new ids, by falling size, and then by
their lowest node. A group is counted in one block, its home, which a hash chooses.
"""

from collections import Counter
from functools import partial
from itertools import count
from typing import Any, NamedTuple, TypeVar

import numpy as np

from stoc.spark.graph import BlockGraph, Groups, Layout, Nodes, Seeds, Stored
from stoc.spark.job import Job, Mail
from stoc.spark.options import Request
from stoc.spark.reading import owners_of
from stoc.spark.records import DRIVER, Inbox, Outbox, by_block, joined
from stoc_core.communities.ids import hand_over
from stoc_core.errors import StocError
from stoc_core.storage.arrays import NONE, Bools, Longs, places_in_runs, sums_by
from stoc_core.storage.hashing import Purpose, draw

_MOST_ROUNDS = 30
Table = TypeVar("Table", bound=tuple[Any, ...])


class Tally(NamedTuple):
    """A row for each group and each block that has members of it."""

    groups: Longs
    sizes: Longs
    lowest: Longs
    blocks: Longs
    ids: Longs


class Flows(NamedTuple):
    groups: Longs
    ids: Longs
    counts: Longs
    lowest: Longs
    """The group's lowest node, which settles ties."""


class Bids(NamedTuple):
    """`Flows`, at the home of their id."""

    groups: Longs
    ids: Longs
    counts: Longs
    lowest: Longs
    is_groups_best: Longs


class Won(NamedTuple):
    groups: Longs
    ids: Longs


class OpenFlows(NamedTuple):
    total: int
    next_id: int


class Sizes(NamedTuple):
    """How many groups of each size a block names, and how many of those need a new id."""

    sizes: Longs
    groups: Longs
    new: Longs


class Labels(NamedTuple):
    level: int
    groups: Longs
    ids: Longs


class Named(NamedTuple):
    labels: Mail
    """For `labels_in`."""
    size_counts: Counter[int]


def name_level(job: Job, graph: BlockGraph, found: Mail, level: int, request: Request) -> Named:
    """`found` has the `Groups`, and is kept."""
    layout, options = graph.layout, request.options
    is_seeded = level == 0 and bool(request.seed_property)
    keeps_lowest = is_seeded and getattr(options, "keeps_lowest_seed", False)
    tallying = partial(_tally, job.blocks, level, is_seeded)
    tallies = job.step(tallying, graph.links.only(Nodes), found, graph.rows.only(Seeds, Stored))
    sums = job.step(partial(_add_up, options.min_size, keeps_lowest), tallies)
    won, next_id = Won(*np.empty((2, 0), np.int64)), 0
    if is_seeded or request.inherits_ids:
        sums, won, next_id = _inherit(job, job.keep(sums), request.limits.driver_budget)
    settled = job.step(partial(_send_to_lowest, layout, won), sums)
    counted = job.keep(job.step(_count_sizes, settled))

    parts = job.collect(counted, Sizes)
    sizes, groups, new = _joined(Sizes, parts)
    order = np.argsort(-sizes, kind="stable")  # blocks come in the order of their nodes
    firsts = np.empty_like(new)
    firsts[order] = next_id + np.cumsum(new[order]) - new[order]
    by_block_and_size = np.split(firsts, np.cumsum([len(part.sizes) for part in parts]))
    size_counts = Counter[int]()
    for size, number in zip(sizes.tolist(), groups.tolist(), strict=True):
        size_counts[size] += number
    return Named(job.step(partial(_name, level, by_block_and_size), counted), size_counts)


def labels_in(inbox: Inbox) -> tuple[Bools, list[Longs]]:
    """Which of a block's nodes are members, and for each level the members' ids or NONE."""
    is_member, answers, labels = inbox.one(Nodes).is_member, inbox.all(Labels), []
    for level, groups in enumerate(inbox.one(Groups).levels):
        named = [Won(each.groups, each.ids) for each in answers if each.level == level]
        labels.append(_ids_of(groups[is_member], _joined(Won, named)))
    return is_member, labels


def _inherit(job: Job, state: Mail, budget: int) -> tuple[Mail, Won, int]:
    """A flow wins if it is the best of both its id and its group. The driver takes the last."""
    reports = job.collect(state, OpenFlows)
    next_id = max(each.next_id for each in reports)
    for done in count():
        if (left := sum(each.total for each in reports)) <= budget:
            break
        if done == _MOST_ROUNDS:
            raise StocError(
                f"After {done} rounds, {left:,} pairs of an earlier id and a community are still "
                "open. Raise driver_budget to that."
            )
        verdicts = job.step(
            partial(_judge, job.blocks), job.step(partial(_bid, job.blocks), state.only(Flows))
        )
        earlier, state = state, job.keep(job.step(_settle, state.only(Tally), verdicts))
        job.release(earlier)
        reports = job.collect(state, OpenFlows)
    parts = job.collect(job.step(_hand_in, state.only(Flows)), Flows) if left else []
    flows = _in_order(_joined(Flows, parts))
    groups, places = np.unique(flows.groups, return_inverse=True)
    return state, Won(groups, hand_over(flows.ids, places, len(groups))), next_id


def _joined(kind: type[Table], parts: list[Table]) -> Table:
    fields = range(len(kind.__annotations__))
    return kind(*(joined((part[at] for part in parts), np.int64) for at in fields))


def _take(table: Table, rows: Any) -> Table:
    return type(table)(*(column[rows] for column in table))


def _sent_home(table: Table, keys: Longs, blocks: int) -> Outbox:
    for home, rows in by_block(owners_of(draw(keys, 0, Purpose.SAMPLE), blocks)):
        yield home, _take(table, rows)


def _in_order(flows: Any) -> Any:
    return _take(flows, np.lexsort((flows.lowest, flows.ids, -flows.counts)))


def _are_first(keys: Longs) -> Bools:
    is_first = np.zeros(len(keys), np.bool_)
    is_first[np.unique(keys, return_index=True)[1]] = True
    return is_first


def _ids_of(groups: Longs, won: Won) -> Longs:
    if not len(won.groups):
        return np.full(len(groups), NONE, np.int64)
    won = _take(won, np.argsort(won.groups))
    rows = np.searchsorted(won.groups, groups).clip(max=len(won.groups) - 1)
    return np.where(won.groups[rows] == groups, won.ids[rows], NONE)


def _summed(flows: Flows) -> Flows:
    """One for each group and id, by group and then by id."""
    flows = _take(flows, np.lexsort((flows.ids, flows.groups)))
    is_new = np.ones(len(flows.ids), np.bool_)
    is_new[1:] = (np.diff(flows.groups) != 0) | (np.diff(flows.ids) != 0)
    counts = sums_by(np.cumsum(is_new) - 1, flows.counts).astype(np.int64)
    return _take(flows, is_new)._replace(counts=counts)


def _tally(blocks: int, level: int, is_seeded: bool, block: int, inbox: Inbox) -> Outbox:
    nodes, found = inbox.one(Nodes), inbox.one(Groups).levels[level].astype(np.int64)
    members = np.flatnonzero(nodes.is_member & (found >= 0))
    groups, firsts, sizes = np.unique(found[members], return_index=True, return_counts=True)
    here, unnamed = np.full(len(groups), block), np.full(len(groups), NONE)
    tally = Tally(groups, sizes, nodes.first + members[firsts], here, unnamed)
    yield from _sent_home(tally, groups, blocks)
    held = [each.held[level] for each in inbox.each(Stored)]
    inherited = [inbox.one(Seeds).ids] if is_seeded else held
    for ids in inherited:
        holders = members[ids[members] >= 0]
        flows = _summed(Flows(found[holders], ids[holders], np.ones_like(holders), holders))
        yield from _sent_home(flows, flows.groups, blocks)
    for ids in *held, *inherited:  # a new id is neither a seed nor held
        yield block, OpenFlows(0, int(ids.max(initial=NONE)) + 1)


def _add_up(min_size: int, keeps_lowest: bool, block: int, inbox: Inbox) -> Outbox:
    """From here on, every row of a group has its whole size and its lowest node."""
    tally = _joined(Tally, inbox.all(Tally))
    groups, firsts, places = np.unique(tally.groups, return_index=True, return_inverse=True)
    sizes, lowest = sums_by(places, tally.sizes).astype(np.int64), tally.lowest[firsts]
    tally = tally._replace(sizes=sizes[places], lowest=lowest[places])
    yield block, _take(tally, tally.sizes >= min_size)

    flows = _summed(_joined(Flows, inbox.all(Flows)))
    if keeps_lowest:
        _, starts, runs = np.unique(flows.groups, return_index=True, return_inverse=True)
        flows = _summed(flows._replace(ids=flows.ids[starts][runs]))
    rows = np.searchsorted(groups, flows.groups)
    flows = _take(flows._replace(lowest=lowest[rows]), sizes[rows] >= min_size)
    yield block, flows
    next_id = max((each.next_id for each in inbox.each(OpenFlows)), default=0)
    yield DRIVER, OpenFlows(len(flows.ids), next_id)


def _bid(blocks: int, block: int, inbox: Inbox) -> Outbox:
    flows: Flows = _in_order(inbox.one(Flows))
    return _sent_home(Bids(*flows, _are_first(flows.groups).astype(np.int64)), flows.ids, blocks)


def _judge(blocks: int, block: int, inbox: Inbox) -> Outbox:
    bids: Bids = _in_order(_joined(Bids, inbox.all(Bids)))
    wins = _are_first(bids.ids) & (bids.is_groups_best == 1)
    yield from _sent_home(Won(bids.groups[wins], bids.ids[wins]), bids.groups[wins], blocks)
    still_open = _take(Flows(*bids[:-1]), ~np.isin(bids.ids, bids.ids[wins]))
    yield from _sent_home(still_open, still_open.groups, blocks)


def _settle(block: int, inbox: Inbox) -> Outbox:
    won, flows = _joined(Won, inbox.all(Won)), _joined(Flows, inbox.all(Flows))
    flows = _take(flows, ~np.isin(flows.groups, won.groups))
    yield block, _with_ids(inbox.one(Tally), won)
    yield block, flows
    yield DRIVER, OpenFlows(len(flows.ids), 0)


def _with_ids(tally: Tally, won: Won) -> Tally:
    return tally._replace(ids=np.maximum(tally.ids, _ids_of(tally.groups, won)))


def _hand_in(block: int, inbox: Inbox) -> Outbox:
    yield DRIVER, inbox.one(Flows)


def _send_to_lowest(layout: Layout, won: Won, block: int, inbox: Inbox) -> Outbox:
    tally = _with_ids(inbox.one(Tally), won)
    for owner, rows in layout.by_owner(tally.lowest):
        yield owner, _take(tally, rows)


def _count_sizes(block: int, inbox: Inbox) -> Outbox:
    tally = _joined(Tally, inbox.all(Tally))
    yield block, tally
    groups: Tally = _take(tally, _are_first(tally.lowest))
    sizes, places, counts = np.unique(groups.sizes, return_inverse=True, return_counts=True)
    yield DRIVER, Sizes(sizes, counts, sums_by(places, groups.ids == NONE).astype(np.int64))


def _name(level: int, firsts: list[Longs], block: int, inbox: Inbox) -> Outbox:
    """`firsts` has the first new id of each block, for each of its sizes."""
    tally = inbox.one(Tally)
    _, rows, places = np.unique(tally.lowest, return_index=True, return_inverse=True)
    ids, (sizes, of_size) = tally.ids[rows], np.unique(tally.sizes[rows], return_inverse=True)
    new = np.flatnonzero(ids == NONE)
    new = new[np.argsort(of_size[new], kind="stable")]
    ranks = places_in_runs(np.bincount(of_size[new], minlength=len(sizes)))
    ids[new] = firsts[block][of_size[new]] + ranks
    for asker, asked in by_block(tally.blocks):
        yield asker, Labels(level, tally.groups[asked], ids[places[asked]])
