"""Decides which messages to take at their word, and reads the rest from Neo4j."""

from collections import OrderedDict
from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np

from stoc.ingest.presence import keys_in, present_keys
from stoc.ingest.translator import Translation
from stoc.ingest.via_doubts import ViaDoubts
from stoc_core.graph.changes import Change, DeleteEdge, DeleteNode, PutEdge, PutNode, ViaChanges
from stoc_core.graph.graph import Graph
from stoc_core.storage.arrays import NONE, Tree
from stoc_cypher.lookup import Lookup
from stoc_streaming.events import Event

MEMORY = 100_000
"""How many deleted edges, and how many contested keys, are remembered."""

Pair = tuple[str, str]


class Resolver:
    """A message is trusted if it is in order, and about nodes that the graph has or Neo4j made.

    Any other node is read with its edges: it may have gained a label, and brought edges that no
    message mentions; or it may be deleted, and a late message must not revive it. What is read may
    be ahead of the stream. The messages that follow then repeat it, which does no harm.
    """

    def __init__(self, lookup: Lookup) -> None:
        self._lookup = lookup
        self._deleted: OrderedDict[Pair, None] = OrderedDict()
        self._contested: OrderedDict[str, None] = OrderedDict()
        """Keys that two nodes have had at once. When one of them goes, the other may remain."""

    def save(self) -> Tree:
        return {
            "deleted_sources": [source for source, _ in self._deleted],
            "deleted_targets": [target for _, target in self._deleted],
            "contested": list(self._contested),
        }

    def restore(self, saved: Tree) -> None:
        pairs = zip(saved["deleted_sources"], saved["deleted_targets"], strict=True)
        self._deleted = OrderedDict.fromkeys(pairs)
        self._contested = OrderedDict.fromkeys(saved["contested"])

    def resolve(
        self, messages: Sequence[Change | Event], graph: Graph, ordered: bool
    ) -> list[Change]:
        """The changes that these messages come to. `ordered` says if they share one order."""
        translation = Translation(messages, graph, ordered=ordered, can_read=True)
        triage = _Triage(translation.changes, graph, ordered, self._deleted)
        self._contested.update(dict.fromkeys(translation.contested))
        triage.absent |= translation.contested

        confirmed, arrivals = self._read_elements(translation)
        read = confirmed + [step for node in arrivals for step in (DeleteNode(node.key), node)]
        present = triage.present | present_keys(graph, keys_in(read) - triage.named)
        gone = {step.key for step in (*triage.trusted, *confirmed) if isinstance(step, DeleteNode)}
        contested = {node.key for node in arrivals} & present - gone
        self._contested.update(dict.fromkeys(contested))
        triage.absent |= contested | {key for key in gone if key in self._contested}
        for memory in (self._deleted, self._contested):
            while len(memory) > MEMORY:
                memory.popitem(last=False)

        read += self._lookup.edges_of(arrivals)
        read += self._lookup.nodes(list(triage.doubted - triage.absent), with_edges=False)
        read += map(DeleteNode, triage.absent)
        read += self._lookup.nodes(list(triage.absent), with_edges=True)
        read += self._lookup.edges(list(triage.pairs))
        present |= present_keys(graph, keys_in(read) - triage.named)
        changes = triage.trusted + list(_without_loose_edges(read, present))
        if graph.via:
            doubts = ViaDoubts(messages, changes, graph, graph.via)
            changes.append(ViaChanges(self._lookup.via.changes(doubts.whole, doubts.stated)))
        return changes

    def _read_elements(self, translation: Translation) -> tuple[list[Change], list[PutNode]]:
        """What became of the doubted nodes, and the nodes that come in with their edges."""
        nodes = self._lookup.nodes_at(translation.doubted.keys() | translation.unread)
        confirmed: list[Change] = []
        for element, key in translation.doubted.items():
            if element not in nodes or nodes[element].key != key:
                confirmed.append(DeleteNode(key))
            elif element not in translation.unread:
                confirmed.append(nodes.pop(element))
        confirmed.sort(key=lambda step: isinstance(step, PutNode))  # a key may have changed hands
        return confirmed, list(nodes.values())


def _without_loose_edges(read: Sequence[Change], present: set[str]) -> Iterator[Change]:
    for change in read:
        if isinstance(change, PutNode):
            present.add(change.key)
        elif isinstance(change, DeleteNode):
            present.discard(change.key)
        elif isinstance(change, PutEdge | DeleteEdge) and {change.source, change.target} - present:
            continue  # when the other end arrives, it will bring this edge
        yield change


class _Triage:
    """Sorts a batch into trusted changes and things to read."""

    def __init__(
        self, changes: Sequence[Change], graph: Graph, ordered: bool, deleted: dict[Pair, None]
    ) -> None:
        self._ordered, self._deleted = ordered, deleted
        self._takes_node = cache(graph.selection.takes_node)
        self._takes_edge = cache(graph.selection.takes_edge)
        self._stored_ends = _ends_of_deleted(changes, graph)
        self.named = keys_in(changes)
        self.present = present_keys(graph, self.named)
        self.trusted: list[Change] = []
        self.absent: set[str] = set()
        """To read with their edges."""
        self.doubted: set[str] = set()
        """To read without."""
        self.pairs: set[Pair] = set()
        for change in changes:
            match change:
                case PutEdge():
                    self._put_edge(change)
                case DeleteEdge():
                    self._delete_edge(change)
                case PutNode():
                    self._put_node(change)
                case DeleteNode():
                    self._delete_node(change.key)

    def _put_node(self, change: PutNode) -> None:
        selected = change.labels is None or self._takes_node(change.labels)
        if not selected:
            self._delete_node(change.key)
        elif change.element != NONE:  # from an event that the translation has vouched for
            self.present.add(change.key)
            self.trusted.append(change)
        elif change.key not in self.present:
            self.absent.add(change.key)
        elif self._ordered:
            self.trusted.append(change)
        else:
            self.doubted.add(change.key)

    def _delete_node(self, key: str) -> None:
        if key in self.present:
            self.present.remove(key)
            self.trusted.append(DeleteNode(key))
            if not self._ordered:  # it may have been made again already
                self.absent.add(key)

    def _put_edge(self, change: PutEdge) -> None:
        if change.type is not None and not self._takes_edge(change.type):
            return
        pair = change.source, change.target
        if not self.present.issuperset(pair):
            self.absent |= set(pair) - self.present
        elif self._ordered and change.type is not None and pair not in self._deleted:
            self.trusted.append(change)
        else:
            self.pairs.add(pair)

    def _delete_edge(self, change: DeleteEdge) -> None:
        stored = self._stored_ends.get(change.id)
        pair = (change.source, change.target) if change.source and change.target else stored
        if self._ordered:
            self.trusted.append(change)
        if pair:
            self._deleted[pair] = None
            # An id that we do not know may belong to an edge that was announced without one.
            if not self._ordered or (change.id != NONE and stored != pair):
                self.pairs.add(pair)


def _ends_of_deleted(changes: Sequence[Change], graph: Graph) -> dict[int, Pair]:
    """By id, the ends that the graph has for the edges that these changes delete."""
    ids = np.array([each.id for each in changes if isinstance(each, DeleteEdge)], np.int64)
    if not len(ids := ids[ids != NONE]):
        return {}
    rows = graph.links.rows_with_ids(ids)
    ends = graph.keys.texts(graph.links.arrays.ends[rows[rows != NONE]].ravel())
    return dict(
        zip(ids[rows != NONE].tolist(), zip(ends[::2], ends[1::2], strict=True), strict=True)
    )
