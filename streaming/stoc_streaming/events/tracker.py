"""Tells a journal what becomes of one level's labels and communities."""

import json

import numpy as np

from stoc_core.communities.history import NO_EVENTS, OUTGROWN, Events
from stoc_core.communities.ids import PublishedPartition
from stoc_core.engine.engine import Engine, Update
from stoc_core.engine.labeling import Labeling
from stoc_core.graph.keys import encode_keys, hash_all
from stoc_core.storage.arrays import NONE, Ints, Longs, grown, indices_of
from stoc_core.storage.runs import Runs, join_runs, runs_of_strings, strings_of_runs, take_runs
from stoc_streaming.events.journal import EventJournal
from stoc_streaming.events.segment import EVENT, LABEL, MARK, MOVE
from stoc_streaming.events.tables import Rows


class Tracker:
    """Belongs to the thread that changes the engine. Replaying the journal gives the labels."""

    def __init__(self, journal: EventJournal, engine: Engine) -> None:
        """Records how the engine differs from the journal, whatever came between the two."""
        self.journal, self.engine = journal, engine
        self.output = engine.options[journal.labeling].outputs(journal.labeling)[journal.level]
        graph = engine.graph
        nodes = graph.nodes()
        self._ids: Longs = np.full(graph.capacity, NONE, np.int64)
        """By slot, what the journal has."""
        self._ids[nodes] = self._level.labels(nodes)
        self.is_at_reset = False
        """Whether the journal ends with an announced reset that we have made."""
        if not journal.segments or journal.version < self._level.history.first_version:
            self._reset(follows_on=False)
            return
        before, gone = self._replayed()
        moved = indices_of(before != self._ids)
        moves = _moves(graph.keys.encoded(moved), before[moved], self._ids[moved])
        self._record(Rows.joined([moves, gone]))

    def note(self, nodes: Ints, update: Update | None = None) -> None:
        """Call after each batch or run, with the nodes whose label it has changed."""
        if not len(nodes) and self._labeling.version == self.journal.version:
            return
        graph = self.engine.graph
        self._ids = grown(self._ids, graph.capacity, NONE)
        nodes = nodes[graph.alive[nodes]]
        keys = graph.keys.encoded(nodes)
        if update and update.dead_keys:
            nodes = np.append(nodes, update.delta.died)
            keys = join_runs([keys, encode_keys(update.dead_keys)])
        before, after = self._ids[nodes], self._level.labels(nodes)
        self._ids[nodes] = after
        self._record(_moves(keys, before, after))

    def announce_reset(self) -> None:
        self._reset(follows_on=True)

    @property
    def _labeling(self) -> Labeling:
        return self.engine.labelings[self.journal.labeling]

    @property
    def _level(self) -> PublishedPartition:
        return self._labeling.levels[self.journal.level]

    def _record(self, moves: Rows) -> None:
        journal, version = self.journal, self._labeling.version
        moving = np.flatnonzero(moves.fields["id"] != moves.fields["other"])
        if version == journal.version and not len(moving):
            return
        if version <= journal.version:
            # As with other keys for the same members, or with a checkpoint that is behind the
            # journal. One version must never stand for two sets of labels.
            version = max(self._labeling.next_version, journal.version + 1)
            self._level.history.record(version, NO_EVENTS)
        order = np.argsort(hash_all(*moves.keys)[moving], kind="stable")
        rows = moves.take(moving[order])
        if len(events := self._level.history.news_since(journal.version)):
            rows = Rows.joined([_of_communities(events), rows])
        elif not len(moving):
            rows = Rows.blank(1, EVENT)
            rows.fields["kind"] = MARK
        journal.append(rows, version)
        self.is_at_reset = False
        if journal.is_due_for_reset:
            self._reset(follows_on=True, is_announced=False)

    def _reset(self, *, follows_on: bool, is_announced: bool = True) -> None:
        keys, nodes = self.engine.graph.keys, indices_of(self._ids != NONE)
        nodes = nodes[np.argsort(keys.hashes[nodes])]
        labels = self._ids[nodes], keys.encoded(nodes), self._labeling.version
        self.journal.reset(*labels, follows_on=follows_on, is_announced=is_announced)
        self.is_at_reset = is_announced

    def _replayed(self) -> tuple[Longs, Rows]:
        """The journal's labels by slot, and a departure for each key that the graph lacks."""
        segment, graph = self.journal.segments[-1], self.engine.graph
        rows = segment.read(0, len(segment))
        told = np.flatnonzero(np.isin(rows.fields["kind"], (LABEL, MOVE)))
        ids, keys = rows.fields["id"][told], take_runs(rows.keys, told)
        slots = graph.keys.find(keys)
        is_found = slots != NONE
        gone = strings_of_runs(take_runs(keys, np.flatnonzero(~is_found))).dictionary_encode()
        last = _last_of(ids[~is_found], gone.indices.to_numpy(), len(gone.dictionary))
        departures = _moves(runs_of_strings(gone.dictionary), last, np.full_like(last, NONE))
        return _last_of(ids[is_found], slots[is_found], graph.capacity), departures


def _last_of(ids: Longs, owners: Ints, count: int) -> Longs:
    """For each owner, the last of its ids, or NONE."""
    places = np.full(count, NONE, np.int64)
    np.maximum.at(places, owners, np.arange(len(owners)))
    return np.append(ids, NONE)[places]


def _moves(keys: Runs, before: Longs, after: Longs) -> Rows:
    fields = np.zeros(len(before), EVENT)
    fields["kind"], fields["other"], fields["id"] = MOVE, before, after
    return Rows(fields, keys)


def _of_communities(events: Events) -> Rows:
    """The key of a crossing is JSON, with its carrier and its partition."""
    fields = np.zeros(len(events), EVENT)
    fields["id"] = events["community"]
    for name in "kind", "size", "other", "other_size":
        fields[name] = events[name]
    is_crossing = events["kind"] >= OUTGROWN
    carriers = encode_keys([*map(json.dumps, events["carrier"][is_crossing])])
    return Rows(fields, take_runs(carriers, np.where(is_crossing, is_crossing.cumsum() - 1, NONE)))


def trackers_of(engine: Engine, journals: list[EventJournal]) -> dict[str, Tracker]:
    """By output property."""
    trackers = [Tracker(journal, engine) for journal in journals]
    return {tracker.output: tracker for tracker in trackers}
