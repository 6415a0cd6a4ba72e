"""The labels that nodes in Neo4j may hold, so that those which have left can be rid of theirs."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from stoc.sinks.write_back.leavers import Leavers, member_slots
from stoc.sources.contract import Held
from stoc_core.graph.change_table import ChangeTable
from stoc_core.graph.changes import CREATE_NODE, DELETE_NODE, PUT_NODE
from stoc_core.graph.graph import Graph
from stoc_core.graph.keys import encode_keys
from stoc_core.graph.selection import Selection
from stoc_core.saving.records import LabelStep, SavedRuns, SavedState, UnconfirmedWrite
from stoc_core.storage.arrays import NONE, Longs
from stoc_core.storage.runs import strings_of_runs, take_runs


class UnconfirmedWrites:
    """Any label that a node has had since a checkpoint may be the last that was written to it.

    If the journal `has_gap`, as after a full disk, so may one that was never recorded.
    """

    def __init__(self, saved: SavedState | None, *, has_gap: bool) -> None:
        self._has_gap = has_gap
        self._named: dict[int, str] = {}
        self._deleted: set[int] = set()
        self._saved: list[UnconfirmedWrite] = []
        self._later: defaultdict[str, list[tuple[str, int, int]]] = defaultdict(list)
        if saved:
            nodes = saved.graph.nodes
            self._saved = saved.unconfirmed_writes + [
                UnconfirmedWrite(name, nodes.keys, nodes.elements, level.ids)
                for name, level in saved.levels.items()
            ]

    def follow(self, step: LabelStep) -> None:
        for name, level in step.levels.items():
            rows = zip(level.keys, level.elements.tolist(), level.ids.tolist(), strict=True)
            self._later[name] += (row for row in rows if row[1] != NONE)

    def note_replayed(self, changes: ChangeTable, selection: Selection) -> None:
        """They tell who was a member during a gap, and whose id another node may have by now."""
        for row in np.flatnonzero(changes.is_event).tolist() if self._has_gap else ():
            op, element = changes.ops[row], int(changes.elements[row, 0])
            if op == DELETE_NODE:
                self._deleted.add(element)
            elif op in (PUT_NODE, CREATE_NODE) and (text := changes.text(changes.names[row, 0])):
                labels = changes.label_sets[changes.labels[row]]
                if selection.takes_node(labels) and selection.takes_member(labels):
                    self._named[element] = text
                    self._deleted.discard(element)

    def leavers(self, graph: Graph, read: Callable[[Longs], Held]) -> list[Leavers]:
        """Those that are no members of this graph. `read` tells what elements hold now."""
        recorded = self._recorded_leavers(graph)
        if not self._has_gap:
            return recorded
        keys = self._named.copy()
        for some in recorded:
            keys.update(zip(some.elements.tolist(), some.keys, strict=True))
        elements = np.array(sorted(keys.keys() - self._deleted), np.int64)
        elements = elements[member_slots(graph, elements) == NONE]
        unrecorded = []
        for name, held in read(elements).items():
            holders = elements[held > NONE]
            texts = [keys[element] for element in holders.tolist()]
            unrecorded.append(Leavers(name, texts, holders, held[held > NONE]))
        return recorded + unrecorded

    def _recorded_leavers(self, graph: Graph) -> list[Leavers]:
        writes = self._saved.copy()
        for name, rows in self._later.items():
            if rows:
                keys, elements, ids = zip(*dict.fromkeys(rows), strict=True)
                encoded = SavedRuns(*encode_keys(keys))
                writes.append(UnconfirmedWrite(name, encoded, np.array(elements), np.array(ids)))
        return [_leavers_among(write, graph) for write in writes]


def _leavers_among(write: UnconfirmedWrite, graph: Graph) -> Leavers:
    elements, ids = write.elements, write.ids
    rows = np.flatnonzero((elements != NONE) & (ids != NONE))
    if len(rows):
        rows = rows[member_slots(graph, elements[rows]) == NONE]
    keys = strings_of_runs(take_runs(write.keys.runs(), rows)).to_pylist()
    return Leavers(write.property, keys, elements[rows], ids[rows])
