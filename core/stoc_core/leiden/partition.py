"""Partitioning a whole network by a recipe."""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import replace

import numpy as np

from stoc_core.leiden.connectivity import broken_off
from stoc_core.leiden.contraction import contracted
from stoc_core.leiden.network import Network, renumbered
from stoc_core.leiden.objective import MEMBERS, NODES, PROFILED, Recipe, Scopes
from stoc_core.leiden.search import Search
from stoc_core.runtime.threads import in_parallel
from stoc_core.storage.arrays import NONE, Bools, Floats, Ints, Longs, indices_of, sums_by

_EFFORT = 4_000_000
"""Links to visit in all sweeps. A graph with more gets one: a second seldom changes much."""
_MANY_NODES = 50_000
_ROUGH_SWEEPS, _MOST_SWEEPS = 2, 8
_FEWEST_RUNS, _MOST_RUNS = 3, 4
_MOST_FINAL_SWEEPS = 32
_SETTLED, _PATIENCE = 1e-4, 3
"""A search ends once so many sweeps have gained less than this share of what links are worth."""
_UNSETTLED, _SWEEPS_IF_UNSETTLED = 0.15, 3
"""If this share of a large network's nodes moves after the last sweep, another one pays."""
_WORTH_THREADS = 5_000
"""Entries. A smaller network spends its time in Python, where threads take turns."""
_SHARPER = 2.0
_MOST_SHARPENINGS = 12
_AS_GOOD = 0.004
"""Runs with different seeds differ by about this share of what the links are worth."""
_NEARLY_AS_GOOD = 0.03
"""For a start that the user has asked for."""


def counts_as_large(nodes: int, entries: int) -> bool:
    return nodes >= _MANY_NODES or nodes + entries >= _EFFORT


