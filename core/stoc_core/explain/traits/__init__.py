"""The attribute values that set a community apart.

A trait's score is the share inside that the sample vouches for (the lower end of Wilson's 90%
interval), less the share among all other members. So a few members of a tiny group prove little,
and what everyone has scores nothing.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from stoc_core.distance.space import Space
from stoc_core.explain.ranking import leading
from stoc_core.explain.samples import Sample
from stoc_core.explain.traits.balls import Places, Vectors
from stoc_core.explain.traits.contract import Finder, lower_bound
from stoc_core.explain.traits.ranges import Ranges
from stoc_core.explain.traits.tokens import Tokens
from stoc_core.explain.traits.words import Words
from stoc_core.storage.arrays import Ints

MOST_TRAITS = 10
_LEAST_SCORE, _FIRM_SCORE = 0.05, 0.15
_FIRM_HOLDERS = 5
"""Of a distinctive word. Short texts on one subject seldom use any one word as often as a tag."""
_LEAST_EXCESS = 0.02
"""Of the share inside over that overall, which may be a little out of date."""

__all__ = ["Finder", "Trait", "finder_for", "traits_of"]


class Trait(NamedTuple):
    attribute: str
    value: str
    phrase: str
    inside: float
    overall: float
    score: float
    is_firm: bool
    """Enough for a name. Other traits often arise by chance, and would misname most members."""


def finder_for(space: Space, name: str, panel: Ints) -> Finder:
    match space.features.attributes[name].kind:
        case "numeric":
            return Ranges(space, name, panel)
        case "point":
            return Places(space, name, panel)
        case "vector":
            return Vectors(space, name, panel)
        case "text":
            return Words(space, name, panel)
        case _:
            return Tokens(space, name, panel)


def traits_of(
    space: Space,
    finders: Mapping[str, Finder],
    population: int,
    sample: Sample,
    holder: int | None = None,
) -> list[list[Trait]]:
    """Each group's traits, best first. With a holder, only those that this node has."""
    found: list[list[Trait]] = [[] for _ in sample.sizes]
    for name, finder in finders.items():
        owners, counts, overall, word = finder.candidates(space, sample, holder)
        taken, sizes = sample.counts[owners], sample.sizes[owners]
        inside, part = counts / taken, sizes / max(population, 1)
        overall = np.maximum(overall, inside * part)  # the panel may have missed a rare value
        vouched = lower_bound(np.maximum(counts - finder.fitted, 0), taken)
        own = np.where(taken < sizes, vouched, inside) * part
        scores = vouched - (overall - own) / np.maximum(1 - part, 1e-9)

        rows = np.flatnonzero((scores >= _LEAST_SCORE) & (inside - overall >= _LEAST_EXCESS))
        rows = rows[leading(owners[rows], scores[rows], rows, 1 if finder.fitted else MOST_TRAITS)]
        are_firm = (scores >= _FIRM_SCORE) | (isinstance(finder, Words) & (counts >= _FIRM_HOLDERS))
        columns = (each[rows].tolist() for each in (owners, inside, overall, scores, are_firm))
        for wording, owner, *figures in zip(word(rows), *columns, strict=True):
            if wording:
                found[owner].append(Trait(name, *wording, *figures))
    return [sorted(traits, key=_rank)[:MOST_TRAITS] for traits in found]


def _rank(trait: Trait) -> tuple[float, str, str]:
    return -trait.score, trait.attribute, trait.value
