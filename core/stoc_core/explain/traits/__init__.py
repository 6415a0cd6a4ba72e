"""The attribute values that set a community apart.

A trait's score is the share inside that the sample vouches for (the lower end of Wilson's 90%
interval), less the share among all other members. So a few members of a tiny group prove little,
and what everyone has scores nothing.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from stoc_core.attributes.rare_features import RareFeatures
from stoc_core.distance.space import Space
from stoc_core.explain.ranking import leading, tally
from stoc_core.explain.samples import Background, Sample
from stoc_core.explain.traits.balls import Places, Vectors
from stoc_core.explain.traits.contract import Cost, Finder, lower_bound
from stoc_core.explain.traits.ranges import Ranges
from stoc_core.explain.traits.tokens import Tokens
from stoc_core.explain.traits.words import Words
from stoc_core.storage.arrays import Bools, Floats, Ints, Longs, unique

MOST_TRAITS = 10
_LEAST_SCORE, _FIRM_SCORE = 0.05, 0.15
_FIRM_HOLDERS = 5
"""Of a distinctive word. Short texts on one subject seldom use any one word as often as a tag."""
_LEAST_EXCESS = 0.02
"""Of the share inside over that overall, which may be a little out of date."""
_ROUNDING = 1e-6
"""`leading` takes scores this close for equal."""
_GROUP_COST = 20
_BALLS: dict[str, Callable[[Space, str, Ints], Finder]] = {"point": Places, "vector": Vectors}

__all__ = ["Cost", "Finder", "ScoredTrait", "cost_of", "finders_for", "traits_of"]


class ScoredTrait(NamedTuple):
    attribute: str
    value: str
    phrase: str
    inside: float
    overall: float
    score: float
    is_firm: bool
    """Enough for a name. Other traits often arise by chance, and would misname most members."""


def finders_for(space: Space, usual: Background) -> list[Finder]:
    """Numbers share one, and so do categories, since a table may have hundreds of either."""
    attributes, background = space.features.attributes, usual.nodes
    numbers = [name for name, attribute in attributes.items() if attribute.kind == "numeric"]
    categories = space.features.named("categorical")
    finders: list[Finder] = [Ranges(space, numbers, background)] if numbers else []
    finders += [Tokens(space, categories, background)] if categories else []
    for name in sorted(attributes.keys() - {*numbers, *categories}):
        if (kind := attributes[name].kind) == "text":
            finders.append(Words(space, name, usual))
        elif kind in _BALLS:
            finders.append(_BALLS[kind](space, name, background))
        else:
            finders.append(Tokens(space, [name], background))
    return finders


def cost_of(space: Space, finders: Sequence[Finder]) -> Cost:
    """Of `traits_of`. It skips a rare attribute for most groups."""
    coverage, rare = space.features.coverage(), space.features.rare.positions
    per_member = per_group = 0.0
    for finder in finders:
        is_rare = len(finder.names) == 1 and finder.names[0] in rare
        share = coverage[finder.names[0]][0] / max(space.graph.member_count, 1) if is_rare else 1
        per_member += finder.cost.per_member
        per_group += share * (finder.cost.per_group + _GROUP_COST)
    return Cost(per_member, per_group)


def traits_of(
    space: Space,
    finders: Sequence[Finder],
    population: int,
    sample: Sample,
    holder: int | None = None,
) -> list[list[ScoredTrait]]:
    """Each group's traits, best first. With a holder, only those that this node has."""
    found: list[list[ScoredTrait]] = [[] for _ in sample.sizes]
    skipped = _unshared(space.features.rare, sample)
    for finder in finders:
        if skipped.issuperset(finder.names):
            continue
        attributes, owners, counts, overall, word = finder.candidates(
            space, sample, holder, skipped
        )
        taken, sizes = sample.counts[owners], sample.sizes[owners]
        inside, part = counts / taken, sizes / max(population, 1)
        overall = np.maximum(overall, inside * part)  # the background may have missed a rare value
        vouched = lower_bound(np.maximum(counts - finder.fitted, 0), taken)
        own = np.where(taken < sizes, vouched, inside) * part
        scores = vouched - (overall - own) / np.maximum(1 - part, 1e-9)

        rows = np.flatnonzero((scores >= _LEAST_SCORE) & (inside - overall >= _LEAST_EXCESS))
        most = 1 if finder.fitted else MOST_TRAITS
        if len(finder.names) > 1:
            rows = rows[_may_lead(attributes[rows], owners[rows], scores[rows])]
        pairs = owners[rows] * len(finder.names) + attributes[rows]
        rows = rows[leading(pairs, scores[rows], rows, most)]
        are_firm = (scores >= _FIRM_SCORE) | (isinstance(finder, Words) & (counts >= _FIRM_HOLDERS))
        columns = (
            each[rows].tolist() for each in (attributes, owners, inside, overall, scores, are_firm)
        )
        for wording, attribute, owner, *figures in zip(word(rows), *columns, strict=True):
            if wording:
                found[owner].append(ScoredTrait(finder.names[attribute], *wording, *figures))
    return [sorted(traits, key=_rank)[:MOST_TRAITS] for traits in found]


def _unshared(rare: RareFeatures, sample: Sample) -> set[str]:
    """The rare attributes that no two members of a group have, and that so give no trait."""
    if not rare.names:
        return set()
    rows, attributes = rare.usable(sample.nodes)
    holders = tally(sample.owners[rows], attributes, np.ones(len(rows)))
    shared = unique(holders.items[holders.amounts > 1]).tolist()
    return rare.positions.keys() - {rare.names[position] for position in shared}


def _may_lead(attributes: Longs, owners: Longs, scores: Floats) -> Bools:
    """Whether fewer than `MOST_TRAITS` attributes beat a row. It spares sorting and wording."""
    best = np.zeros((owners.max(initial=0) + 1, attributes.max(initial=0) + MOST_TRAITS))
    np.maximum.at(best, (owners, attributes), scores)
    least = np.partition(best, -MOST_TRAITS)[:, -MOST_TRAITS]
    return np.asarray(scores >= least[owners] - _ROUNDING)


def _rank(trait: ScoredTrait) -> tuple[float, str, str]:
    return -trait.score, trait.attribute, trait.value
