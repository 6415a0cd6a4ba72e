"""The attributes of all nodes, scaled and laid out for comparing two nodes quickly."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from numba import config
from numpy.typing import NDArray

from stoc_core.attributes.encoding import (
    categories_of,
    numbers_of,
    positions_of,
    tokens_of,
    vectors_of,
)
from stoc_core.attributes.text.common_words import WordWeights
from stoc_core.graph.attributes import SET_KINDS, Attributes, Kind
from stoc_core.graph.graph import Graph
from stoc_core.graph.values import Values
from stoc_core.runtime.threads import blocks_of, in_parallel
from stoc_core.storage.arrays import Bools, Bytes, Floats, Ints, Longs, grown, offsets_of
from stoc_core.storage.ragged import Ragged
from stoc_core.storage.runs import Runs

_MISSING, _USABLE, _UNUSABLE = range(3)
_CHUNK, _MOST_THREADS = 2**14, 4  # together they bound the temporary arrays


class Features:
    """NaN, or an empty set, stands for no value. Carriers count as having none."""

    def __init__(self, graph: Graph, attributes: Attributes) -> None:
        self.attributes = attributes
        self.weights = self.by_kind({name: each.weight for name, each in attributes.items()})
        dense = [*self._named("numeric"), *self._named("categorical"), *self._named("point")]
        self._columns, width = _side_by_side(
            {name: 3 if attributes[name].kind == "point" else 1 for name in dense}
        )
        dimensions = {name: attributes[name].dimensions or 0 for name in self._named("vector")}
        vector_columns, vector_width = _side_by_side(dimensions)
        self._columns |= vector_columns

        self.dense: Floats = np.empty((0, width))
        """Numbers, categories and points, so that most comparisons read one row a node."""
        self.vectors: NDArray[np.float32] = np.empty((0, vector_width), np.float32)
        self.vector_bounds = offsets_of(np.array(list(dimensions.values()), np.int64))
        self.sets = Ragged(np.float64)
        """For each node a row for each set attribute, and then one for each text attribute."""
        self._set_names = [*self._named("set"), *self._named("text")]
        self._word_weights = {
            name: WordWeights(attributes[name].common_words or {}) for name in self._named("text")
        }
        self._states: Bytes = np.zeros((0, len(attributes)), np.uint8)
        self._counts = np.zeros((len(attributes), 3), np.int64)
        self.update(graph, graph.nodes())

    def update(self, graph: Graph, nodes: Ints) -> None:
        """Read these nodes' properties again."""
        self.dense = grown(self.dense, graph.capacity)
        self.vectors = grown(self.vectors, graph.capacity)
        self._states = grown(self._states, graph.capacity)
        self.sets.reserve(graph.capacity * len(self._set_names))
        chunks = [nodes[block] for block in blocks_of(len(nodes), _CHUNK)]
        threads = min(config.NUMBA_NUM_THREADS, _MOST_THREADS)
        readings = in_parallel(partial(self._read, graph), chunks, at_once=threads)
        for chunk, (states, sets) in zip(chunks, readings, strict=True):
            for name, tokens in sets.items():
                self.sets.assign(self.set_rows(name, chunk), tokens)
            self._counts += _counts_of(states) - _counts_of(self._states[chunk])
            self._states[chunk] = states

    def by_kind(self, weights: Mapping[str, float]) -> dict[str, Floats]:
        """Weights in the order of each kind's columns; 0 for an attribute that has none."""
        return {
            kind: np.array([weights.get(name, 0) for name in self._named(kind)], np.float64)
            for kind in ("numeric", "categorical", "point", "set", "text", "vector")
        }

    def coverage(self) -> dict[str, tuple[int, int]]:
        """For each attribute, how many members have a usable value, and how many an unusable."""
        return {
            name: (int(counts[_USABLE]), int(counts[_UNUSABLE]))
            for name, counts in zip(self.attributes, self._counts, strict=True)
        }

    def has(self, name: str, nodes: Ints) -> Bools:
        return np.asarray(self._states[nodes, list(self.attributes).index(name)] == _USABLE)

    def has_any(self, nodes: Ints) -> Bools:
        return np.asarray((self._states[nodes] == _USABLE).any(axis=1))

    def block(self, name: str) -> NDArray[Any]:
        """The columns of an attribute that is neither a set nor a text."""
        table = self.vectors if self.attributes[name].kind == "vector" else self.dense
        return table[:, self._columns[name]]

    def set_rows(self, name: str, nodes: Ints) -> Ints:
        return nodes * np.int32(len(self._set_names)) + np.int32(self._set_names.index(name))

    def tokens(self, name: str, nodes: Ints) -> Runs:
        """The hashes of each node's category, of its set's items, or of its text's words."""
        if self.attributes[name].kind in SET_KINDS:
            return self.sets.take(self.set_rows(name, nodes))
        categories = self.block(name)[nodes, 0]
        return Runs(offsets_of(~np.isnan(categories)), categories[~np.isnan(categories)])

    def _named(self, kind: Kind | str) -> list[str]:
        return [name for name, attribute in self.attributes.items() if attribute.kind == kind]

    def _read(self, graph: Graph, nodes: Ints) -> tuple[Bytes, dict[str, Runs]]:
        """Fills these nodes' rows. Their states and sets are left to the one thread that counts."""
        states, sets = np.empty((len(nodes), len(self.attributes)), np.uint8), {}
        for position, (name, attribute) in enumerate(self.attributes.items()):
            values = graph.properties.take(name, nodes)
            if attribute.kind == "set":
                sets[name] = tokens_of(values)
            elif attribute.kind == "text":
                sets[name] = self._word_weights[name].words_of(values)
            usable = sets[name].lengths > 0 if name in sets else self._store(name, nodes, values)
            unusable = np.where(values.forms, _UNUSABLE, _MISSING)
            states[:, position] = np.where(usable, _USABLE, unusable)
        states[~graph.is_member[nodes]] = _MISSING
        return states, sets

    def _store(self, name: str, nodes: Ints, values: Values) -> Bools:
        attribute = self.attributes[name]
        if attribute.range:
            low, high = attribute.range[0] / 2, attribute.range[1] / 2  # halves cannot overflow
            rows = (np.clip(numbers_of(values) / 2, low, high)[:, None] - low) / (high - low or 1)
        elif attribute.dimensions:
            rows = vectors_of(values, attribute.dimensions)
        elif attribute.scale:
            rows = positions_of(values, bool(attribute.geographic)) / attribute.scale
        else:
            rows = categories_of(values)[:, None]
        self.block(name)[nodes] = rows
        return ~np.isnan(rows[:, 0])


def _counts_of(states: Bytes) -> Longs:
    """For each attribute, how many nodes are in each state."""
    cells = states + 3 * np.arange(states.shape[1])
    return np.bincount(cells.ravel(), minlength=3 * states.shape[1]).reshape(-1, 3)


def _side_by_side(widths: dict[str, int]) -> tuple[dict[str, slice], int]:
    columns, end = {}, 0
    for name, width in widths.items():
        columns[name] = slice(end, end + width)
        end += width
    return columns, end
