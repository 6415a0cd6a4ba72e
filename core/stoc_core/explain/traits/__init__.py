"""The values and carriers that set a community apart.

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
from stoc_core.explain.samples import Background, Sample, Turn
from stoc_core.explain.traits.balls import Places, Vectors
from stoc_core.explain.traits.contract import (
    Candidates,
    Cost,
    Finder,
    TraitKind,
    Wording,
    lower_bound,
)
from stoc_core.explain.traits.ranges import Ranges
from stoc_core.explain.traits.tokens import Tokens
from stoc_core.explain.traits.words import Words
from stoc_core.storage.arrays import Bools, Floats, Longs, sums_by, unique

MOST_TRAITS = 10
_FOR_NAMES: dict[TraitKind, int] = {"carrier": 32, "word": 16}
"""How many traits of an attribute a name may draw on, where that is more than are listed."""
_Z_FOR_CARRIERS = 0.8
"""A shared carrier is what made the group, so it needs less proof than a chance value."""
_LEAST_SCORE = 0.05
_LEAST_EXCESS = 0.02
"""Of the share inside over that overall, which may be a little out of date."""
_ROUNDING = 1e-6
"""`leading` takes scores this close for equal."""
_GROUP_COST = 20
_BALLS: dict[str, Callable[[Space, str, Background, Turn], Finder]] = {
    "point": Places,
    "vector": Vectors,
}

__all__ = ["Cost", "Finder", "ScoredTrait", "TraitLists", "cost_of", "finders_for"]


class ScoredTrait(NamedTuple):
    attribute: str
    wording: Wording
    kind: TraitKind
    inside: float
    overall: float
    score: float
    cover: float
    """The sum of the scores of all values of its attribute, however low."""
    holders: int
    is_held: bool
    """By the node that was asked about, or true if there is none."""
    is_for_names: bool
    """These traits are found whatever was asked for."""


def finders_for(space: Space, usual: Background, turn: Turn) -> list[Finder]:
    """Numbers share one, and so do categories, since a table may have hundreds of either."""
    attributes, background = space.features.attributes, usual.nodes
    numbers = [name for name, attribute in attributes.items() if attribute.kind == "numeric"]
    categories = space.features.named("categorical")
    finders: list[Finder] = [Ranges(space, numbers, background, turn)] if numbers else []
    finders += [Tokens(space, categories, background, turn)] if categories else []
    for name in sorted(attributes.keys() - {*numbers, *categories}):
        if (kind := attributes[name].kind) == "text":
            finders.append(Words(space, name, usual, turn))
        elif kind in _BALLS:
            finders.append(_BALLS[kind](space, name, usual, turn))
        else:
            finders.append(Tokens(space, [name], background, turn))
    return finders


def cost_of(space: Space, finders: Sequence[Finder]) -> Cost:
    """Of `TraitLists.search`. It skips a rare attribute for most groups."""
    coverage, rare = space.features.coverage(), space.features.rare.positions
    per_member = per_group = 0.0
    for finder in finders:
        is_rare = len(finder.names) == 1 and finder.names[0] in rare
        share = coverage[finder.names[0]][0] / max(space.graph.member_count, 1) if is_rare else 1
        per_member += finder.cost.per_member
        per_group += share * (finder.cost.per_group + _GROUP_COST)
    return Cost(per_member, per_group)


class TraitLists:
    """Collects the traits of the groups of a sample: the `most` best, and those for names."""

    def __init__(self, sample: Sample, population: int, most: int) -> None:
        self._sample, self._population, self._most = sample, max(population, 1), most
        self._found: list[list[ScoredTrait]] = [[] for _ in sample.sizes]
        self.counts = np.zeros(len(sample.sizes), np.int64)
        """How many traits each group has, or shares with the holder."""

    def ranked(self) -> list[list[ScoredTrait]]:
        """Best first."""
        return [sorted(traits, key=_rank) for traits in self._found]

    def search(self, space: Space, finders: Sequence[Finder], holder: int | None) -> None:
        sample = self._sample
        skipped = _unshared(space.features.rare, sample)
        for finder in finders:
            if not skipped.issuperset(finder.names):
                found = finder.candidates(space, sample, holder, skipped)
                self.add(found, sample.counts, finder.names, finder.kind, finder.fitted)

    def add(
        self, found: Candidates, read: Longs, names: Sequence[str], kind: TraitKind, fitted: int = 0
    ) -> None:
        """`read` has, for each group, among how many members the candidates were counted."""
        attributes, owners, counts, overall, is_held, word = found
        taken, sizes = read[owners], self._sample.sizes[owners]
        inside, part = counts / taken, sizes / self._population
        overall = np.maximum(overall, inside * part)  # the background may have missed a rare value
        if kind == "carrier":
            vouched = lower_bound(counts, taken, _Z_FOR_CARRIERS)
        else:
            vouched = lower_bound(np.maximum(counts - fitted, 0), taken)
        own = np.where(taken < sizes, vouched, inside) * part
        scores = vouched - (overall - own) / np.maximum(1 - part, 1e-9)
        pairs = owners * len(names) + attributes
        covers = sums_by(pairs, np.maximum(scores, 0))[pairs]

        def best(rows: Longs, most: int) -> Longs:
            if len(names) > most:
                rows = rows[_may_lead(attributes[rows], owners[rows], scores[rows], most)]
            return np.asarray(rows[leading(pairs[rows], scores[rows], rows, most)])

        rows = np.flatnonzero((scores >= _LEAST_SCORE) & (inside - overall >= _LEAST_EXCESS))
        if fitted:  # the ranges of an attribute are rivals
            rows = rows[leading(pairs[rows], scores[rows], rows, 1)]
        self.counts += np.bincount(owners[rows[is_held[rows]]], minlength=len(self.counts))
        for_names = best(rows, _FOR_NAMES.get(kind, MOST_TRAITS))
        if self._most > MOST_TRAITS or not is_held.all():
            rows = unique(for_names, best(rows[is_held[rows]], self._most))
            rows = rows[leading(pairs[rows], scores[rows], rows, len(rows))]
        else:
            rows = for_names

        figures = attributes, owners, inside, overall, scores, covers, counts, is_held
        columns = [*(each[rows].tolist() for each in figures), np.isin(rows, for_names).tolist()]
        for wording, attribute, owner, *rest in zip(word(rows), *columns, strict=True):
            if wording:
                name = wording.attribute or names[attribute]
                self._found[owner].append(ScoredTrait(name, wording, kind, *rest))
            else:
                self.counts[owner] -= rest[-2]


def _unshared(rare: RareFeatures, sample: Sample) -> set[str]:
    """The rare attributes that no two members of a group have, and that so give no trait."""
    if not rare.names:
        return set()
    rows, attributes = rare.usable(sample.nodes)
    holders = tally(sample.owners[rows], attributes, np.ones(len(rows)))
    shared = unique(holders.items[holders.amounts > 1]).tolist()
    return rare.positions.keys() - {rare.names[position] for position in shared}


def _may_lead(attributes: Longs, owners: Longs, scores: Floats, most: int) -> Bools:
    """Whether fewer than so many attributes beat a row. It spares sorting and wording."""
    best = np.zeros((owners.max(initial=0) + 1, attributes.max(initial=0) + most))
    np.maximum.at(best, (owners, attributes), scores)
    least = np.partition(best, -most)[:, -most]
    return np.asarray(scores >= least[owners] - _ROUNDING)


def _rank(trait: ScoredTrait) -> tuple[float, str]:
    """Ties stay in the order in which they were chosen, so a longer list begins with a shorter."""
    return -round(trait.score, 9), "" if trait.kind == "carrier" else trait.attribute
