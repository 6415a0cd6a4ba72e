"""Partitioning a whole network by a recipe."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from stoc_core.leiden.connectivity import broken_off
from stoc_core.leiden.network import Network, renumbered
from stoc_core.leiden.objective import MEMBERS, PROFILED, Recipe
from stoc_core.leiden.search import Search
from stoc_core.storage.arrays import NONE, Bools, Ints, indices_of

_EFFORT = 4_000_000
"""Links to visit in all sweeps. A graph with more gets one: a second changes next to nothing."""
_MANY_NODES = 50_000
_ROUGH_SWEEPS, _MOST_SWEEPS = 2, 8
_FEWEST_RUNS, _MOST_RUNS = 3, 4
_MOST_FINAL_SWEEPS = 32
_SHARPER = 2.0
_MOST_SHARPENINGS = 12
_AS_GOOD = 0.004
"""Runs with different seeds differ by about this share of what the links are worth."""


class Partitioner:
    def __init__(self, network: Network, unit: float) -> None:
        self.network, self.unit = network, unit
        self.plain_network = network.without_profiles()
        self._parents = self.plain_network.sums(network.parents, 1)
        affordable = _EFFORT // (len(network.neighbours) + network.free + 1)
        self._sweeps = min(max(affordable, 2), _MOST_SWEEPS) if affordable else 1
        self.is_large = network.free >= _MANY_NODES or not affordable
        """Whether there is time for little more than two partitions."""
        self._effort = 2 * affordable
        """Sweeps for a partition from single nodes."""

    def within(self, parents: Ints) -> "Partitioner":
        return Partitioner(self.network.within(parents), self.unit)

    def find_anew(self, recipe: Recipe) -> Ints:
        """Modularity first: other objectives mend groups better than they seed them."""
        plain = replace(recipe, attribute_weight=0, odds=0)
        return self.find(plain) if plain == recipe else self.find(recipe, self.find(plain))

    def closest_good(self, recipe: Recipe, found: Ints, earlier: Ints, known: Bools) -> Ints:
        """What users know already, mended, unless `found` is clearly better."""
        members = self.network.rows[:, MEMBERS]
        if (renumbered(found[known]) == renumbered(earlier[known])).all():
            return found
        if np.bincount(earlier, members).max() > (recipe.max_size or np.inf):
            return found
        search = self._search(recipe)
        worth = replace(recipe, attribute_weight=0).objective(self._parents, self.unit).worth
        good = search.value(self.network, found) - _AS_GOOD * worth * len(found)
        # First by clear gains alone, and then no further than it takes, to move the fewest nodes.
        mended, random = self.find(recipe, earlier, live=True), np.random.default_rng(0)
        for _ in range(0 if self.is_large else self._sweeps):
            if search.value(self.network, mended) >= good:
                return mended
            mended = search.sweep(self.network, mended, random)
            mended = self._connected(mended) if recipe.connected else mended
        return mended if search.value(self.network, mended) >= good else found

    def find(self, recipe: Recipe, start: Ints | None = None, *, live: bool = False) -> Ints:
        """Improve on `start`, which obeys `max_size`; with `live`, only by clear gains.

        Without a start, the recipe must be modularity alone.
        """
        if not self.network.free:
            return np.empty(0, np.int32)
        groups = self._consensus(replace(recipe, count=None)) if start is None else start
        if start is None and recipe.count is None:
            return groups
        if recipe.count is None:
            return self._improved(recipe, groups, live)
        groups = self._reduced(recipe, self._at_least(recipe, groups), live)
        if not (live or recipe.odds or self.is_large):
            groups = self._best_with_count(recipe, groups)
        return self._improved(recipe, groups, live)

    def rough(self, recipe: Recipe, start: Ints) -> Ints:
        """Enough of `find` to judge a recipe by."""
        if not self.network.free:
            return start
        return self._improved(recipe, start, sweeps=min(self._sweeps, _ROUGH_SWEEPS))

    def place_isolated(self, recipe: Recipe, start: Ints, linked: int) -> Ints:
        """Let only the nodes from position `linked` on move, none of which has a link."""
        rows, free = self.network.rows, len(start) - linked
        if not free or not rows[linked:, PROFILED].any():
            return start
        pinned = self.network.first(linked).totals(start[:linked])
        network = Network(
            np.zeros(free + 1, np.int64),
            self.network.neighbours[:0],
            self.network.weights[:0],
            np.concatenate([rows[linked:], pinned]),
            np.zeros(free + len(pinned), np.int32),
        )
        groups = np.append(start[linked:], np.arange(len(pinned), dtype=np.int32))
        for _ in range(min(self._sweeps, _ROUGH_SWEEPS)):
            groups = self._search(recipe).sweep(network, groups)
        return renumbered(np.append(groups[free:][start[:linked]], groups[:free]))

    def with_carriers(self, recipe: Recipe, groups: Ints) -> Ints:
        """Put the carriers, each of which starts alone, where their links lead. No member moves."""
        network = self.plain_network
        search = self._search(Recipe(recipe.resolution))
        carriers = indices_of(network.rows[:, MEMBERS] == 0)
        for _ in range(_ROUGH_SWEEPS if len(carriers) else 0):
            groups = search.moved(network, groups, carriers.copy())
        return self._connected(groups) if recipe.connected else groups

    def count(self, groups: Ints) -> int:
        """Groups of carriers alone are none."""
        return int(np.count_nonzero(np.bincount(groups, self.network.rows[:, MEMBERS])))

    def _search(self, recipe: Recipe, live: bool = False, surplus: int = 0) -> Search:
        return Search(recipe, recipe.objective(self._parents, self.unit, live=live), surplus)

    def _consensus(self, recipe: Recipe) -> Ints:
        """Start from the groups on which a few short runs agree, if the graph is small enough.

        A sparse graph has many optima that score alike, and what they share is rarely chance.
        """
        network, search = self.plain_network, self._search(recipe)
        nodes = np.arange(network.free, dtype=np.int32)
        runs = min(math.isqrt(self._effort * 3 // 5), _MOST_RUNS)  # each of as many sweeps
        if runs < _FEWEST_RUNS:
            return self._improved(recipe, nodes)
        if self.is_large:
            return self._improved(recipe, nodes, sweeps=2 * runs)
        random, found = np.random.default_rng(0), []
        for _ in range(runs):
            groups = search.moved(network, nodes, random.permutation(nodes))
            for _ in range(runs):
                groups = search.sweep(network, groups, random)
            found.append(groups)
        left = min(self._effort - runs * runs, _MOST_FINAL_SWEEPS)
        return self._improved(recipe, _shared(found), sweeps=left)

    def _improved(
        self, recipe: Recipe, groups: Ints, live: bool = False, sweeps: int | None = None
    ) -> Ints:
        network = self.network if recipe.attribute_weight else self.plain_network
        search = self._search(recipe, live)
        groups, random = renumbered(groups), np.random.default_rng(0)
        for done in range(sweeps or self._sweeps):
            before = groups
            groups = renumbered(search.sweep(network, groups, random if done else None))
            if (groups == before).all():
                break
        else:
            groups = search.moved(network, groups)
        return self._connected(groups) if recipe.connected else groups

    def _connected(self, groups: Ints) -> Ints:
        network, nodes = self.network, np.arange(len(groups), dtype=np.int32)
        lists = network.offsets[:-1], np.diff(network.offsets).astype(np.int32), network.neighbours
        leaving, pieces = broken_off(*lists, groups, nodes, groups, np.full_like(nodes, NONE))
        groups[leaving] = len(groups) + pieces
        return renumbered(groups)

    def _at_least(self, recipe: Recipe, groups: Ints) -> Ints:
        """A partition with as many sizeable groups as the recipe counts, or more."""
        assert recipe.count is not None
        members, sharper = self.network.rows[:, MEMBERS], replace(recipe, count=None, odds=0)
        sizeable = members.sum() / recipe.count / 8
        for _ in range(_MOST_SHARPENINGS):
            if (np.bincount(groups, members) > sizeable).sum() >= recipe.count:
                return groups
            sharper = sharper.sharpened(max(_SHARPER, recipe.count / max(self.count(groups), 1)))
            groups = self.find_anew(sharper)
        enough = self.count(groups) >= recipe.count
        return groups if enough else np.arange(len(groups), dtype=np.int32)

    def _reduced(self, recipe: Recipe, groups: Ints, live: bool = False) -> Ints:
        """Let the smallest groups join others, a few at a time, until the count is met."""
        assert recipe.count is not None
        groups = renumbered(groups)
        while (surplus := self.count(groups) - recipe.count) > 0:
            coarse = self.network.contracted(groups)
            smallest_first = np.argsort(coarse.rows[:, MEMBERS], kind="stable").astype(np.int32)
            search = self._search(recipe, surplus=(step := -(-surplus // 2)))
            groups = search.moved(coarse, np.sort(smallest_first), smallest_first)[groups]
            if search.surplus == step:
                break  # max_size or connected allows no more
            groups = self._search(recipe, live).moved(self.network, groups)
        return groups

    def _best_with_count(self, recipe: Recipe, groups: Ints) -> Ints:
        """A merge is never undone, so also merge from finer groups, and from what all agree on."""
        found, free = [self.rough(recipe, groups)], replace(recipe, count=None)
        for factor in _SHARPER, _SHARPER**2:
            finer = self.rough(free.sharpened(factor), found[0])
            found.append(self.rough(recipe, self._reduced(recipe, finer)))
        found.append(self.rough(recipe, self._reduced(recipe, _shared(found))))
        search, count = self._search(recipe), self.count(found[0])
        alike = (groups for groups in found if self.count(groups) == count)
        return max(alike, key=lambda groups: search.value(self.network, groups))


def _shared(partitions: Sequence[Ints]) -> Ints:
    """The groups of nodes that are together in each."""
    shared = np.zeros(len(partitions[0]), np.int64)
    for groups in partitions:
        shared = np.unique(shared * len(shared) + groups, return_inverse=True)[1]
    return shared.astype(np.int32)
