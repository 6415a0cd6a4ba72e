"""The papers' measures of a clustering.

`labels` maps keys to communities, as `Result.labels` does. A node whose label is None is alone, and
one that is not in the mapping is left out, with its edges.
"""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from scipy import sparse, stats

from stoc.api.names import names_of
from stoc_core.attributes.features import Features
from stoc_core.attributes.inference import infer_attributes
from stoc_core.errors import InputError, UnknownNodeError
from stoc_core.graph.graph import Graph
from stoc_core.methods.papers.fingerprints import value_hashes
from stoc_core.metrics.agreement import agreement
from stoc_core.runtime.settings import did_you_mean
from stoc_core.storage.arrays import NONE, Floats, Ints, Longs

__all__ = [
    "ami",
    "conditional_entropy",
    "density",
    "dice",
    "entropy",
    "information_gain",
    "nmi",
    "pair_connectivity",
    "ratio_cut",
    "similar_connectivity",
]

Labels = Mapping[Any, Hashable | None]


def density(graph: Graph, labels: Labels) -> float:
    """The share of the edges that lie inside a community, whatever their weights."""
    ends, _ = _grouped_edges(graph, *_groups_in(graph, labels))
    return float((ends[:, 0] == ends[:, 1]).mean()) if len(ends) else 0.0


def ratio_cut(graph: Graph, labels: Labels) -> float:
    """Half the sum, over communities, of the weight that leaves one divided by its size."""
    nodes, groups = _groups_in(graph, labels)
    ends, weights = _grouped_edges(graph, nodes, groups)
    cut = ends[:, 0] != ends[:, 1]
    return float((weights[cut, None] / np.bincount(groups)[ends[cut]]).sum() / 2)


