"""Lets a search pass over the nodes that cannot match.

A node's signature has a bit for each three bytes in a row in its folded texts. Searches work the
signatures out as they go, so a change only has to forget one, and no memory is used until then.
"""

import numpy as np

from stoc_core.storage.arrays import Bools, Ints, Longs, grown, unwritten_zeros

LANES = 4
"""A signature has 64 bits in each."""


class Signatures:
    """Searches call it under the read lock, several at once, and all note the same."""

    def __init__(self, capacity: int) -> None:
        self.clock = 0
        self._changed_at: Longs = unwritten_zeros(capacity)
        self._absent = [unwritten_zeros(capacity) for _ in range(LANES)]
        """The bits that a node lacks. None are set while that is unknown."""

    def __deepcopy__(self, _: object) -> "Signatures":
        """A copy of the graph is seldom searched, and so should not pay for them."""
        return Signatures(len(self._changed_at))

    def forget(self, nodes: Ints, capacity: int) -> None:
        self.clock += 1
        self._changed_at = grown(self._changed_at, capacity)
        self._changed_at[nodes] = self.clock
        self._absent = [grown(lane, capacity) for lane in self._absent]
        for lane in self._absent:
            lane[nodes[lane[nodes] != 0]] = 0

    def note(self, nodes: Ints, signatures: Longs, clock: int) -> None:
        """Of texts that were read at this `clock`."""
        is_current = self._changed_at[nodes] <= clock
        for lane, bits in zip(self._absent, signatures[is_current].T, strict=True):
            lane[nodes[is_current]] = ~bits

    def may_have(self, wanted: Longs, first: int, end: int) -> Bools:
        """For each of these slots, whether its signature may have all the `wanted` bits."""
        may = np.ones(end - first, np.bool_)
        for lane, bits in zip(self._absent, wanted, strict=True):
            if bits:
                known = lane[first:end]
                may[: len(known)] &= known & bits == 0
        return may
