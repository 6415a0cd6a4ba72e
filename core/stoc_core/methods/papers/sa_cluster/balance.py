"""How much attributes weigh against links. At the paper's 1, many links drown them."""

import numpy as np
from scipy import sparse

from stoc_core.methods.papers.sa_cluster.augmented import AugmentedGraph
from stoc_core.storage.arrays import Longs

_LIGHT, _HEAVY = 0.25, 2.0
"""What all the attributes of a vertex weigh, over its links."""
_MOST_VALUES_COMPARED = 10**6
_STANDARD_ERRORS = 3
_MOST_CARRIERS = 3


def attribute_weights_to_try(graph: AugmentedGraph, random: np.random.Generator) -> list[float]:
    options = graph.options
    if options.attribute_weight:
        return [options.attribute_weight]
    if options.as_published or options.variant != "sa-cluster":
        return [1.0]
    if not graph.tokens or not graph.links.nnz:
        return [1.0]
    parity = float(np.diff(graph.links.indptr)[graph.members].mean()) / len(graph.tokens)
    weights = {max(1.0, _LIGHT * parity)}
    # A heavy attribute decides the clusters, even if it is noise.
    pairs = _linked_pairs(graph, random)
    if any(_links_follow(tokens, *pairs) for tokens in graph.tokens):
        weights.add(max(1.0, _HEAVY * parity))
    return sorted(weights)


def _linked_pairs(graph: AugmentedGraph, random: np.random.Generator) -> tuple[Longs, Longs]:
    """The ends of the links, shuffled. One that ends at a carrier goes on at random."""
    links, degrees = graph.links, np.diff(graph.links.indptr)
    order = random.permutation(links.nnz)
    ones, others = np.repeat(np.arange(graph.size), degrees)[order], links.indices[order]
    for _ in range(_MOST_CARRIERS):
        carried = ~graph.is_member[others]
        carriers = others[carried]
        others[carried] = links.indices[links.indptr[carriers] + random.integers(degrees[carriers])]
    return ones[ones < others], others[ones < others]


def _links_follow(tokens: sparse.csr_array, ones: Longs, others: Longs) -> bool:
    """Whether these pairs share more values than they do with other partners."""
    sizes = np.diff(tokens.indptr)
    usable = np.flatnonzero((sizes[ones] > 0) & (sizes[others] > 0))
    if not len(usable):
        return False
    sample = usable[: int(_MOST_VALUES_COMPARED / sizes[sizes > 0].mean()) + 1]
    ours, ends = tokens[ones[sample]], others[sample]
    shared, by_chance = ((ours * tokens[each]).sum(axis=1) for each in (ends, np.roll(ends, 1)))
    error = np.sqrt((shared.var() + by_chance.var()) / len(sample))
    return bool(shared.mean() - by_chance.mean() > _STANDARD_ERRORS * error)
