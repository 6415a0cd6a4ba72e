"""BCMAG from end to end: augment, then embed and cluster each connected component."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from stoc_core.methods.papers.bcmag import embedding, kmeans
from stoc_core.methods.papers.bcmag.augmentation import AugmentedAdjacency, Block, augment
from stoc_core.methods.papers.bcmag.bootstrap import bootstrap
from stoc_core.methods.papers.bcmag.counts import apportion, indicator, most_modular
from stoc_core.methods.papers.bcmag.matrix import definite_laplacian
from stoc_core.methods.papers.bcmag.options import BcmagOptions
from stoc_core.methods.papers.problem import Problem
from stoc_core.methods.papers.solution import Solution
from stoc_core.storage.arrays import Bools, Floats, Ints, offsets_of, unique

_RESTARTS = 8
_HALF = 0.5 - 1e-9


def solve(problem: Problem, options: BcmagOptions) -> Solution:
    columns = problem.columns if options.augment else []
    graph = augment(problem, columns, options.attribute_weight)
    count, component_of = connected_components(graph.adjacency, directed=False)
    sizes = np.bincount(component_of[: problem.size][problem.is_member], minlength=count)
    seats = None if options.communities is None else apportion(sizes, options.communities)
    to_split = _large(graph, component_of) & (sizes > 1) if seats is None else seats > 1
    order, offsets = np.argsort(component_of, kind="stable"), offsets_of(np.bincount(component_of))

    groups, unused = component_of[: problem.size].copy(), count
    volume = graph.adjacency.sum()
    figures: dict[str, float] = {}
    for component in sorted(np.flatnonzero(to_split), key=sizes.__getitem__):
        vertices = order[offsets[component] : offsets[component + 1]]
        structure = vertices[vertices < problem.size]
        wanted = None if seats is None else int(seats[component])
        if wanted == sizes[component]:
            found = np.maximum(np.cumsum(problem.is_member[structure]) - 1, 0).astype(np.int32)
        else:
            part = graph.part(vertices)
            points, figures = _embed(part, options, problem.random())
            found = _cluster(part, points, problem.is_member[structure], wanted, volume, problem)
        groups[structure] = unused + found
        unused += found.max() + 1

    warnings = []
    if seats is not None:
        warnings = _settle(groups, problem.is_member, seats[component_of[: problem.size]] == 0)
    groups = np.unique(groups, return_inverse=True)[1].astype(np.int32)
    found_count = len(unique(groups[problem.is_member]))
    if options.communities and found_count < options.communities:
        warnings.append(
            f"Found {found_count} communities, not {options.communities}: the embedding tells no "
            "more nodes apart. Lower `communities`, or allow more dimensions with "
            "`convergence_rate` and `max_dimensions`."
        )
    overlaps = overlapping_clusters(graph.blocks, groups)
    return Solution(groups, overlaps=overlaps, figures=figures, warnings=warnings)


def _large(graph: AugmentedAdjacency, component_of: Ints) -> Bools:
    """Which components lie above the resolution limit. No cut of the others adds modularity."""
    ends = np.bincount(component_of, np.diff(graph.adjacency.indptr))
    return np.asarray(ends**2 > 4 * ends.sum())


def _embed(
    graph: AugmentedAdjacency, options: BcmagOptions, random: np.random.Generator
) -> tuple[Floats, dict[str, float]]:
    vectors, rate = bootstrap(
        definite_laplacian(graph.adjacency),
        options.convergence_rate,
        options.max_dimensions,
        random,
    )
    places = embedding.basis(embedding.smoothed(graph.adjacency, vectors, options.smoothing))
    points = embedding.block_coordinates(graph, places, random)
    figures = {"dimensions": places.shape[1], "convergence_rate": rate}
    return embedding.of_length_one(points) if options.normalize else points, figures


def _cluster(
    graph: AugmentedAdjacency,
    points: Floats,
    is_member: Bools,
    count: int | None,
    volume: float,
    problem: Problem,
) -> Ints:
    """Members alone place the centres."""
    members = points if is_member.all() else points[is_member]

    def groups(count: int, restarts: int = 2) -> Ints:
        return kmeans.nearest(points, kmeans.fit(members, count, problem.random(), restarts))

    return groups(count or most_modular(graph, volume, len(members), groups), _RESTARTS)


def _settle(groups: Ints, is_member: Bools, is_left: Bools) -> list[str]:
    """Put the components that got no cluster into the smallest one."""
    known, sizes = np.unique(groups[is_member & ~is_left], return_counts=True)
    groups[is_left] = known[sizes.argmin()]
    if not (left := (is_member & is_left).sum()):
        return []
    return [
        f"{left} nodes lie in components too small for a community of their own, and joined the "
        "smallest one. Raise `communities` or leave it out to keep them apart."
    ]


def overlapping_clusters(blocks: list[Block], groups: Ints) -> sparse.csr_array:
    """Section 4. A value lies where half its holders do, and brings all its holders there."""
    inside = clusters = indicator(groups)
    for _, shares in blocks:
        holders = sparse.diags_array(1 / shares.sum(axis=0)) @ shares.T @ clusters
        inside = inside + (shares @ (holders >= _HALF) >= _HALF)
    return sparse.csr_array(inside > 0, dtype=np.float64)
