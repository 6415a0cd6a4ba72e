"""What a community could be called, by its traits or by its central members.

Each attribute offers up to three values, with a strength from 0 to 1. Words come before codes and
ranges, unless those are much stronger. Members come first where a few of them hold the community
together, as in a knowledge graph, or where the traits would fit other communities as well.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from stoc_core.explain.traits import ScoredTrait
from stoc_core.explain.traits.wording import cut, is_wordy

LONGEST_NAME, MOST_TERMS = 60, 3
MEMBER = ""
"""The source of a term that is a member."""

_FIRM = 0.15
"""Weaker traits often arise by chance, and would misname most members."""
_FIRM_HOLDERS = 5
"""Of a distinctive word. Short texts on one subject seldom use any one word as often as a tag."""
_FIRM_COVER, _ENOUGH_COVER, _NEARLY_ALL = 0.3, 0.8, 0.9
_CODE_DISCOUNT, _MEMBER_DISCOUNT, _MOST_FOR_FEW = 0.3, 0.5, 0.25
_MINOR, _MINOR_WORD = 0.2, 0.1
"""A further term must have this share of the first one's merit."""
_STEM = 6
_LONGEST_CAPTION = 52


class Term(NamedTuple):
    source: str
    """An attribute, a label of carriers, or `MEMBER`."""
    phrase: str
    merit: float
    extent: tuple[float, ...] = ()


class Anchor(NamedTuple):
    """A central member."""

    caption: str
    weight: float
    dominance: float
    """The share of the community's inner weight that its own edges have."""


class Proposal(NamedTuple):
    terms: list[Term]
    strength: float
    is_own: bool
    """Whether the terms mostly mean this community, and so are unlikely to name another."""
    qualifiers: list[Term]
    """Each could tell it from a namesake. The best come first."""
    evidence: list[Term]
    """All that could be said of it."""


class _Offer(NamedTuple):
    """Of one attribute."""

    traits: list[ScoredTrait]
    strength: float


def propose(
    traits: Sequence[ScoredTrait], anchors: Sequence[Anchor], size: int, population: int
) -> Proposal:
    """Traits and anchors come best first."""
    traits = [each for each in traits if each.is_for_names and each.kind != "vector"]
    members = [_member_term(each, anchors[0]) for each in anchors]
    named = _named(anchors)
    words = _offers([each for each in traits if _is_word(each)])
    codes = [each for each in traits if not _is_word(each)]
    codes_offered = _offers([each for each in codes if not (named and each.kind == "carrier")])
    by_words = words[0].strength if words else 0
    by_codes = _CODE_DISCOUNT * codes_offered[0].strength if codes_offered else 0
    chosen = _combined(words if by_words >= by_codes else codes_offered)

    overall = sum(each.overall for each in chosen)
    held = (
        min(size / population * sum(each.inside for each in chosen) / overall, 1) if chosen else 0
    )
    strength, terms = max(by_words, by_codes), [*map(_term, chosen)]
    named_terms = [_member_term(each, anchors[0]) for each in named]
    by_members = _MEMBER_DISCOUNT * min(sum(each.dominance for each in named), 1)
    if not any(each.kind == "carrier" for each in chosen):  # a few names are much of a small group
        by_members += min(len(named) / size, _MOST_FOR_FEW)
    is_defined = bool(chosen) and by_words >= by_codes and _defines(chosen[0], size / population)
    if by_members >= strength * math.sqrt(held) and not is_defined:
        terms, strength, held = named_terms or members[:1], by_members, 1

    spare = [
        *(_term(offer.traits[0]) for offer in words),
        *named_terms[:1],
        *map(_term, sorted((offer.traits[0] for offer in codes_offered), key=_commonness)),
        *members[:1],
    ]
    qualifiers = [each for each in dict.fromkeys(spare) if each not in terms]
    return Proposal(terms, strength, held > 0.5, qualifiers, [*map(_term, traits), *members])


