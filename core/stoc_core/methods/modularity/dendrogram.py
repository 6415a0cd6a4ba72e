"""The levels on the way to a partition: nodes move, and their groups are the next level's nodes."""

from typing import NamedTuple

import numpy as np

from stoc_core.leiden.contraction import contracted
from stoc_core.leiden.network import Network, renumbered
from stoc_core.leiden.objective import VOLUME, Recipe
from stoc_core.leiden.partition import Partitioner
from stoc_core.leiden.search import Search
from stoc_core.storage.arrays import NONE, Ints

_LOUVAIN_PASSES = 2


class Dendrogram(NamedTuple):
    """Finest first. Each level lies within the next, and has a lower modularity."""

    levels: list[Ints]
    modularities: list[float]
    """At the resolution that was asked for."""
    is_complete: bool = True

    def cut(self, most: int) -> "Dendrogram":
        return Dendrogram(self.levels[:most], self.modularities[:most], len(self.levels) <= most)


def louvain(linked: Partitioner, recipe: Recipe, start: Ints | None) -> Dendrogram:
    """Each pass starts from the last, and so frees nodes that an early merge had tied down."""
    search, result = _search_of(linked, recipe), start
    for _ in range(_LOUVAIN_PASSES):
        result = _merged(linked.network, search, result).levels[-1]
    assert result is not None
    return _leading_to(result, linked.network, search, start)


def leiden(linked: Partitioner, recipe: Recipe, start: Ints | None) -> Dendrogram:
    result = linked.find(recipe, start)
    return _leading_to(result, linked.network, _search_of(linked, recipe), start)


def _leading_to(result: Ints, network: Network, search: Search, start: Ints | None) -> Dendrogram:
    """A search's own levels do not nest, so the finer ones are found again, within its result."""
    inside = np.flatnonzero(result[network.sources] == result[network.neighbours])
    # The rows keep their volumes, so that groups score as they do in the whole graph.
    within = network.keeping(inside)._replace(rows=network.rows)
    if start is not None:
        pairs = start.astype(np.int64) << 32 | result
        start = np.unique(pairs, return_inverse=True)[1].astype(np.int32)
    levels, modularities, _ = _merged(within, search, start)
    modularity = _modularity(network, search, result)
    finer = sum(
        _count(groups) > _count(result) and value < modularity
        for groups, value in zip(levels, modularities, strict=True)
    )
    return Dendrogram([*levels[:finer], result], [*modularities[:finer], modularity])


def _merged(network: Network, search: Search, start: Ints | None) -> Dendrogram:
    """Until no group gains by joining another."""
    node_of = np.arange(network.free, dtype=np.int32)
    groups = search.moved(network, node_of if start is None else start)
    found = Dendrogram([], [])
    while not found.levels or _count(groups) < network.free:
        node_of, network = groups[node_of], contracted(network, groups)
        singles = np.arange(network.free, dtype=np.int32)
        found.levels.append(renumbered(node_of))
        found.modularities.append(_modularity(network, search, singles))
        groups = search.moved(network, singles)
    return found


def _search_of(linked: Partitioner, recipe: Recipe) -> Search:
    totals = linked.network.sums(linked.network.parents, len(linked.scopes.units))
    return Search(recipe, recipe.objective(totals, linked.scopes))


def _modularity(network: Network, search: Search, groups: Ints) -> float:
    return float(2 * search.values(network, groups).sum() / network.rows[:, VOLUME].sum())


def _count(groups: Ints) -> int:
    return int(groups.max(initial=NONE)) + 1
