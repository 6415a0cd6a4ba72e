"""BCMAG with dense matrices, line by line. Numbers in brackets are the paper's equations."""

from functools import reduce
from itertools import combinations

import numpy as np
from numpy.linalg import inv, matrix_power


def augmented(w, labels):
    """Algorithm 1. Also gives the block of each structure vertex: itself, then its values."""
    n = len(w)
    values = [(j, value) for j, label in enumerate(labels) for value in sorted(set(label))]
    w_a, blocks = np.pad(w, (0, len(values))), [[i] for i in range(n)]
    for vertex, (j, value) in enumerate(values, n):
        for i in range(n):
            if labels[j][i] == value:
                w_a[i, vertex] = w_a[vertex, i] = 1
                blocks[i].append(vertex)
    return w_a, np.array(blocks)


def laplacian(w):
    """L + lambda e e'. The paper leaves the edge and lambda open."""
    d = w.sum(axis=1)
    i = d.argmax()
    j = np.where(w[i] > 0, d, 0).argmax()
    e = np.isin(np.arange(len(w)), [i, j])
    return np.diag(d) - w + w[i, j] * np.outer(e, e)


def pairwise_interpolation(a, u):
    """Compatible weighted matching, the heaviest edge first."""

    def weight(edge):
        i, j = edge
        return 1 - 2 * a[i, j] * u[i] * u[j] / (a[i, i] * u[i] ** 2 + a[j, j] * u[j] ** 2)

    free, aggregates = set(range(len(a))), []
    edges = [edge for edge in combinations(range(len(a)), 2) if a[edge]]
    for edge in sorted(edges, key=weight, reverse=True):
        if free.issuperset(edge):
            free -= set(edge)
            aggregates.append(list(edge))
    aggregates = sorted(aggregates + [[i] for i in free])
    p = np.zeros((len(a), len(aggregates)))
    for column, rows in enumerate(aggregates):
        p[rows, column] = u[rows] / np.linalg.norm(u[rows])
    return p


def cycle(a, u):
    """I - inverse(B) A for a V-cycle: the two-level operator, with itself as the coarse solver."""
    one = np.eye(len(a))
    if len(a) == 1:
        return 0 * one
    p = pairwise_interpolation(a, u)
    p = p @ pairwise_interpolation(p.T @ a @ p, p.T @ u)
    a_c, m = p.T @ a @ p, np.tril(a)
    solver_c = (np.eye(len(a_c)) - cycle(a_c, p.T @ u)) @ inv(a_c)
    return (one - inv(m.T) @ a) @ (one - p @ solver_c @ p.T @ a) @ (one - inv(m) @ a)


def smooth_vectors(a, rho, random):
    """The bootstrap. Gives the vectors, the first of them all ones, and the rate it reached."""

    def norm(u):
        return np.sqrt(u @ a @ u)

    vectors, cycles, rate = [np.ones(len(a))], [], 1
    while rate > rho:
        cycles.append(cycle(a, vectors[-1]))
        composite = reduce(np.matmul, cycles[::-1])  # the adjoint of (3.4)
        t = np.clip(45 // len(cycles), 3, 15)
        before = matrix_power(composite, t - 1) @ random.uniform(-1, 1, len(a))
        u = composite @ before
        rate = norm(u) / norm(before)
        vectors.append(u / norm(u))
    return np.column_stack(vectors), rate


def block_coordinates(vectors, blocks):
    """Indexed by structure vertex, place in its block, and singular vector."""
    return np.linalg.svd(vectors, full_matrices=False)[0][blocks]


def dist(one, other):
    return np.sqrt(((one - other) ** 2).sum(axis=-2).sum(axis=-1))  # (4.1)


def k_means_step(v, groups):
    """The next groups, and the sum of the squared distances to the means."""
    distances = dist(v[:, None], np.array([v[groups == k].mean(axis=0) for k in set(groups)]))
    return distances.argmin(axis=1), (distances.min(axis=1) ** 2).sum()


def least_cost(v, k, random):
    """Of many runs of k-means, which end in different local optima."""
    costs = []
    for _ in range(30):
        groups = dist(v[:, None], random.choice(v, k, replace=False)).argmin(axis=1)
        for _ in range(10):
            groups, cost = k_means_step(v, groups)
        costs.append(cost)
    return min(costs)


def overlapping(augmented_clusters, blocks):
    """Section 4: an attribute vertex is replaced by the structure vertices that have its value."""
    return [
        {i for i, block in enumerate(blocks) if cluster & set(block)}
        for cluster in augmented_clusters
    ]
