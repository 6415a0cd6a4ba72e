"""The stochastic block model with one chance for edges inside groups, and one between them."""

import numpy as np

from stoc.generators.assembly import Generated, assemble, check_within, even_groups, with_errors
from stoc_core.storage.arrays import Longs, offsets_of


def planted_partition(
    nodes: int = 400,
    groups: int = 2,
    *,
    degree: float = 10,
    contrast: float | None = None,
    noise: float | None = 0.0,
    seed: int = 0,
) -> Generated:
    """Groups of equal size, whose number is the attribute `group`.

    Args:
        degree: The expected mean.
        contrast: c_in - c_out, where c / nodes is the chance of an edge. Links alone reveal the
            groups only above `groups * sqrt(degree)`. By default, 0.8 of the most that it can be.
        noise: The share of nodes whose attribute names another group. None leaves it out.
    """
    truth, random = even_groups(nodes, groups), np.random.default_rng(seed)
    check_within(0, nodes, degree=degree)
    check_within(0, 1, noise=noise or 0)
    most = min(groups * degree, (nodes - degree) * groups / max(groups - 1, 1))
    contrast = 0.8 * most if contrast is None else contrast
    check_within(0, most, contrast=contrast)
    between = max(degree - contrast / groups, 0)

    after, group_ends = np.arange(nodes) + 1, np.bincount(truth).cumsum()[truth]
    inside = _each_by_chance(after, group_ends, (between + contrast) / nodes, random)
    outside = _each_by_chance(group_ends, np.full(nodes, nodes), between / nodes, random)
    attributes = {} if noise is None else {"group": with_errors(truth, groups, noise, random)}
    return assemble(truth, {"LINK": np.concatenate([inside, outside])}, attributes)


def _each_by_chance(
    starts: Longs, ends: Longs, chance: float, random: np.random.Generator
) -> Longs:
    """Of the pairs (v, w) with `starts[v] <= w < ends[v]`, without listing them."""
    offsets = offsets_of(ends - starts)
    count = random.binomial(offsets[-1], min(chance, 1))
    drawn = random.choice(offsets[-1], count, replace=False)
    sources = np.searchsorted(offsets, drawn, side="right") - 1
    return np.column_stack([sources, starts[sources] + drawn - offsets[sources]])