def _defines(trait: ScoredTrait, part: float) -> bool:
    """Whether nearly all members, who are this part of all, have the category, and nobody else."""
    held = part * trait.inside / trait.overall
    return trait.kind == "category" and min(trait.inside, held) >= _NEARLY_ALL


def _commonness(trait: ScoredTrait) -> float:
    return round(trait.overall / trait.inside**2, 9)


def _is_word(trait: ScoredTrait) -> bool:
    return trait.kind != "range" and is_wordy(trait.wording.value)


def _term(trait: ScoredTrait) -> Term:
    return Term(trait.attribute, trait.wording.phrase, trait.score, trait.wording.extent)


def _member_term(anchor: Anchor, first: Anchor) -> Term:
    merit = anchor.weight / first.weight if first.weight else 1
    return Term(MEMBER, cut(anchor.caption, _LONGEST_CAPTION), merit)


def _named(anchors: Sequence[Anchor]) -> list[Anchor]:
    """The leading members whose captions are words, and differ, as far as they fit in a name."""
    distinct: dict[str, Anchor] = {}
    for anchor in anchors:
        if is_wordy(anchor.caption):
            distinct.setdefault(anchor.caption.casefold(), anchor)
    named = list(distinct.values())[:MOST_TERMS]
    while len(", ".join(cut(each.caption, _LONGEST_CAPTION) for each in named)) > LONGEST_NAME:
        named.pop()
    return [each for each in named if each.weight >= _MINOR_WORD * named[0].weight]


def _offers(traits: list[ScoredTrait]) -> list[_Offer]:
    """The firm ones, strongest first."""
    by_attribute = defaultdict(list)
    for trait in traits:
        by_attribute[trait.attribute, trait.kind].append(trait)
    offers = [
        _exclusive(own) if kind in ("category", "range") else _overlapping(own)
        for (_, kind), own in by_attribute.items()
    ]
    return sorted(filter(_is_firm, offers), key=lambda offer: -round(offer.strength, 9))


def _is_firm(offer: _Offer) -> bool:
    first = offer.traits[0]
    return offer.strength >= _FIRM or (first.kind == "word" and first.holders >= _FIRM_HOLDERS)


def _exclusive(values: list[ScoredTrait]) -> _Offer:
    """A member has one of these values, so several may be needed to cover the community."""
    first, *others = values
    chosen, covered = [first], first.inside
    for value in others[: MOST_TERMS - 1]:
        if covered < _ENOUGH_COVER and value.score >= _MINOR * first.score:
            chosen.append(value)
            covered += value.inside
    if len(chosen) > 1 and first.cover >= _FIRM_COVER:
        return _Offer(chosen, first.cover)
    return _Offer([first], first.score)


def _overlapping(values: list[ScoredTrait]) -> _Offer:
    """A member has many of these, so one that is also common elsewhere counts for less."""

    def merit(value: ScoredTrait) -> float:
        return round(value.score**2 / value.inside, 9)

    first, *others = sorted(values, key=merit, reverse=True)
    chosen, least = [first], merit(first) * (_MINOR_WORD if first.kind == "word" else _MINOR)
    for value in others:
        is_new = not any(_says_the_same(value, each) for each in chosen)
        if len(chosen) < MOST_TERMS and merit(value) >= least and is_new:
            chosen.append(value)
    return _Offer(chosen, 1 - math.prod(1 - each.score for each in chosen))


def _says_the_same(one: ScoredTrait, other: ScoredTrait) -> bool:
    """As `network` and `networks` do."""
    short, long = sorted((one.wording.phrase, other.wording.phrase), key=len)
    is_stem = one.kind == "word" and len(short) > 3 and long.startswith(short[:_STEM])
    return short == long or is_stem


def _combined(offers: list[_Offer]) -> list[ScoredTrait]:
    strong = (offer for offer in offers if offer.strength >= offers[0].strength / 2)
    distinct: dict[str, ScoredTrait] = {}
    for offer in strong:
        if len(distinct) + len(offer.traits) <= MOST_TERMS:  # a part would cover too little
            for trait in offer.traits:
                distinct.setdefault(trait.wording.phrase, trait)
    return list(distinct.values())
