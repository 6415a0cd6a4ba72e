"""From smooth vectors to the block coordinates of section 4.1."""

import numpy as np
from scipy import sparse

from stoc_core.methods.papers.bcmag.augmentation import AugmentedAdjacency
from stoc_core.storage.arrays import Floats

MOST_COORDINATES = 256
_DEPENDENT = 1e-6


def smoothed(adjacency: sparse.csr_array, vectors: Floats, sweeps: int) -> Floats:
    """Equation 3.1 with damped Jacobi. It evens out the steps that aggregates leave."""
    degrees = adjacency.sum(axis=1)[:, None]
    for _ in range(sweeps):
        vectors = (vectors + 2 * (adjacency @ vectors) / degrees) / 3
    return vectors


def basis(vectors: Floats) -> Floats:
    """Left singular vectors. They leave out the constant, which adds to no distance."""
    vectors = vectors - vectors.mean(axis=0)
    left, values, _ = np.linalg.svd(of_length_one(vectors.T).T, full_matrices=False)
    return np.asarray(left[:, values >= _DEPENDENT * values[0]])


def of_length_one(rows: Floats) -> Floats:
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    return np.asarray(rows / np.where(lengths > 0, lengths, 1))


def block_coordinates(
    graph: AugmentedAdjacency, places: Floats, random: np.random.Generator
) -> Floats:
    """A point for each structure vertex, such that their distances are those of equation 4.1."""
    if not graph.blocks:
        return places
    starts, width = graph.starts(), places.shape[1]
    own = places[: starts[0]]
    parts = (
        # A missing value lies where its vertex does, much as a value of its own would.
        np.sqrt(weight)
        * np.where(
            np.diff(shares.indptr)[:, None], shares @ places[start : start + shares.shape[1]], own
        )
        for (weight, shares), start in zip(graph.blocks, starts, strict=True)
    )
    if width * (1 + len(graph.blocks)) <= MOST_COORDINATES:
        return np.hstack([own, *parts])

    def projected(part: Floats) -> Floats:
        return np.asarray(part @ np.linalg.qr(random.normal(size=(MOST_COORDINATES, width)))[0].T)

    points = projected(own)
    for part in parts:
        points += projected(part)
    return points
