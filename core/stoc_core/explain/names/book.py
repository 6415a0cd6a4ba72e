"""The names that one level's communities have been given.

A community keeps its name while that stays true, and no two in a partition have the same.
"""

import math
import threading
from collections import OrderedDict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from stoc_core.communities.ids import PublishedPartition
from stoc_core.explain.names.proposal import LONGEST_NAME, MEMBER, MOST_TERMS, Proposal, Term
from stoc_core.explain.traits.wording import cut, is_wordy
from stoc_core.storage.arrays import NONE

_STILL_TRUE = 0.6
"""A term lasts while it has this share of the merit that it was chosen with."""
_CLEARLY_BETTER, _LEAST_GAIN = 1.5, 0.15
_SHIFT = 0.3
"""A range lasts until it has moved by this share of its radius."""
_MOST_SAVED = 10_000

SavedName = tuple[int, str, list[tuple[str, str, float, list[float]]], float, int]
"""An id, and its `Name` in plain values."""


class Name(NamedTuple):
    text: str
    terms: tuple[Term, ...]
    strength: float
    scope: int
    """The hash of its partition."""


class NameBook:
    """Any reader may use it."""

    def __init__(self) -> None:
        self.waiting: dict[int, list[int]] = {}
        """By scope, the communities that are to be named before any other."""
        self._names: OrderedDict[int, Name] = OrderedDict()
        self._bearers: dict[tuple[int, str], int] = {}
        self._lock = threading.Lock()

    @staticmethod
    def restore(saved: Iterable[SavedName]) -> "NameBook":
        book = NameBook()
        for community, text, terms, strength, scope in saved:
            restored = (Term(*term[:3], tuple(term[3])) for term in terms)
            book._enter(community, Name(text, tuple(restored), strength, scope))
        return book

    def save(self) -> list[SavedName]:
        """The first to be named, which are usually the largest."""
        with self._lock:
            names = list(islice(self._names.items(), _MOST_SAVED))
        return [
            (community, text, [(*term[:3], list(term.extent)) for term in terms], strength, scope)
            for community, (text, terms, strength, scope) in names
        ]

    def copy(self) -> "NameBook":
        book = NameBook()
        with self._lock:
            book._names, book._bearers = self._names.copy(), self._bearers.copy()
        return book

    def settle(
        self,
        communities: PublishedPartition,
        scope: int,
        proposals: dict[int, Proposal],
        is_reserved: Callable[[str, int], bool],
    ) -> list[str]:
        """The names of these communities. Of two that want the same, the earlier gets it."""
        with self._lock:
            self._forget_retired(communities, len(proposals))

            def is_free(text: str, community: int) -> bool:
                bearer = self._bearers.get((scope, essence_of(text)), community)
                if bearer != community and communities.groups_with_ids([bearer])[0] != NONE:
                    return False
                return not is_reserved(text, community)

            for community, proposal in proposals.items():
                held = self._names.get(community)
                lasts = held and held.scope == scope and _lasts(held, proposal)
                if held and lasts and is_free(held.text, community):
                    continue
                self._forget(community)
                text, terms = next(
                    (text, terms)
                    for text, terms in _spellings(proposal, community)
                    if is_free(text, community)
                )
                self._enter(community, Name(text, tuple(terms), proposal.strength, scope))
            return [self._names[community].text for community in proposals]

    def _enter(self, community: int, name: Name) -> None:
        self._names[community] = name
        self._bearers[name.scope, essence_of(name.text)] = community

    def _forget_retired(self, communities: PublishedPartition, count: int) -> None:
        """Looks at so many in turn, once they may be the majority."""
        if len(self._names) > 2 * communities.count:
            ids = list(islice(self._names, 2 * count))
            for community, group in zip(ids, communities.groups_with_ids(ids), strict=True):
                self._names.move_to_end(community)
                if group == NONE:
                    self._forget(community)

    def _forget(self, community: int) -> None:
        if name := self._names.pop(community, None):
            key = name.scope, essence_of(name.text)
            if self._bearers.get(key) == community:
                del self._bearers[key]


def essence_of(text: str) -> str:
    """Names that differ only in case or in the order of their terms count as the same."""
    return ", ".join(sorted(text.casefold().split(", ")))


def plain_name(proposal: Proposal) -> str:
    """For a group that has no id, and so no siblings."""
    return _fitted(proposal.terms, "")[0]


def _lasts(name: Name, now: Proposal) -> bool:
    if now.strength > max(_CLEARLY_BETTER * name.strength, name.strength + _LEAST_GAIN):
        return False
    return bool(name.terms) and all(
        any(_bears_out(each, term) for each in now.evidence) for term in name.terms
    )


def _bears_out(now: Term, then: Term) -> bool:
    if now.source != then.source or now.merit < _STILL_TRUE * then.merit:
        return False
    if now.extent and len(now.extent) == len(then.extent):
        return math.dist(now.extent, then.extent) <= _SHIFT * then.extent[0]
    return now.phrase == then.phrase


def _spellings(proposal: Proposal, community: int) -> Iterator[tuple[str, Sequence[Term]]]:
    """Ever more particular names, each with the terms in it."""
    terms = proposal.terms
    if terms and (proposal.is_own or not proposal.qualifiers):
        yield _fitted(terms, "")
    for qualifier in proposal.qualifiers:
        phrase = cut(qualifier.phrase, LONGEST_NAME // 2)
        ending = f", around {phrase}" if qualifier.source == MEMBER else f", {phrase}"
        text, kept = _fitted(terms[: MOST_TERMS - (qualifier.source != MEMBER)], ending)
        yield text, [*kept, qualifier]
    number = f" #{community}"
    while True:  # users and values may spell anything
        yield _fitted(terms, number)
        number += "'"


def _fitted(terms: Sequence[Term], ending: str) -> tuple[str, Sequence[Term]]:
    """As many terms as fit before the ending, and at least the beginning of one."""
    room = LONGEST_NAME - len(ending)
    while len(text := _joined(terms)) > room and len(terms) > 1:
        terms = terms[:-1]
    return cut(text, room) + ending, terms


def _joined(terms: Sequence[Term]) -> str:
    phrases, previous = [], None
    for source, phrase, *_ in terms:
        if source == MEMBER and not is_wordy(phrase):
            phrases.append(f"around {phrase}")
        else:
            phrases.append(phrase.removeprefix(f"{source} ") if source == previous else phrase)
        previous = source
    return ", ".join(phrases) or "community"
