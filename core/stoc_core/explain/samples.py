"""The members that stand for a community or a graph: those whose keys have the lowest hashes."""

from typing import NamedTuple

import numpy as np

from stoc_core.communities.ids import Communities
from stoc_core.storage.arrays import NONE, Bools, Ints, Longs, indices_of, places_in_runs

SAMPLE_SIZE = 1000
PANEL_SIZE, SMALL_PANEL_SIZE = 50_000, 5000
MOST_PANEL_VALUES = 2_000_000


class Panel(NamedTuple):
    """A sample of all members. Any beginning of it is a sample too."""

    nodes: Ints
    population: int

    @staticmethod
    def draw(communities: Communities, hashes: Longs) -> "Panel":
        members = indices_of(communities.group_of != NONE)
        nodes = members[_may_be_lowest(hashes[members], len(members), PANEL_SIZE)]
        return Panel(nodes[np.argsort(hashes[nodes])[:PANEL_SIZE]], len(members))


class Sample(NamedTuple):
    """Members of several groups, one group after the other."""

    nodes: Ints
    owners: Longs
    """For each node, its group's position."""
    counts: Longs
    """By position: how many members were taken, of `sizes`."""
    sizes: Ints

    @staticmethod
    def draw(
        communities: Communities, groups: Ints, hashes: Longs, panel: Panel, most: int = SAMPLE_SIZE
    ) -> "Sample":
        sizes, group_of = communities.sizes[groups], communities.group_of
        # The panel holds the sample of a giant, which spares a walk over its members.
        giant = sizes > 2 * SAMPLE_SIZE * panel.population / max(len(panel.nodes), 1)
        nodes = communities.members(groups[~giant])
        if giant.any():
            nodes = np.append(nodes, panel.nodes[np.isin(group_of[panel.nodes], groups[giant])])
        order = np.argsort(groups)
        owners = order[np.searchsorted(groups, group_of[nodes], sorter=order)]
        near = _may_be_lowest(hashes[nodes], sizes[owners], most)
        nodes, owners = nodes[near], owners[near]
        counts = np.bincount(owners, minlength=len(groups))
        rows = np.lexsort((hashes[nodes], owners))[places_in_runs(counts) < most]
        return Sample(nodes[rows], owners[rows], np.minimum(counts, most), sizes)


def shortened(panel: Ints, values_a_node: float) -> Ints:
    """As much of a panel as is worth reading for so many attributes."""
    return panel[: max(SMALL_PANEL_SIZE, int(MOST_PANEL_VALUES / max(values_a_node, 1)))]


def _may_be_lowest(hashes: Longs, total: Ints | int, most: int) -> Bools:
    """A cheap first cut, which all but surely leaves more than the `most` lowest of `total`."""
    return np.asarray((hashes / 2.0**64 + 0.5) * total <= 1.5 * most + 64)
