"""The benchmark of Lancichinetti, Fortunato and Radicchi, with attributes."""

from collections.abc import Sequence

import numpy as np

from stoc.generators.assembly import Generated, assemble, check_within, with_errors
from stoc_core.storage.arrays import Floats, Longs

_MOST_ROUNDS = 30


def lfr(
    nodes: int = 1000,
    *,
    mixing: float = 0.3,
    noise: float = 0.0,
    degree: float = 25,
    max_degree: int = 40,
    sizes: tuple[int, int] = (60, 100),
    degree_exponent: float = 2,
    size_exponent: float = 1,
    domains: Sequence[int] = (3, 15),
    seed: int = 0,
) -> Generated:
    """Degrees and group sizes follow power laws. Members share a value of `a0`, `a1` and so on.

    Args:
        mixing: The share of a node's edges that leave its group.
        noise: For each attribute, the share of nodes that have another value than their group.
        degree: The mean. A few edges that would be loops or repeats are left out.
        sizes: The least and the most for a group.
        domains: For each attribute, how many values it has.
    """
    check_within(1, nodes=nodes, domains=min(domains, default=1))
    check_within(0, 1, mixing=mixing, noise=noise)
    check_within(0, 10, degree_exponent=degree_exponent, size_exponent=size_exponent)
    check_within(1, nodes - 1, max_degree=max_degree)
    check_within(1, min(sizes[1], nodes), sizes=sizes[0])
    random = np.random.default_rng(seed)
    degrees = _degrees(nodes, degree, max_degree, degree_exponent, random)
    group_sizes = _sizes(nodes, *sizes, size_exponent, random)
    inner = np.floor(degrees * (1 - mixing) + random.random(nodes)).astype(np.int64)
    truth = _seat(inner, group_sizes, random)

    inside = _wire(np.minimum(inner, group_sizes[truth] - 1), truth, np.arange(nodes), random)
    outside = _wire(degrees - inner, np.zeros_like(truth), truth, random)
    attributes = {
        f"a{number}": with_errors(
            random.permutation(len(group_sizes))[truth] % domain, domain, noise, random
        )
        for number, domain in enumerate(domains)
    }
    return assemble(truth, {"LINK": np.concatenate([inside, outside])}, attributes)


def _power_law(low: int, high: int, exponent: float) -> tuple[Longs, Floats]:
    values = np.arange(low, high + 1)
    chances = values ** -float(exponent)
    return values, chances / chances.sum()


def _degrees(
    nodes: int, mean: float, most: int, exponent: float, random: np.random.Generator
) -> Longs:
    """The law is cut off below, at the point that gives this mean."""
    values, chances = _power_law(1, most, exponent)
    check_within(float(values @ chances), most, degree=mean)
    surplus = ((values - mean) * chances)[::-1].cumsum()[::-1]
    if (short := np.flatnonzero(surplus < 0)).size:
        last = short[-1]
        chances[:last], chances[last] = 0, surplus[last + 1] / (mean - values[last])
    return random.choice(values, nodes, p=chances / chances.sum())


def _sizes(nodes: int, low: int, high: int, exponent: float, random: np.random.Generator) -> Longs:
    values, chances = _power_law(low, min(high, nodes), exponent)
    sizes: Longs = random.choice(values, nodes // low, p=chances)
    count = int(np.searchsorted(sizes.cumsum(), nodes, side="right"))
    if count * high < nodes and count < len(sizes):  # one more, to which all others give way
        sizes = sizes[: count + 1]
        spare = np.repeat(np.arange(count + 1), sizes - low)
        taken = random.choice(spare, sizes.sum() - nodes, replace=False)
        return sizes - np.bincount(taken, minlength=count + 1)
    sizes, room = sizes[:count], max(high, -(-nodes // count))
    spare = np.repeat(np.arange(count), room - sizes)
    added = random.choice(spare, nodes - sizes.sum(), replace=False)
    return sizes + np.bincount(added, minlength=count)


def _seat(inner: Longs, sizes: Longs, random: np.random.Generator) -> Longs:
    """A group for each node that can hold its inner edges, where there is one."""
    seats = random.permutation(np.repeat(np.arange(len(sizes)), sizes))
    needs, truth = np.maximum(inner + 1, sizes.min()), np.empty(len(inner), np.int64)
    for need in np.unique(needs)[::-1]:
        waiting = np.flatnonzero(needs == need)
        seats = seats[np.argsort(-np.minimum(sizes[seats], need), kind="stable")]
        truth[waiting], seats = seats[: len(waiting)], random.permutation(seats[len(waiting) :])
    return truth


def _wire(degrees: Longs, pools: Longs, families: Longs, random: np.random.Generator) -> Longs:
    """Pair edge ends at random within each pool, but never within a family, and never twice."""
    count = len(degrees)
    ends, made = np.repeat(np.arange(count), degrees), np.array([count**2])
    for _ in range(_MOST_ROUNDS):
        ends = ends[np.argsort(pools[ends] + random.random(len(ends)))]
        paired = len(ends) // 2 * 2
        one, other = np.sort(ends[:paired].reshape(-1, 2)).T
        codes = one * count + other
        fits = (pools[one] == pools[other]) & (families[one] != families[other])
        fits &= made[np.searchsorted(made, codes)] != codes
        new, firsts = np.unique(codes[fits], return_index=True)
        made = np.insert(made, np.searchsorted(made, new), new)
        used = np.flatnonzero(fits)[firsts]
        ends = np.delete(ends, np.concatenate([2 * used, 2 * used + 1]))
    return np.column_stack(np.divmod(made[:-1], count))
