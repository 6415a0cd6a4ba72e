"""Decides which changes to take at their word, and reads the rest from Neo4j."""

from collections import Counter

import numpy as np

from stoc.ingest.deleted_edges import DeletedEdges
from stoc.ingest.mentions import Mentions
from stoc.ingest.presence import Presence
from stoc.ingest.translation import Translation
from stoc.ingest.triage import Triage
from stoc.ingest.via_reads import ViaReads
from stoc_core.graph.batch import Batch
from stoc_core.graph.change_table import ChangeTable
from stoc_core.graph.changes import DELETE_EDGE, DELETE_NODE, Change
from stoc_core.graph.edits import Edits, NodeCodes
from stoc_core.graph.graph import Graph
from stoc_core.graph.keys import encode_keys
from stoc_core.storage.arrays import Tree
from stoc_cypher.lookup import Lookup

MEMORY = 100_000
"""How many deleted edges, and how many contested keys, are remembered."""


class Resolver:
    """A message is trusted if it is in order, and about nodes that the graph has or Neo4j made.

    Any other node is read with its edges: it may have gained a label, and brought edges that no
    message mentions; or it may be deleted, and a late message must not revive it. What is read may
    be ahead of the stream. The messages that follow then repeat it, which does no harm.
    """

    def __init__(self, lookup: Lookup) -> None:
        self._lookup = lookup
        self._deleted = DeletedEdges(MEMORY)
        self._contested = lookup.contested

    def note_shared(self, keys: list[str]) -> None:
        """A read of the graph has found that several nodes have each of these."""
        self._contested.update(dict.fromkeys(keys[:MEMORY]))

    def save(self) -> Tree:
        sources, targets = self._deleted.save()
        return {
            "deleted_sources": sources,
            "deleted_targets": targets,
            "contested": list(self._contested),
        }

    def restore(self, saved: Tree) -> None:
        pairs = saved["deleted_sources"], saved["deleted_targets"]
        self._deleted = DeletedEdges.restore(MEMORY, *pairs)
        self.note_shared(saved["contested"])

    def resolve(self, changes: ChangeTable, graph: Graph, ordered: bool) -> Batch:
        """What these changes come to. `ordered` says if they share one order."""
        mentions = Mentions(changes, graph, can_read=True)
        translation = Translation(changes, mentions, ordered=ordered)
        triage = Triage(translation.edits, graph, ordered, self._deleted)
        edits, via = triage.trusted, None
        if read := self._read(translation, triage):
            edits = edits.then(_without_loose_edges(read, mentions.nodes, triage.presence))
        if graph.via:
            behind, wanted = graph.via.behind, ViaReads(changes, mentions, edits, graph.via)
            table = ChangeTable.of(self._lookup.via.changes(wanted.whole, wanted.stated))
            via = Batch(Edits.by_key(table, NodeCodes(behind.keys)), behind.selection, behind.types)
        return Batch(edits, graph.selection, graph.types, via)

    def _read(self, translation: Translation, triage: Triage) -> list[Change]:
        self._contested.update(dict.fromkeys(translation.contested))
        left, confirmed, arrivals = self._read_elements(translation)
        absent = triage.absent.union(translation.contested)
        absent |= self._contested_keys(triage, left, [str(node.node) for node in arrivals])

        # Deletes come first, since a key may have changed hands.
        read = [*(Change(DELETE_NODE, key) for key in left), *confirmed]
        read += (step for node in arrivals for step in (Change(DELETE_NODE, node.node), node))
        read += self._lookup.edges_of(arrivals)
        read += self._lookup.nodes(list(triage.to_fetch - absent), with_edges=False)
        read += (Change(DELETE_NODE, key) for key in absent)
        read += self._lookup.nodes(list(absent), with_edges=True)
        return read + self._lookup.edges(list(triage.pairs))

    def _read_elements(
        self, translation: Translation
    ) -> tuple[list[str], list[Change], list[Change]]:
        """The keys that elements have left, the nodes that have stayed, and those that come in."""
        nodes = self._lookup.nodes_at(translation.to_fetch.keys() | translation.unread)
        left, confirmed = [], []
        for element, key in translation.to_fetch.items():
            if element not in nodes or nodes[element].node != key:
                left.append(key)
            elif element not in translation.unread:
                confirmed.append(nodes.pop(element))
        return left, confirmed, list(nodes.values())

    def _contested_keys(self, triage: Triage, left: list[str], arriving: list[str]) -> set[str]:
        """Those that a second node brings, and those of which one holder goes."""
        if not arriving and not self._contested:
            return set()
        trusted, nodes = triage.trusted, triage.trusted.nodes
        gone = {*left, *nodes.texts(trusted.ends[trusted.ops == DELETE_NODE, 0])}
        codes = nodes.of_keys(encode_keys(arriving))
        contested = set(nodes.texts(codes[triage.presence.now[codes]])) - gone
        contested.update(key for key, count in Counter(arriving).items() if count > 1)
        self._contested.update(dict.fromkeys(contested))
        contested.update(key for key in gone if key in self._contested)
        while len(self._contested) > MEMORY:
            self._contested.popitem(last=False)
        return contested


def _without_loose_edges(read: list[Change], nodes: NodeCodes, presence: Presence) -> Edits:
    """When the other end of such an edge arrives, it will bring the edge."""
    edits = Edits.by_key(ChangeTable.of(read), nodes)
    found = presence.follow(edits, makes=np.ones(len(edits), np.bool_))
    return edits[(edits.ops < DELETE_EDGE) | (found[:, 0] & found[:, 1])]
