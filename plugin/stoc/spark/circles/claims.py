"""One round of SToC's sweep, in which all seeds grow at once.

Every node starts as a seed. In each round it takes, among its neighbours' seeds, the earliest that
precedes it and is close to it. Its depth is one more than that neighbour's. Much of this is
speculation: a seed may yet be taken itself, or be cut off from a member by an earlier one. But
nothing disturbs the first seed, so its cluster settles, and then the second's, and so on. Once
no node changes, the clusters are those of the sweep.

Members that are cut off must not keep each other in the cluster. So a claim counts as a message
that left its seed `depth` rounds ago, and a node takes only newer messages than it has had from
that seed. It is the rule that keeps distance-vector routing free of loops (Perkins and Bhagwat).
"""

from typing import NamedTuple

import numpy as np

from stoc.spark.circles.profiles import Measure, Profiles
from stoc.spark.circles.wiring import Wiring
from stoc.spark.records import DRIVER, Inbox, Outbox
from stoc_core.distance.metric import measure as distances_of
from stoc_core.distance.metric import within
from stoc_core.storage.arrays import NONE, Bools, Ints, Longs, indices_of, unique

_NEVER = np.iinfo(np.int64).max


class Claims(NamedTuple):
    seeds: Ints
    depths: Ints


class _Memory(NamedTuple):
    """For each row and each seed that it has left, when the last message from that seed set out."""

    keys: Longs
    """Rising. The last is a sentinel."""
    rounds: Ints

    def of(self, rows: Ints, seeds: Ints) -> Ints:
        keys = _keys(rows, seeds)
        places = np.searchsorted(self.keys, keys)
        return np.where(self.keys[places] == keys, self.rounds[places], NONE)

    def noting(self, rows: Ints, seeds: Ints, rounds: Ints) -> "_Memory":
        keys, newest = np.unique(np.append(_keys(rows, seeds), self.keys), return_index=True)
        return _Memory(keys, np.append(rounds, self.rounds)[newest])


class State(NamedTuple):
    own: Claims
    """Of each row."""
    heard: Claims
    """Of each speaker."""
    is_offer: Bools
    """For each row and each of its speakers, whether the speaker's seed could take the row."""
    is_waiting: Bools
    """Whether a row has a better offer, whose message is as yet too old."""
    seeds: Profiles
    """Those of the offers, rising."""
    memory: _Memory


class News(NamedTuple):
    names: Longs
    claims: Claims
    seeds: Profiles


class Unsettled(NamedTuple):
    rows: int


def begin(block: int, inbox: Inbox) -> Outbox:
    """Round 0."""
    wiring, profiles = inbox.one(Wiring), inbox.one(Profiles)
    count, speakers = len(wiring.names), len(wiring.speakers)
    state = State(
        Claims(profiles.nodes, np.zeros(count, np.int32)),
        Claims(np.full(speakers, NONE, np.int32), np.zeros(speakers, np.int32)),
        np.zeros(len(wiring.heard.items), np.bool_),
        np.zeros(count, np.bool_),
        profiles.take(np.arange(0)),
        _Memory(np.array([_NEVER]), np.zeros(1, np.int32)),
    )
    yield from _announce(wiring, state.own, np.ones(count, np.bool_), profiles)
    yield block, state


