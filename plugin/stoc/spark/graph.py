"""A graph in blocks, as the methods get it.

Nodes are numbered from 0 by the hash of their key, so neither the order of rows nor the number of
blocks shows in the numbers. Each block owns a range of them, which may be empty.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stoc.spark.job import Mail
from stoc.spark.records import by_block
from stoc_core.attributes.features import Features
from stoc_core.graph.attributes import Attributes
from stoc_core.graph.graph import Graph
from stoc_core.graph.selection import Selection
from stoc_core.graph.tables import EdgeTable, NodeTable, Tables
from stoc_core.graph.values import Values
from stoc_core.storage.arrays import Bools, Floats, Ints, Longs
from stoc_core.storage.runs import Runs, join_runs, strings_of_runs, take_runs


class Nodes(NamedTuple):
    """A block's own nodes."""

    first: int
    hashes: Longs
    """Of their keys, as on one machine. They rise."""
    is_member: Bools
    labels: Ints
    """Positions in the layout's `label_sets`."""


class Links(NamedTuple):
    """A list for each of the block's own nodes, and then one for each of the layout's `hubs`.

    An edge is in the lists of both its ends. A hub's own list is empty: each block has the part
    of it that leads to that block's nodes. Lists rise, with a repeat for each parallel edge.
    """

    offsets: Longs
    neighbours: Ints


class LinkDetails(NamedTuple):
    """For each of the `neighbours`."""

    types: Ints
    """Positions in the layout's `type_names`."""
    weights: Floats
    is_outgoing: Bools
    reaches_member: Bools


class Rows(NamedTuple):
    """Some nodes, with all that one machine would know of them but their links."""

    numbers: Ints
    keys: Runs
    labels: Ints
    values: dict[str, Values]
    """Of the layout's `attributes`."""

    def take(self, rows: NDArray[Any]) -> "Rows":
        values = {name: each.take(rows) for name, each in self.values.items()}
        return Rows(self.numbers[rows], take_runs(self.keys, rows), self.labels[rows], values)

    @staticmethod
    def join(parts: Sequence["Rows"]) -> "Rows":
        """Of at least one part."""
        return Rows(
            np.concatenate([part.numbers for part in parts]),
            join_runs([part.keys for part in parts]),
            np.concatenate([part.labels for part in parts]),
            {name: Values.join([part.values[name] for part in parts]) for name in parts[0].values},
        )


class Seeds(NamedTuple):
    """What `seed_property` says of a block's own nodes. A negative number is none."""

    groups: Longs
    ids: Longs


class Keys(NamedTuple):
    """Of a block's own nodes, for the result."""

    texts: Runs


class Stored(NamedTuple):
    """Of a block's own nodes, if they come from Neo4j."""

    elements: Longs
    held: Longs
    """A row for each level, with the ids that they hold. A negative number is none."""


class Groups(NamedTuple):
    """What a method finds. Every block sends itself one of these."""

    levels: list[Longs]
    """For each level, any number that stands for each own node's group. Negative for none."""


@dataclass(frozen=True)
class Layout:
    """What all blocks may know. It does not grow with the graph."""

    bounds: Longs
    """Block `b` owns the nodes from `bounds[b]` up to `bounds[b + 1]`."""
    hubs: Ints
    """The nodes whose lists are split, rising. Which they are depends on the number of blocks."""
    member_count: int
    type_names: list[str]
    """Sorted. The first is the empty one, for no type."""
    type_counts: Longs
    """The edges of each."""
    is_weighted: bool
    label_sets: list[tuple[str, ...]]
    selection: Selection
    attributes: Attributes
    """With nothing left to tune."""

    @property
    def node_count(self) -> int:
        return int(self.bounds[-1])

    @property
    def edge_count(self) -> int:
        return int(self.type_counts.sum())

    def owners(self, nodes: NDArray[Any]) -> Longs:
        return np.searchsorted(self.bounds, nodes, "right") - 1

    def by_owner(self, nodes: NDArray[Any]) -> Iterator[tuple[int, Longs]]:
        """Each block that owns some of these nodes, with their positions."""
        return by_block(self.owners(nodes))

    def listed(self, block: int) -> Ints:
        """The node of each of a block's `Links`."""
        own = np.arange(self.bounds[block], self.bounds[block + 1], dtype=np.int32)
        return np.concatenate([own, self.hubs])

    def graph_of(self, rows: Rows, edges: EdgeTable | None = None) -> Graph:
        """One machine's graph of these distinct nodes. Their slots are their positions."""
        nobody = np.empty(0, np.int32)
        nodes = NodeTable(strings_of_runs(rows.keys), self.label_sets, rows.labels, rows.values)
        edges = edges or EdgeTable(nobody, nobody, [""], nobody, np.empty(0))
        return Graph(Tables(nodes, edges), self.selection)

    def features_of(self, rows: Rows) -> Features:
        """By position."""
        return Features(self.graph_of(rows), self.attributes)


@dataclass(frozen=True)
class BlockGraph:
    layout: Layout
    links: Mail
    """Pinned: each block's `Nodes`, `Links` and `LinkDetails`."""
    rows: Mail
    """Kept: each block's `Rows` of its own nodes, its `Keys`, and perhaps `Seeds` and `Stored`."""
    sample: Rows
    """The members from which the attributes were inferred, rising. In a small graph, all."""
