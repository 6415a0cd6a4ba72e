"""The members that stand for a community or a graph: those whose keys have the lowest hashes."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import NamedTuple, TypeVar

import numpy as np

from stoc_core.communities.ids import PublishedPartition
from stoc_core.runtime.threads import blocks_of
from stoc_core.storage.arrays import Bools, Ints, Longs, places_in_runs

SAMPLE_SIZE = 1000
BACKGROUND_SIZE, SMALL_BACKGROUND_SIZE = 50_000, 5000
MOST_BACKGROUND_VALUES = 2_000_000
VALUES_IN_A_TURN = 50_000

Turn = Callable[[], AbstractContextManager[object]]
"""Holds the graph still for a step of long work."""
NO_TURNS: Turn = nullcontext
"""For a caller under whom the graph cannot change."""
Result = TypeVar("Result")


class Background(NamedTuple):
    """A sample of all members, to compare groups with. Any beginning of it is a sample too."""

    nodes: Ints
    population: int

    @staticmethod
    def draw(members: Ints, hashes: Longs) -> "Background":
        """`hashes` are those of the members."""
        rows = np.flatnonzero(_may_be_lowest(hashes, len(members), BACKGROUND_SIZE))
        return Background(members[rows[np.argsort(hashes[rows])[:BACKGROUND_SIZE]]], len(members))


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
        communities: PublishedPartition,
        groups: Ints,
        hashes: Longs,
        background: Background,
        most: int = SAMPLE_SIZE,
    ) -> "Sample":
        sizes, group_of = communities.sizes[groups], communities.group_of
        # The background holds the sample of a giant, which spares a walk over its members.
        expected = sizes * (len(background.nodes) / max(background.population, 1))
        giant = (sizes > 2 * SAMPLE_SIZE) & (expected > most / 2 + 64)
        nodes = communities.members(groups[~giant])
        if giant.any():
            nodes = np.append(
                nodes, background.nodes[_is_among(group_of[background.nodes], groups[giant])]
            )
        order = np.argsort(groups)
        owners = order[np.searchsorted(groups, group_of[nodes], sorter=order)]
        near = _may_be_lowest(hashes[nodes], sizes[owners], most)
        nodes, owners = nodes[near], owners[near]
        counts = np.bincount(owners, minlength=len(groups))
        rows = np.lexsort((hashes[nodes], owners))[places_in_runs(counts) < most]
        return Sample(nodes[rows], owners[rows], np.minimum(counts, most), sizes)

    def first(self, count: int) -> "Sample":
        """Of the groups that have these first members."""
        groups = slice(self.owners[count] if count < len(self.owners) else None)
        return Sample(
            self.nodes[:count], self.owners[:count], self.counts[groups], self.sizes[groups]
        )


def in_turns(
    turn: Turn, nodes: Ints, values_a_node: float, read: Callable[[Ints], Result]
) -> list[Result]:
    """Reads these nodes, a few in each turn. There is at least one."""
    results, at_once = [], int(VALUES_IN_A_TURN / max(values_a_node, 4)) + 1
    for block in blocks_of(max(len(nodes), 1), at_once):
        with turn():
            results.append(read(nodes[block]))
    return results


def shortened(background: Ints, values_a_node: float) -> Ints:
    """As much of a background as is worth reading for so many attributes."""
    return background[
        : max(SMALL_BACKGROUND_SIZE, int(MOST_BACKGROUND_VALUES / max(values_a_node, 1)))
    ]


def _is_among(groups: Ints, few: Ints) -> Bools:
    return np.asarray(np.logical_or.reduce([groups == each for each in few]))


def _may_be_lowest(hashes: Longs, total: Ints | int, most: int) -> Bools:
    """A cheap first cut, which all but surely leaves more than the `most` lowest of `total`."""
    return np.asarray((hashes / 2.0**64 + 0.5) * total <= 1.5 * most + 64)