def advance(measure: Measure, number: int, block: int, inbox: Inbox) -> Outbox:
    """Any later round."""
    wiring, profiles, state = inbox.one(Wiring), inbox.one(Profiles), inbox.one(State)
    rows = np.repeat(np.arange(len(wiring.names), dtype=np.int32), wiring.heard.lengths)
    places, before = wiring.heard.items, state.own

    has_spoken, has_moved, seeds = _listen(wiring, state, inbox.all(News))
    is_stirred = state.is_waiting.copy()
    is_stirred[rows[has_spoken[places]]] = True
    links = np.flatnonzero(has_moved[places])
    offered = np.searchsorted(seeds.nodes, state.heard.seeds).astype(np.int32)
    state.is_offer[links] = _could_take(
        measure, seeds, offered[places[links]], profiles, rows[links]
    )

    links = np.flatnonzero(state.is_offer & is_stirred[rows])
    offers = rows[links], offered[places[links]], state.heard.depths[places[links]] + 1
    best, is_waiting = _choose(state, number, seeds, *offers)
    own = Claims(
        np.where(is_stirred, np.where(best.depths, best.seeds, profiles.nodes), before.seeds),
        np.where(is_stirred, best.depths, before.depths),
    )

    left = indices_of((own.seeds != before.seeds) & (before.depths > 0))
    memory = state.memory.noting(left, before.seeds[left], number - 1 - before.depths[left])
    seeds = seeds.take(unique(offered[places[state.is_offer]]))
    has_changed = (own.seeds != before.seeds) | (own.depths != before.depths)
    freed = profiles.take(np.flatnonzero(has_changed & (own.depths == 0)))
    yield from _announce(wiring, own, has_changed, Profiles.join([seeds, freed]))
    yield block, state._replace(own=own, is_waiting=is_waiting, seeds=seeds, memory=memory)
    yield DRIVER, Unsettled(int(np.count_nonzero(has_changed | is_waiting)))


def _listen(wiring: Wiring, state: State, news: list[News]) -> tuple[Bools, Bools, Profiles]:
    """Update what is `heard`. Return who spoke, who has another seed, and all seeds at hand."""
    has_spoken, before = np.zeros(len(wiring.speakers), np.bool_), state.heard.seeds.copy()
    for each in news:
        places = np.searchsorted(wiring.speakers, each.names)
        has_spoken[places] = True
        state.heard.seeds[places], state.heard.depths[places] = each.claims
    seeds = Profiles.join([state.seeds, *(each.seeds for each in news)])
    distinct = np.unique(seeds.nodes, return_index=True)[1]
    return has_spoken, state.heard.seeds != before, seeds.take(distinct)


def _could_take(
    measure: Measure, seeds: Profiles, offered: Ints, profiles: Profiles, rows: Ints
) -> Bools:
    """For pairs of positions, whether the seed precedes the row and is close to it."""
    could = seeds.priorities[offered] < profiles.priorities[rows]
    if could.any():
        metric = measure.metric(Profiles.join([seeds, profiles]))
        distances = distances_of(metric, offered[could], rows[could] + len(seeds.nodes))
        could[could] = within(distances[:, 0], metric.tau)
    return could


def _choose(
    state: State, number: int, seeds: Profiles, rows: Ints, offered: Ints, depths: Ints
) -> tuple[Claims, Bools]:
    """Each row's best offer among the new enough, or else the depth 0; and whether it waits."""
    nodes, order = seeds.nodes[offered], np.argsort(seeds.priorities, kind="stable")
    is_new = np.where(
        nodes == state.own.seeds[rows],
        depths <= state.own.depths[rows],
        number - depths > state.memory.of(rows, nodes),
    )
    ranks = _keys(np.argsort(order)[offered], depths)
    best = np.full(len(state.is_waiting), _NEVER)
    np.minimum.at(best, rows[is_new], ranks[is_new])
    is_waiting = np.zeros(len(best), np.bool_)
    is_waiting[rows[ranks < best[rows]]] = True

    chosen = Claims(*np.zeros((2, len(best)), np.int32))
    taken = np.flatnonzero(best != _NEVER)
    turns, chosen.depths[taken] = np.divmod(best[taken], 2**32)
    chosen.seeds[taken] = seeds.nodes[order[turns]]
    return chosen, is_waiting


def _announce(wiring: Wiring, own: Claims, has_changed: Bools, seeds: Profiles) -> Outbox:
    """A seed's profile goes along with its claims, once to each block."""
    order = np.argsort(seeds.nodes, kind="stable")
    known = seeds.nodes[order]
    for hearer, rows in wiring.told(has_changed):
        claims = Claims(own.seeds[rows], own.depths[rows])
        named = seeds.take(order[np.searchsorted(known, unique(claims.seeds))])
        yield hearer, News(wiring.names[rows], claims, named)


def _keys(high: Ints | Longs, low: Ints) -> Longs:
    return high.astype(np.int64) << 32 | low
