"""Which nodes the graph has, as edits make and delete them."""

import numpy as np

from stoc_core.graph.changes import DELETE_NODE, PUT_NODE
from stoc_core.graph.edits import Edits, NodeCodes
from stoc_core.runtime.jit import kernel
from stoc_core.storage.arrays import NONE, Bools, Bytes, Ints


class Presence:
    """Starts from the graph as it is."""

    def __init__(self, nodes: NodeCodes) -> None:
        self._nodes = nodes
        self._present: Bools = np.empty(0, np.bool_)

    @property
    def now(self) -> Bools:
        """By code."""
        if len(self._present) < len(self._nodes):
            later = self._nodes.slots[len(self._present) :] != NONE
            self._present = np.concatenate([self._present, later])
        return self._present

    def follow(self, edits: Edits, makes: Bools) -> Bools:
        """Whether each edit finds its node or source, and its target. Some puts `make` a node."""
        found = np.zeros(edits.ends.shape, np.bool_)
        _follow(edits.ops, edits.ends, makes, self.now, found)
        return found


@kernel
def _follow(ops: Bytes, ends: Ints, makes: Bools, present: Bools, found: Bools) -> None:
    for edit, op in enumerate(ops):
        for side in range(2):
            found[edit, side] = ends[edit, side] != NONE and present[ends[edit, side]]
        if op == DELETE_NODE or (op == PUT_NODE and makes[edit]):
            present[ends[edit, 0]] = op == PUT_NODE
