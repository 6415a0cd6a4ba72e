"""Which partition each node lies in, as with the tenants of `partition_by`."""

import numpy as np

from stoc_core.graph.keys import Keys
from stoc_core.graph.literals import Form
from stoc_core.graph.values import Values
from stoc_core.storage.arrays import NONE, Ints, Longs, grown, indices_of, offsets_of, unique
from stoc_core.storage.codes import encode_texts
from stoc_core.storage.group_lists import GroupLists
from stoc_core.storage.runs import Runs, join_runs, take_runs

_ENDS_A_NUMBER = 1
"""A byte. Every text ends with a NUL."""


class Partitions:
    """A partition is a small code. Its number depends on the order of loading, and is reused."""

    def __init__(self) -> None:
        self.count = 0
        self.sizes: Longs = np.zeros(0, np.int64)
        """By code: its nodes."""
        self.changes: Longs = np.zeros(0, np.int64)
        """By code: how often a node has come, gone or been restated."""
        self.crossing: Longs = np.zeros(0, np.int64)
        """By type code: the edges that are ignored, since they join two partitions."""
        self.has_movers = False
        """Whether a node has gone from one partition to another since `settle`."""
        self._values = Keys()
        self._lists = GroupLists()
        self._left: list[Ints] = []

    @property
    def of(self) -> Ints:
        """Each slot's code, or NONE."""
        return self._lists.group_of

    @property
    def hashes(self) -> Longs:
        """By code: a number that depends on the partition's value alone."""
        return self._values.hashes

    @property
    def capacity(self) -> int:
        """The length that an array by code must have."""
        return self._values.capacity

    def codes(self) -> Ints:
        """Those in use, in an order that does not depend on their numbers."""
        codes = indices_of(self.sizes)
        return codes[np.argsort(self.hashes[codes])]

    def nodes(self, code: int) -> Ints:
        if code == NONE:
            return np.empty(0, np.int32)
        return self.nodes_in(np.array([code], np.int32))

    def nodes_in(self, codes: Ints) -> Ints:
        return self._lists.nodes(codes, int(self.sizes[codes].sum()))

    def names(self, codes: Ints) -> list[str]:
        """Their values, as text."""
        offsets, items = self._values.encoded(codes)
        values = (items[offsets[at] : offsets[at + 1]].tobytes() for at in range(len(codes)))
        return [
            f"{np.frombuffer(value[:-1])[0]:.15g}" if value[-1] else value[:-1].decode()
            for value in values
        ]

    def reserve(self, capacity: int) -> None:
        self._lists.reserve(capacity, self.capacity)

    def find(self, value: Values) -> int | None:
        """The code of one value: NONE if no node has it, and None if no partition could."""
        rows, runs = _spelled(value)
        return int(self._values.find(runs)[0]) if len(rows) else None

    def encode(self, values: Values) -> Ints:
        """The code of each value, or NONE unless it is one text, number or date.

        Every new code must be given to a node, by `move`.
        """
        rows, runs = _spelled(values)
        positions, firsts = encode_texts(runs)
        codes = np.full(len(values), NONE, np.int32)
        codes[rows] = self._values.add(take_runs(runs, firsts))[positions]
        self.sizes = grown(self.sizes, self.capacity)
        self.changes = grown(self.changes, self.capacity)
        self.reserve(len(self.of))
        return codes

    def move(self, nodes: Ints, codes: Ints) -> None:
        """Put distinct nodes into these partitions, which may be their own, or NONE."""
        left, joined = self.of[nodes], codes[codes != NONE]
        self.has_movers |= bool(((left != codes) & (left != NONE) & (codes != NONE)).any())
        left = left[left != NONE]
        touched = unique(left, joined)
        self.count -= int(np.count_nonzero(self.sizes[touched]))
        np.subtract.at(self.sizes, left, 1)
        np.add.at(self.sizes, joined, 1)
        self.count += int(np.count_nonzero(self.sizes[touched]))
        np.add.at(self.changes, left, 1)
        np.add.at(self.changes, codes[(codes != NONE) & (codes != self.of[nodes])], 1)
        self._lists.move(nodes, codes)
        self._left.append(left)

    def settle(self) -> None:
        """End a batch: the codes of empty partitions may go to other values from now on."""
        self.has_movers = False
        if self._left:
            left, self._left = unique(*self._left), []
            self._values.release(left[self.sizes[left] == 0])


def by_code(nodes: Ints, codes: Ints) -> dict[int, Ints]:
    """The nodes that have each code, in their order."""
    order = np.argsort(codes, kind="stable")
    distinct, starts = np.unique(codes[order], return_index=True)
    return dict(zip(distinct.tolist(), np.split(nodes[order], starts[1:]), strict=False))


def _spelled(values: Values) -> tuple[Ints, Runs]:
    """The rows that have one value, and bytes that are equal where those values are."""
    numbers, texts = values.numbers, values.texts
    words = np.diff(offsets_of(texts.items == 0)[texts.offsets])
    is_scalar = (values.forms >= Form.NUMBER) & (values.forms <= Form.TEXT)
    # A file cannot tell a list of one from a scalar.
    is_single = is_scalar | ((values.forms == Form.LIST) & (words + numbers.lengths == 1))
    of_text, of_number = indices_of(is_single & (words > 0)), indices_of(is_single & (words == 0))
    spelled = np.full((len(of_number), 9), _ENDS_A_NUMBER, np.uint8)
    positive_zero = numbers.items[numbers.offsets[of_number]] + 0.0
    spelled[:, :8] = positive_zero.view(np.uint8).reshape(-1, 8)
    number_runs = Runs(9 * np.arange(len(of_number) + 1), spelled.ravel())
    return np.append(of_text, of_number), join_runs([take_runs(texts, of_text), number_runs])
