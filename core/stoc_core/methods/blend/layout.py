"""The positions that nodes have in a fit. They depend on keys and the seed, and not on slots."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from stoc_core.graph.graph import Graph
from stoc_core.leiden.contraction import contracted
from stoc_core.leiden.network import Network, renumbered
from stoc_core.methods.blend.together import Together
from stoc_core.storage.arrays import NONE, Bools, Ints, Longs, indices_of, places_in_runs
from stoc_core.storage.hashing import Purpose, draw

_RUN = 256
"""So many nodes of a partition follow each other. Samples are the first positions, and this way
they hold small partitions whole, and large ones in proportion."""


@dataclass(frozen=True)
class Layout:
    """Leiden's algorithm sees a node for each bundle. Without `together`, each node is one."""

    order: Ints
    """The slot at each position: in random order, but first those whose bundle has links."""
    linked: int
    """How many those are."""
    is_member: Bools
    partitions: Ints
    """Numbered from 0. Without `partition_by` there is one."""
    bundles: Ints | None
    """Numbered in the order of their first positions."""

    @staticmethod
    def of(graph: Graph, seed: int, together: Together | None, labels: Longs) -> "Layout":
        """`labels` are those that users know, by slot."""
        order, partitions = _shuffled(graph, seed)
        degrees, bundles = graph.links.arrays.degrees[order], None
        has_links = degrees > 0
        if together:
            pairs = positions_in(graph, order)[together.ends(graph)]
            bundles = together.bundles(pairs, graph.is_member[order], _at(labels, order))
            links = degrees - np.bincount(pairs.ravel(), minlength=len(order))
            has_links = np.bincount(bundles, links)[bundles] > 0
        linked = indices_of(has_links)
        places = np.append(linked, indices_of(~has_links))
        order, bundles = order[places], None if bundles is None else renumbered(bundles[places])
        partitions = partitions[places] if graph.partitions else partitions  # zeros take no memory
        return Layout(order, len(linked), graph.is_member[order], partitions, bundles)

    @cached_property
    def partition_count(self) -> int:
        return int(self.partitions.max(initial=0)) + 1

    @cached_property
    def linked_bundles(self) -> int:
        """How many bundles have links. They come first."""
        if self.bundles is None:
            return self.linked
        return int(self.bundles[: self.linked].max(initial=NONE)) + 1

    def among(self, bundles: Ints) -> "Layout":
        """One that takes the groups of only these linked bundles. Other nodes get any of them."""
        places = np.zeros(len(self.order), np.int32)
        places[bundles] = np.arange(len(bundles))
        return replace(self, bundles=places if self.bundles is None else places[self.bundles])

    def bundled(self, network: Network) -> Network:
        return network if self.bundles is None else contracted(network, self.bundles)

    def bundle_by_slot(self, graph: Graph) -> Ints:
        positions = positions_in(graph, self.order)
        if self.bundles is not None:
            positions[self.order] = self.bundles
        return positions

    def by_node(self, groups: Ints) -> Ints:
        """By position, the groups of all bundles, or of those with links."""
        if self.bundles is None:
            return groups
        return groups[self.bundles[: self.linked if len(groups) == self.linked_bundles else None]]

    def by_bundle(self, labels: Longs) -> Longs:
        """From labels by slot, the commonest in each bundle. A negative number is none."""
        labels = _at(labels, self.order)
        if self.bundles is None:
            return labels
        distinct, codes = np.unique(labels[labels >= 0], return_inverse=True)
        cells = self.bundles[labels >= 0].astype(np.int64) * len(distinct) + codes
        cells, counts = np.unique(cells, return_counts=True)
        bundles, codes = np.divmod(cells[np.argsort(-counts, kind="stable")], max(len(distinct), 1))
        bundles, firsts = np.unique(bundles, return_index=True)
        commonest = np.full(self.bundles.max(initial=NONE) + 1, NONE, np.int64)
        commonest[bundles] = distinct[codes[firsts]]
        return commonest


def _shuffled(graph: Graph, seed: int) -> tuple[Ints, Ints]:
    """The nodes in random order, and their partitions."""
    nodes = graph.nodes()
    nodes = nodes[np.argsort(draw(graph.keys.hashes[nodes], seed, Purpose.VISITING_ORDER))]
    if not graph.partitions:
        return nodes, np.zeros(len(nodes), np.int32)
    # The copies of a shared carrier draw the same lot, but no partition has two of them.
    hashes, partitions, sizes = np.unique(
        graph.partitions.hashes[graph.partitions.of[nodes]], return_inverse=True, return_counts=True
    )
    runs = np.repeat(hashes, sizes) + places_in_runs(sizes) // _RUN
    order = np.argsort(partitions, kind="stable")
    order = order[np.argsort(draw(runs, seed, Purpose.VISITING_ORDER), kind="stable")]
    return nodes[order], partitions[order].astype(np.int32)


def positions_in(graph: Graph, order: Ints) -> Ints:
    """By slot."""
    positions = np.empty(graph.capacity, np.int32)
    positions[order] = np.arange(len(order))
    return positions


def _at(labels: Longs, nodes: Ints) -> Longs:
    """Slots past the end of `labels` have none."""
    return np.append(labels, NONE)[np.minimum(nodes, len(labels))]
