"""Copies what is searched, a few nodes at a time, so that matching needs no lock."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np

from stoc_core.graph.captions.roles import Role, role_of
from stoc_core.graph.graph import Graph
from stoc_core.graph.search.matching import CAPTION, HIDDEN_KEY, KEY, PROPERTY, Matcher, Query, Rank
from stoc_core.graph.selection import Selection
from stoc_core.storage.arrays import Bools, Bytes, Ints, Longs, indices_of
from stoc_core.storage.runs import runs_of_strings, strings_of_runs

_MOST_SLOTS, _MOST_BYTES = 65_536, 1 << 19


def is_searched(selection: Selection, name: str) -> bool:
    """A search would let anyone test guesses at a secret, so one must be asked for by name."""
    if name in selection.declared or name in selection.shown_properties:
        return True
    return name not in selection.exclude_properties and role_of(name) != Role.SECRET


class Stretch:
    """A copy of what is searched in some nodes."""

    def __init__(self, graph: Graph, nodes: Ints, query: Query, with_number: Ints) -> None:
        self._keys, self._query, self._with_number = graph.keys.encoded(nodes), query, with_number
        self.keys, self.captions = strings_of_runs(self._keys), graph.caption_strings(nodes)
        self._texts = list(graph.properties.texts(nodes, partial(is_searched, graph.selection)))

    @property
    def ranks(self) -> Bytes:
        return self._matcher.ranks()

    @property
    def signatures(self) -> Longs:
        return self._matcher.signatures

    @cached_property
    def _matcher(self) -> Matcher:
        matcher = Matcher(self._query, len(self.keys))
        rows, is_shown = (
            np.arange(len(self.keys), dtype=np.int32),
            np.asarray(self.captions.is_null()),
        )
        matcher.read(rows, self._keys, np.where(is_shown, KEY, HIDDEN_KEY).astype(np.uint8))
        matcher.read(rows[~is_shown], runs_of_strings(self.captions.drop_null()), CAPTION)
        for holders, texts in self._texts:
            matcher.read(holders, texts, PROPERTY)
        matcher.note_equal(self._with_number, Rank.EQUAL_CODE)
        return matcher


class Scan:
    """Goes through a graph's nodes. Only `next_stretch` needs the read lock."""

    def __init__(
        self, query: Query, number: float | None, numbered: Sequence[str], at_once: int
    ) -> None:
        """Numbers have no text, and are compared only in the `numbered` properties."""
        self._query, self._wanted = query, query.signature()
        self._number, self._numbered = number, numbered
        self._first, self._window, self._at_once = 0, at_once, at_once
        self._note_signatures: Callable[[], None] = lambda: None

    def next_stretch(self, graph: Graph, takes: Callable[[Ints], Bools]) -> Stretch | None:
        """The next nodes that may match and that it `takes`, or None after the last."""
        self._note_signatures()
        first = self._first
        end = min(first + self._window, graph.keys.slots, len(graph.alive))
        if end <= first:
            return None
        may_match = graph.signatures.may_have(self._wanted, first, end)
        has_number = np.zeros(end - first, np.bool_)
        if self._numbered:
            slots = np.arange(first, end, dtype=np.int32)
            has_number |= (graph.properties.numbers(self._numbered, slots) == self._number).any(0)
        candidates = first + indices_of(may_match | has_number)
        nodes = candidates[: self._at_once]
        nodes = nodes[
            : np.searchsorted(graph.properties.text_sizes(nodes).cumsum(), _MOST_BYTES) + 1
        ]
        self._first = end if len(nodes) == len(candidates) else int(nodes[-1]) + 1
        self._window = min(
            2 * (self._first - first), _MOST_SLOTS // max(len(self._numbered), 1) + 1
        )

        nodes = nodes[takes(nodes)]
        stretch = Stretch(graph, nodes, self._query, indices_of(has_number[nodes - first]))
        if self._query.word_count and not self._query.keeps_signs:
            signatures, clock = graph.signatures, graph.signatures.clock
            self._note_signatures = lambda: signatures.note(nodes, stretch.signatures, clock)
        return stretch
