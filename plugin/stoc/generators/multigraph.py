"""CLAMP's directed multi-graphs, whose groups link to the same nodes, not to each other."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from stoc.generators.assembly import Generated, assemble, check_within, even_groups
from stoc_core.storage.arrays import Bools, Longs, offsets_of


def multigraph(
    nodes: int = 1000,
    groups: int = 5,
    *,
    attributes: int = 4,
    edge_types: int = 2,
    connectivity: float = 0.8,
    homogeneity: float = 0.8,
    degree: int = 10,
    categories: int = 2,
    noise_attributes: int = 0,
    noise_types: int = 0,
    assortative: bool = False,
    seed: int = 0,
) -> Generated:
    """Attributes `a0`, `a1`, ... are a category and a number in turn. Types are `T0`, `T1`, ...

    Args:
        connectivity: Where one member links to, this share of its group does.
        homogeneity: For each attribute, this share of a group has one value. The rest is random.
        degree: The mean count of a node's outgoing edges of one type. It varies evenly by group.
        categories: How many values a category has.
        noise_attributes: How many more, `noise0` and on, have nothing to do with the groups.
        noise_types: The same for edge types, `NOISE0` and on.
        assortative: Whether a group links to its own members, not to any nodes.
    """
    truth, random = even_groups(nodes, groups), np.random.default_rng(seed)
    check_within(0, attributes=attributes, noise_attributes=noise_attributes)
    check_within(0, noise_types=noise_types)
    check_within(1, edge_types=edge_types, degree=degree, categories=categories)
    check_within(0, 1, homogeneity=homogeneity)
    check_within(0.01, 1, connectivity=connectivity)
    sizes = np.bincount(truth)

    edges = {
        f"T{number}": _shared_targets(sizes, degree, connectivity, assortative, random)
        for number in range(edge_types)
    }
    for number in range(noise_types):
        sources = np.repeat(np.arange(nodes), _around(degree, nodes, random))
        codes = np.unique(sources * nodes + random.integers(nodes, size=len(sources)))
        edges[f"NOISE{number}"] = np.column_stack(np.divmod(codes, nodes))

    def values(number: int, count: int) -> NDArray[Any]:
        return random.random(count) if number % 2 else random.permutation(count) % categories

    columns = {
        f"a{number}": np.where(
            _some_of_each(sizes, homogeneity, random),
            values(number, groups)[truth],
            values(number, nodes),
        )
        for number in range(attributes)
    }
    columns |= {f"noise{number}": values(number, nodes) for number in range(noise_attributes)}
    return assemble(truth, edges, columns)


def _around(mean: float, count: int, random: np.random.Generator) -> Longs:
    return np.ceil(mean * random.uniform(0.5, 1.5, count) - 0.5).astype(np.int64)


def _places(sizes: Longs) -> Longs:
    """Each item's place in its run, for runs of these sizes."""
    return np.arange(sizes.sum()) - np.repeat(offsets_of(sizes)[:-1], sizes)


def _some_of_each(sizes: Longs, share: float, random: np.random.Generator) -> Bools:
    """Chooses at least this share of each run."""
    runs = np.repeat(np.arange(len(sizes)), sizes)
    is_chosen: Bools = _places(sizes) < (share * sizes)[runs]
    return is_chosen[np.argsort(runs + random.random(len(runs)))]


def _shared_targets(
    sizes: Longs, degree: int, share: float, assortative: bool, random: np.random.Generator
) -> Longs:
    starts, nodes = offsets_of(sizes), int(sizes.sum())
    owners = np.repeat(np.arange(len(sizes)), _around(degree / share, len(sizes), random))
    low, high = (starts[owners], starts[owners + 1]) if assortative else (0, nodes)
    codes = np.unique(owners * nodes + random.integers(low, high, len(owners)))
    owners, targets = np.divmod(codes, nodes)
    sources = np.repeat(starts[owners], sizes[owners]) + _places(sizes[owners])
    pairs = np.column_stack([sources, np.repeat(targets, sizes[owners])])
    return pairs[_some_of_each(sizes[owners], share, random)]