class Partitioner:
    """Whatever it decides, it decides for each partition apart."""

    def __init__(self, network: Network, scopes: Scopes, most_sweeps: int = _EFFORT) -> None:
        self.network, self.scopes = network, scopes
        self.plain_network = network.without_profiles()
        self._totals = self.plain_network.sums(network.parents, len(scopes.units))
        """By parent."""
        affordable = min(_EFFORT // (len(network.neighbours) + network.free + 1), most_sweeps)
        self._affordable = affordable
        self._sweeps = min(max(affordable, 2), _MOST_SWEEPS) if affordable else 1
        self.is_large = counts_as_large(network.free, len(network.neighbours)) or not most_sweeps
        """Whether there is time for little more than two partitions."""
        self.threads = None if len(network.neighbours) >= _WORTH_THREADS else 1
        """How many searches may run side by side, as `in_parallel` takes it."""
        self._parts: Ints | None = None
        """Of a large network, once it has been swept."""

    def with_profiles(self, network: Network) -> "Partitioner":
        """For the same nodes and links."""
        other = Partitioner(network, self.scopes)
        other._parts = self._parts
        return other

    def within(self, parents: Ints) -> "Partitioner":
        scopes = self.scopes.within(self.network.parents_of(parents))
        return Partitioner(self.network.within(parents), scopes)

    def among(self, nodes: Ints) -> "Partitioner":
        """For whole parents, with no more sweeps than all would get."""
        if len(nodes) == self.network.free:
            return self
        return Partitioner(self.network.among(nodes), self.scopes, self._affordable)

    def keeping_count(self, in_parents: Bools) -> "Partitioner":
        """One under which the other parents pass over a recipe's count."""
        other = copy(self)
        other.scopes = self.scopes._replace(keeps_count=in_parents)
        return other

    def as_part_of(self, totals: Floats) -> "Partitioner":
        """One that scores groups against a larger network, which has these rows by parent."""
        other = copy(self)
        other._totals = totals
        return other

    def find_anew(self, recipe: Recipe) -> Ints:
        """Modularity first: other objectives mend groups better than they seed them."""
        plain = replace(recipe, attribute_weight=0, odds=0)
        return self.find(plain) if plain == recipe else self.find(recipe, self.find(plain))

    def closest_good(
        self, recipe: Recipe, found: Ints, earlier: Ints, known: Bools, *, is_seed: bool = False
    ) -> Ints:
        """What users know already, mended, unless `found` is clearly better."""
        partitions = self.scopes.partitions[self.network.parents]
        sizes = np.bincount(earlier, self.network.rows[:, MEMBERS])
        is_too_large = (sizes > (recipe.max_size or np.inf))[earlier]
        is_open = np.zeros(self.scopes.partitions.max() + 1, np.bool_)
        is_open[partitions[known][_firsts(found[known]) != _firsts(earlier[known])]] = True
        if is_seed:
            earlier = _shared([earlier, found * is_too_large])
        else:
            is_open[partitions[is_too_large]] = False
        if not is_open.any():
            return found

        search = self._search(recipe)
        worth = sums_by(self.scopes.partitions, self._worth(recipe))
        best = sums_by(self.scopes.partitions, search.values(self.network, found))
        # First by clear gains alone, and then no further than it takes, to move the fewest nodes.
        mended = self.find(recipe, _mixed(is_open[partitions], earlier, found), live=True)
        random = np.random.default_rng(0)
        for left in reversed(range(1 + (0 if self.is_large else self._sweeps))):
            values = sums_by(self.scopes.partitions, search.values(self.network, mended))
            tolerance = _NEARLY_AS_GOOD if is_seed and not left else _AS_GOOD
            is_good = is_open & (values >= best - tolerance * worth)
            found, is_open = _mixed(is_good[partitions], mended, found), is_open & ~is_good
            if not left or not is_open.any():
                break
            mended = search.sweep(self.network, mended, random).groups
            mended = self._connected(mended) if recipe.connected else mended
        return found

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
        with_links = self.network.first(linked)
        pinned, isolated = with_links.totals(start[:linked]), self.network.profiles[linked:]
        network = Network.of(
            np.zeros(free + 1, np.int64),
            self.network.neighbours[:0],
            self.network.weights[:0],
            np.concatenate([np.hstack([rows[linked:], isolated]), pinned]),
            np.append(self.network.parents[linked:], with_links.parents_of(start[:linked])),
        )
        groups = np.append(start[linked:], np.arange(len(pinned), dtype=np.int32))
        for _ in range(min(self._sweeps, _ROUGH_SWEEPS)):
            groups = self._search(recipe).sweep(network, groups).groups
        return renumbered(np.append(groups[free:][start[:linked]], groups[:free]))

    def with_carriers(self, recipe: Recipe, groups: Ints) -> Ints:
        """Put the carriers, each of which starts alone, where their links lead. No member moves."""
        network = self.plain_network
        search = self._search(Recipe(recipe.resolution))
        carriers = indices_of(network.rows[:, MEMBERS] == 0)
        for _ in range(_ROUGH_SWEEPS if len(carriers) else 0):
            groups = search.moved(network, groups, carriers.copy())
        return self._connected(groups) if recipe.connected else groups

    def counts(self, groups: Ints, larger_than: Floats | None = None) -> Longs:
        """By parent, its groups with a member, or with more than so many."""
        sizes = np.bincount(groups, self.network.rows[:, MEMBERS])
        parents = self.network.parents_of(groups)
        is_counted = sizes > (0 if larger_than is None else larger_than[parents])
        return np.bincount(parents[is_counted], minlength=len(self._totals))

    def _search(self, recipe: Recipe, live: bool = False, surplus: Longs | None = None) -> Search:
        return Search(recipe, recipe.objective(self._totals, self.scopes, live=live), surplus)

    def _consensus(self, recipe: Recipe) -> Ints:
        """Start from the groups on which a few short runs agree, if the graph is small enough.

        A sparse graph has many optima that score alike, and what they share is rarely chance.
        """
        network, search = self.plain_network, self._search(recipe)
        nodes = np.arange(network.free, dtype=np.int32)
        effort = 2 * self._affordable  # sweeps
        runs = min(math.isqrt(effort * 3 // 5), _MOST_RUNS)  # each of as many sweeps
        if runs < _FEWEST_RUNS:
            return self._improved(recipe, nodes)
        if self.is_large:
            return self._improved(recipe, nodes, sweeps=2 * runs)

        def run(seed: int) -> Ints:
            random = np.random.default_rng(seed)
            groups = search.moved(network, nodes, random.permutation(nodes))
            for _ in range(runs):
                groups = search.sweep(network, groups, random).groups
            return groups

        left = min(effort - runs * runs, _MOST_FINAL_SWEEPS)
        found = in_parallel(run, range(runs), at_once=self.threads)
        return self._improved(recipe, _shared(list(found)), sweeps=left)

    def _improved(
        self, recipe: Recipe, groups: Ints, live: bool = False, sweeps: int | None = None
    ) -> Ints:
        network = self.network if recipe.attribute_weight else self.plain_network
        search, sweeps = self._search(recipe, live), sweeps or self._sweeps
        random = np.random.default_rng(0)
        worth, values = self._worth(recipe), []
        for done in range(1, _MOST_FINAL_SWEEPS + 1):
            swept = search.sweep(network, groups, *((random,) if done > 1 else (None, self._parts)))
            if self.is_large and self._parts is None:
                self._parts = swept.parts
            before, groups = renumbered(groups), renumbered(swept.groups)
            if (groups == before).all():
                break
            values += [search.values(network, groups)] if sweeps > _PATIENCE + 1 else []
            gains = values[-1] - values[-1 - _PATIENCE] if len(values) > _PATIENCE else worth
            if done < sweeps and (gains > _SETTLED * worth).any():
                continue
            groups, share = search.settled(network, swept)
            if share < _UNSETTLED or done >= _SWEEPS_IF_UNSETTLED:
                break
        return self._connected(groups) if recipe.connected else groups

    def _worth(self, recipe: Recipe) -> Floats:
        """By parent, about what its links can add to the score."""
        objective = replace(recipe, attribute_weight=0).objective(self._totals, self.scopes)
        return objective.worth * self._totals[:, NODES]

    def _connected(self, groups: Ints) -> Ints:
        network, nodes = self.network, np.arange(len(groups), dtype=np.int32)
        lists = network.offsets[:-1], np.diff(network.offsets).astype(np.int32), network.neighbours
        leaving, pieces = broken_off(*lists, groups, nodes, groups, np.full_like(nodes, NONE))
        groups[leaving] = len(groups) + pieces
        return renumbered(groups)

    def _at_least(self, recipe: Recipe, groups: Ints) -> Ints:
        """With as many sizeable groups in each parent as the recipe counts, or more."""
        assert recipe.count is not None
        parents, singles = self.network.parents, np.arange(len(groups), dtype=np.int32)
        sharper = replace(recipe, count=None, odds=0)
        sizeable = self._totals[:, MEMBERS] / recipe.count / 8
        is_short = self.scopes.keeps_count & (self.counts(singles) >= recipe.count)
        for _ in range(_MOST_SHARPENINGS):
            is_short &= self.counts(groups, sizeable) < recipe.count
            if not is_short.any():
                break
            nearest = int(self.counts(groups)[is_short].max())
            sharper = sharper.sharpened(max(_SHARPER, recipe.count / nearest))
            nodes, finer = indices_of(is_short[parents]), np.zeros_like(groups)
            finer[nodes] = self.among(nodes).find_anew(sharper)
            groups = _mixed(is_short[parents], finer, groups)
        return _mixed(self._surplus(recipe, groups)[parents] < 0, singles, groups)

    def _surplus(self, recipe: Recipe, groups: Ints) -> Longs:
        assert recipe.count is not None
        return (self.counts(groups) - recipe.count) * self.scopes.keeps_count

    def _reduced(self, recipe: Recipe, groups: Ints, live: bool = False) -> Ints:
        """Let the smallest groups join others, a few at a time, until the count is met."""
        groups = renumbered(groups)
        while (steps := (self._surplus(recipe, groups).clip(0) + 1) // 2).any():
            coarse = contracted(self.network, groups)
            smallest_first = np.argsort(coarse.rows[:, MEMBERS], kind="stable").astype(np.int32)
            search = self._search(recipe, surplus=steps.copy())
            groups = search.moved(coarse, np.sort(smallest_first), smallest_first)[groups]
            if (search.surplus == steps).all():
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
        search, counts = self._search(recipe), self.counts(found[0])
        values = [
            np.where(self.counts(each) == counts, search.values(self.network, each), -np.inf)
            for each in found
        ]
        best = np.argmax(values, axis=0)[self.network.parents]
        return renumbered((np.choose(best, found) * len(found) + best).astype(np.int32))


def _mixed(takes_first: Bools, first: Ints, second: Ints) -> Ints:
    """Each node in its group of one of two partitions."""
    return renumbered(np.where(takes_first, 2 * first, 2 * second + 1))


def _firsts(groups: Ints) -> Ints:
    """For each node, the first one of its group."""
    firsts = np.full(groups.max(initial=NONE) + 1, len(groups), np.int32)
    np.minimum.at(firsts, groups, np.arange(len(groups), dtype=np.int32))
    return firsts[groups]


def _shared(partitions: Sequence[Ints]) -> Ints:
    """The groups of nodes that are together in each."""
    shared = np.zeros(len(partitions[0]), np.int64)
    for groups in partitions:
        shared = np.unique(shared * len(shared) + groups, return_inverse=True)[1]
    return shared.astype(np.int32)
