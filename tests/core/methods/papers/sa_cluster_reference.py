"""SA-Cluster with dense matrices, equation by equation.

`links` is a matrix of 0 and 1, and `values` has a row for each attribute.
"""

from itertools import product

import numpy as np
from numpy.linalg import matrix_power, norm


def transition_matrix(links, values, weights):
    n = len(links)
    attribute_vertices = [(j, value) for j, row in enumerate(values) for value in sorted(set(row))]
    p = np.zeros((n + len(attribute_vertices),) * 2)  # equation 8
    for i in range(n):
        total = links[i].sum() + sum(weights)
        p[i, :n] = links[i] / total  # equation 5
        for vertex, (j, value) in enumerate(attribute_vertices, n):
            if values[j][i] == value:
                p[i, vertex] = weights[j] / total  # equation 6
                p[vertex, i] = 1 / (values[j] == value).sum()  # equation 7
    return p


def distances(links, values, weights, variant="sa-cluster", walk_length=5, restart=0.2):
    n, c = len(links), restart
    p = transition_matrix(links, values, weights * (variant == "sa-cluster"))
    r = sum(c * (1 - c) ** g * matrix_power(p, g) for g in range(walk_length + 1))  # equation 11
    if variant != "w-cluster":
        return r[:n, :n]
    similarity = np.mean([row[:, None] == row for row in values], axis=0)
    return 0.5 * r[:n, :n] + 0.5 * similarity  # equation 1


def cluster(links, values, k, iterations, sigma=1.0, variant="sa-cluster", **walk):
    """Algorithm 1: the clusters, the weights and the objective after each iteration."""
    n, m = len(links), len(values)
    weights = np.ones(m)
    r = distances(links, values, weights, variant, **walk)
    density = (1 - np.exp(-(r**2) / (2 * sigma**2))).sum(axis=1)  # equations 13 and 14
    centroids = list(np.argsort(-density)[:k])
    for _ in range(iterations):
        groups = np.array([first_lowest(-r[i, centroids]) for i in range(n)])
        clusters = [np.flatnonzero(groups == j) for j in range(k)]
        for j, members in enumerate(clusters):
            average = r[members].mean(axis=0)  # equation 15
            centroids[j] = members[first_lowest(norm(r[members] - average, axis=1))]  # equation 16
        objective = sum(  # equations 17 and 18
            r[i, j] / len(members) ** 2
            for members in clusters
            for i, j in product(members, members)
        )
        if variant == "sa-cluster":
            votes = np.array(  # equation 23
                [sum(row[v] == row[centroids[groups[v]]] for v in range(n)) for row in values]
            )
            weights = (weights + m * votes / votes.sum()) / 2  # equation 25
        r = distances(links, values, weights, variant, **walk)
        yield groups, weights, objective


def first_lowest(scores):
    return np.flatnonzero(scores <= scores.min() + 1e-12)[0]
