"""A copy of what is searched in some nodes, so that matching needs no lock."""

from collections.abc import Collection
from functools import partial

import numpy as np

from stoc_core.graph.captions.roles import Role, role_of
from stoc_core.graph.graph import Graph
from stoc_core.graph.search.matching import CAPTION, HIDDEN_KEY, KEY, PROPERTY, Matcher, Query, Rank
from stoc_core.graph.selection import Selection
from stoc_core.storage.arrays import Bytes, Ints, indices_of
from stoc_core.storage.runs import runs_of_strings, strings_of_runs

_MOST_BYTES = 1 << 20


def is_searched(selection: Selection, name: str) -> bool:
    """A search would let anyone test guesses at a secret, so one must be asked for by name."""
    if name in selection.declared or name in selection.shown_properties:
        return True
    return name not in selection.exclude_properties and role_of(name) != Role.SECRET


def fitting(graph: Graph, nodes: Ints) -> int:
    """How many of these, from the first on, make a stretch that is quick to copy."""
    sizes = np.cumsum(graph.properties.text_sizes(nodes))
    return min(int(np.searchsorted(sizes, _MOST_BYTES)) + 1, len(nodes))


class Stretch:
    def __init__(self, graph: Graph, nodes: Ints, numbered: Collection[str]) -> None:
        """Numbers have no text, and are compared only in the `numbered` properties."""
        self._keys = graph.keys.encoded(nodes)
        self.keys, self.captions = strings_of_runs(self._keys), graph.caption_strings(nodes)
        self._texts = list(graph.properties.texts(nodes, partial(is_searched, graph.selection)))
        self._numbers = graph.properties.numbers(list(numbered), nodes)

    def ranks(self, query: Query, number: float | None) -> Bytes:
        matcher, rows = Matcher(query, len(self.keys)), np.arange(len(self.keys), dtype=np.int32)
        is_shown = np.asarray(self.captions.is_null())
        matcher.read(rows, self._keys, np.where(is_shown, KEY, HIDDEN_KEY).astype(np.uint8))
        matcher.read(rows[~is_shown], runs_of_strings(self.captions.drop_null()), CAPTION)
        for holders, texts in self._texts:
            matcher.read(holders, texts, PROPERTY)
        if number is not None:
            matcher.note_equal(indices_of((self._numbers == number).any(axis=0)), Rank.EQUAL_CODE)
        return matcher.ranks()