def entropy(
    graph: Graph,
    labels: Labels,
    weights: Mapping[str, float] | None = None,
    *,
    bins: int | None = None,
) -> float:
    """The bits that an attribute's value holds once the community is known, averaged.

    Args:
        weights: Of the attributes that count. By default all count, with their declared weights.
        bins: Cuts the range of a number into equal parts. By default each number is a value of its
            own, as is each set, vector and point. Missing values are left out.
    """
    if bins is not None and bins < 1:
        raise InputError(f"bins is {bins}. Give a number of at least 1.")
    nodes, groups = _groups_in(graph, labels)
    attributes = infer_attributes(graph, graph.selection.attributes).attributes
    if weights is None:
        weights = {name: attribute.weight for name, attribute in attributes.items()}
    shares = _shares(weights, list(attributes), "attribute")
    features, total = Features(graph, {name: attributes[name] for name in shares}), 0.0
    for name, share in shares.items():
        present = features.has(name, nodes)
        if bins and attributes[name].kind == "numeric":
            values = np.minimum(features.rows(name, nodes[present])[:, 0] * bins // 1, bins - 1)
        else:
            values = value_hashes(features, name, nodes[present])
        total += share * _bits_given(values, groups[present])
    return total


def similar_connectivity(
    graph: Graph,
    labels: Labels,
    weights: Mapping[str, float] | None = None,
    *,
    directed: bool = True,
) -> float:
    """How far two members of one community differ in where their edges lead. Lower is better.

    It is the mean `pair_connectivity` in each community, averaged by size, over the node count.
    """
    nodes, groups = _groups_in(graph, labels)
    sizes = np.bincount(groups)
    indicator = sparse.csr_array((np.ones(len(nodes)), (groups, np.arange(len(nodes)))))
    pair_sums = np.zeros(len(sizes))
    for share, matrix in _connections(graph, weights, directed):
        rows = matrix[nodes]
        squares = indicator @ (rows**2).sum(axis=1)
        pair_sums += share * (sizes * squares - ((indicator @ rows) ** 2).sum(axis=1))
    by_size = 2 * np.maximum(pair_sums, 0) / np.maximum(sizes - 1, 1)
    return float(by_size.sum() / len(nodes) / graph.node_count)


def pair_connectivity(
    graph: Graph,
    one: str | int,
    other: str | int,
    weights: Mapping[str, float] | None = None,
    *,
    directed: bool = True,
) -> float:
    """The squared distance between two nodes' rows of edge weights, averaged over edge types.

    Each type's weights are scaled so that the largest is 1, which is also a node's tie to itself.

    Args:
        weights: Of the edge types that count. By default all count equally.
        directed: Whether only outgoing edges count.
    """
    first, second = _slots(graph, [one, other])
    return sum(
        share * float(((matrix[[first]] - matrix[[second]]) ** 2).sum())
        for share, matrix in _connections(graph, weights, directed)
    )


def nmi(labels: Labels, truth: Labels, over: Literal["mean", "min", "sum"] = "mean") -> float:
    """Mutual information `over` the two entropies' mean, the smaller (CLAMP) or the sum (BCMAG)."""
    if over not in ("mean", "min", "sum"):
        raise InputError(f"over is {over!r}. Choose 'mean', 'min' or 'sum'.")
    ours, theirs = _paired(labels, truth)
    bits = _bits(ours), _bits(theirs)
    if not min(bits):  # one cluster says nothing, but two of them are the same partition
        return 0.0 if max(bits) else 0.5 if over == "sum" else 1.0
    divisor = {"mean": sum(bits) / 2, "min": min(bits), "sum": sum(bits)}[over]
    return max(bits[1] - _bits_given(theirs, ours), 0.0) / divisor


def ami(labels: Labels, truth: Labels) -> float:
    """Mutual information, adjusted so that chance gives 0 and the same partition 1."""
    return agreement(*_paired(labels, truth)).ami


def conditional_entropy(labels: Labels, truth: Labels) -> float:
    """The bits that the true group holds once the community is known: BCMAG's "entropy"."""
    ours, theirs = _paired(labels, truth)
    return _bits_given(theirs, ours)


def information_gain(labels: Labels, truth: Labels) -> float:
    """The bits that the community tells about the true group."""
    ours, theirs = _paired(labels, truth)
    return max(_bits(theirs) - _bits_given(theirs, ours), 0.0)


def dice(labels: Labels, truth: Labels) -> dict[Hashable, float]:
    """For each true group A, the highest 2 |A & B| / (|A| + |B|) of any community B."""
    ours, theirs = _paired(labels, truth)
    cells, counts = np.unique(np.stack([ours, theirs]), axis=1, return_counts=True)
    scores = 2 * counts / (np.bincount(ours)[cells[0]] + np.bincount(theirs)[cells[1]])
    best = np.zeros(theirs.max() + 1)
    np.maximum.at(best, cells[1], scores)
    names = dict.fromkeys(_shared(labels, truth)[1])
    return dict(zip(names, best.tolist(), strict=True))


def _numbered(labels: Iterable[Hashable | None]) -> Longs:
    """In the order of first appearance."""
    numbers: dict[Hashable, int] = {}
    return np.array(
        [numbers.setdefault(object() if each is None else each, len(numbers)) for each in labels]
    )


def _shared(labels: Labels, truth: Labels) -> tuple[list[Hashable | None], list[Hashable]]:
    """Both, for the nodes that have a true group."""
    known = {str(key): group for key, group in truth.items() if group is not None}
    pairs = [(label, known[str(key)]) for key, label in labels.items() if str(key) in known]
    if not pairs:
        raise InputError("The labels and the truth share no key. Check that they are of one graph.")
    return [label for label, _ in pairs], [group for _, group in pairs]


def _paired(labels: Labels, truth: Labels) -> tuple[Longs, Longs]:
    ours, theirs = _shared(labels, truth)
    return _numbered(ours), _numbered(theirs)


def _slots(graph: Graph, keys: Iterable[Any]) -> Ints:
    texts = [*map(names_of(graph).key, keys)]
    nodes = graph.find(texts)
    if (nodes == NONE).any():
        raise UnknownNodeError(texts[int(nodes.argmin())])
    return nodes


def _groups_in(graph: Graph, labels: Labels) -> tuple[Ints, Longs]:
    if not labels:
        raise InputError("There are no labels to measure. Give one for at least one node.")
    return _slots(graph, labels), _numbered(labels.values())


def _grouped_edges(graph: Graph, nodes: Ints, groups: Longs) -> tuple[Longs, Floats]:
    """For the edges between these nodes: the groups of their ends, and their weights."""
    group_of = np.full(graph.capacity, NONE)
    group_of[nodes] = groups
    links, rows = graph.links.arrays, graph.passing_edges()
    ends = group_of[links.ends[rows]]
    counted = (ends != NONE).all(axis=1)
    return ends[counted], links.weights[rows[counted]]


def _connections(
    graph: Graph, weights: Mapping[str, float] | None, directed: bool
) -> Iterator[tuple[float, sparse.csr_array]]:
    """Each edge type's share and its matrix, by slot."""
    links, rows, names = graph.links.arrays, graph.passing_edges(), list(graph.types)
    used = [names[code] for code in np.unique(links.types[rows])] or [""]
    weights = dict.fromkeys(used, 1.0) if weights is None else weights
    for name, share in _shares(weights, used, "edge type").items():
        own = rows[links.types[rows] == graph.types[name]]
        shape = graph.capacity, graph.capacity
        matrix = sparse.csr_array((links.weights[own], tuple(links.ends[own].T)), shape)
        matrix = matrix if directed else matrix + matrix.T
        yield share, matrix / (matrix.max() or 1) + sparse.eye_array(graph.capacity, format="csr")


def _shares(weights: Mapping[str, float], known: list[str], noun: str) -> dict[str, float]:
    for name, weight in weights.items():
        if name not in known:
            raise InputError(f"The graph has no {noun} {name!r}. {did_you_mean(name, known)}")
        if not 0 <= weight < np.inf:
            raise InputError(f"The weight of {name!r} is {weight}. Give a number of at least 0.")
    total = sum(weights.values())
    return {name: weight / total for name, weight in weights.items() if weight}


def _bits(values: NDArray[Any]) -> float:
    return float(stats.entropy(np.unique(values, return_counts=True)[1], base=2))


def _bits_given(values: NDArray[Any], groups: Longs) -> float:
    if not len(values):
        return 0.0
    distinct, codes = np.unique(values, return_inverse=True)
    return max(_bits(groups * len(distinct) + codes) - _bits(groups), 0.0)
