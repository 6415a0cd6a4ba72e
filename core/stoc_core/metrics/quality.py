"""How good a partition is. `groups` gives each slot's group, or NONE."""

import math

import numpy as np
from scipy import sparse

from stoc_core.attributes.features import Features
from stoc_core.graph.attributes import TOKEN_KINDS
from stoc_core.graph.graph import Graph
from stoc_core.storage.arrays import NONE, Floats, Ints, indices_of

_PERCENTILES = {
    f"p{share}".replace(".", ""): share for share in (1, 5, 10, 25, 50, 75, 90, 95, 99, 99.9)
}
_MOST_WAVES = 8


def modularity(graph: Graph, groups: Ints) -> float:
    """Newman's, on the undirected graph in which parallel edges add their weights.

    A carrier counts with the group that most of its link weight leads to. Each partition
    is measured as a graph of its own, and counts by its weight.
    """
    rows = graph.links.rows()
    if not len(rows):
        return 0.0
    ends, weights = graph.links.arrays.ends[rows], graph.links.arrays.weights[rows]
    shares = weights / weights.max()
    if graph.member_count < graph.node_count:
        groups = _with_carriers(graph, groups, ends, shares)
    shares /= shares.sum()
    codes = graph.partitions.of[ends[:, 0]] if graph.partitions else None
    ends = groups[ends]
    strengths = np.bincount(ends.ravel(), np.repeat(shares, 2)) / 2
    totals = np.ones(len(strengths))
    if codes is not None:
        totals[ends] = np.maximum(np.bincount(codes, shares), 1e-300)[codes, None]
    return float(shares[ends[:, 0] == ends[:, 1]].sum() - strengths @ (strengths / totals))


def _with_carriers(graph: Graph, groups: Ints, ends: Ints, weights: Floats) -> Ints:
    """Place carriers in waves outward from the members. Those out of reach stay alone."""
    # Groups go by their members' hashes, so that no tie depends on slots.
    members = indices_of(groups != NONE)
    members = members[np.argsort(graph.keys.hashes[members])]
    _, firsts, places = np.unique(groups[members], return_index=True, return_inverse=True)
    placed = np.full(len(groups), NONE, np.int32)
    placed[members] = firsts[places]

    (nodes, others), weights = np.concatenate([ends, ends[:, ::-1]]).T, np.tile(weights, 2)
    for _ in range(_MOST_WAVES):
        waiting = placed[nodes] == NONE
        nodes, others, weights = nodes[waiting], others[waiting], weights[waiting]
        if not (voting := placed[others] != NONE).any():
            break
        votes = sparse.csr_array((weights[voting], (nodes[voting], placed[others[voting]])))
        voters = np.repeat(np.arange(votes.shape[0]), np.diff(votes.indptr))
        order = np.lexsort((votes.indices, -votes.data.astype(np.float32), voters))
        best = order[np.flatnonzero(np.diff(voters, prepend=NONE))]
        placed[voters[best]] = votes.indices[best]
    alone = placed == NONE
    placed[alone] = len(members) + np.arange(alone.sum())
    return placed


def wcss(features: Features, groups: Ints) -> float:
    """The paper's equation 5: the squared distances of nodes to their group's mean, summed.

    Each attribute counts with its weight, over the nodes that have it, in coordinates where two
    wholly unlike values lie 1 apart.
    """
    members = np.flatnonzero(groups != NONE).astype(np.int32)
    total = 0.0
    for name, attribute in features.attributes.items():
        nodes = members[features.has(name, members)]
        if not len(nodes):
            continue
        points = _coordinates(features, name, nodes)
        _, places, sizes = np.unique(groups[nodes], return_inverse=True, return_counts=True)
        membership = sparse.csr_array((sizes[places] ** -0.5, (places, np.arange(len(nodes)))))
        total += attribute.weight * ((points**2).sum() - ((membership @ points) ** 2).sum())
    return max(float(total), 0.0)


def _coordinates(features: Features, name: str, nodes: Ints) -> sparse.csr_array:
    kind = features.attributes[name].kind
    if kind not in TOKEN_KINDS:
        rows = features.rows(name, nodes).astype(np.float64)
        return (rows - rows.mean(axis=0)) / (2 if kind == "vector" else 1)
    offsets, tokens = features.tokens(name, nodes)
    lengths = np.diff(offsets)
    columns = np.unique(tokens, return_inverse=True)[1]
    return sparse.csr_array(
        (np.repeat(math.sqrt(0.5) / np.sqrt(lengths), lengths), columns, offsets)
    )


def size_distribution(sizes: Ints) -> dict[str, float]:
    """The extremes, mean and percentiles of group sizes, under the names that GDS uses."""
    sizes = sizes if len(sizes) else np.zeros(1, np.int32)
    values = np.percentile(sizes, list(_PERCENTILES.values()), method="inverted_cdf")
    extremes = {"min": int(sizes.min()), "max": int(sizes.max()), "mean": float(sizes.mean())}
    return extremes | dict(zip(_PERCENTILES, map(int, values), strict=True))


def size_counts(sizes: Ints) -> dict[int, int]:
    """How many groups have each size: the paper's Figure 4."""
    distinct, counts = np.unique(sizes, return_counts=True)
    return dict(zip(distinct.tolist(), counts.tolist(), strict=True))
