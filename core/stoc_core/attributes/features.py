"""The attributes of all nodes, scaled and laid out for comparing two nodes quickly."""

from collections import deque
from collections.abc import Callable, Iterator, Mapping
from copy import copy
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
from stoc_core.attributes.rare_features import RareFeatures
from stoc_core.attributes.text.common_words import WordWeights
from stoc_core.graph.attributes import SET_KINDS, Attribute, Attributes, Kind
from stoc_core.graph.columns import FEW_RARE, is_rare
from stoc_core.graph.graph import Graph
from stoc_core.graph.values import Values
from stoc_core.runtime.threads import blocks_of, in_parallel
from stoc_core.storage.arrays import (
    Bools,
    Bytes,
    Floats,
    Ints,
    Longs,
    grown,
    indices_of,
    offsets_of,
)
from stoc_core.storage.ragged import Ragged
from stoc_core.storage.runs import Runs, join_runs

_MISSING, _USABLE, _UNUSABLE = range(3)
_CHUNK, _BYTES_AT_ONCE, _MOST_THREADS = 2**14, 2**20, 4  # they bound the temporary arrays
_MEASURED = 256


class Features:
    """NaN, or an empty set, stands for no value. Carriers count as having none.

    An attribute has a column with a place for every node, unless it is one of many `rare` ones.
    """

    def __init__(self, graph: Graph, attributes: Attributes, rare: list[str] | None = None) -> None:
        """Parts of a graph that are to be compared must agree on which attributes are `rare`."""
        self.attributes = attributes
        if rare is None:
            holders = graph.properties.holders
            rare = [name for name in attributes if is_rare(holders(name), graph.node_count)]
            rare = rare if len(rare) > FEW_RARE else []
        self.rare = RareFeatures({name: attributes[name].kind for name in rare})
        common = [name for name in attributes if name not in self.rare.positions]
        self._positions = {name: position for position, name in enumerate(common)}
        self.weights = self.by_kind({name: each.weight for name, each in attributes.items()})
        dense = [*self.named("numeric"), *self.named("categorical"), *self.named("point")]
        self._columns, width = _side_by_side({name: _width(attributes[name]) for name in dense})
        dimensions = {name: _width(attributes[name]) for name in self.named("vector")}
        vector_columns, vector_width = _side_by_side(dimensions)
        self._columns |= vector_columns

        self.dense: Floats = np.empty((0, width))
        """Numbers, categories and points, so that most comparisons read one row a node."""
        self.vectors: NDArray[np.float32] = np.empty((0, vector_width), np.float32)
        self.vector_bounds = offsets_of(np.array(list(dimensions.values()), np.int64))
        self.sets = Ragged(np.float64)
        """For each node a row for each set attribute, and then one for each text attribute."""
        self._set_names = [*self.named("set"), *self.named("text")]
        self._word_weights = {
            name: WordWeights(attribute.common_words or {})
            for name, attribute in attributes.items()
            if attribute.kind == "text"
        }
        self._states: Bytes = np.zeros((0, len(common)), np.uint8)
        self._counts = np.zeros((len(common), 3), np.int64)
        self.update(graph, graph.nodes())

    def update(self, graph: Graph, nodes: Ints) -> None:
        """Read these nodes' properties again."""
        self.dense = grown(self.dense, graph.capacity)
        self.vectors = grown(self.vectors, graph.capacity)
        self._states = grown(self._states, graph.capacity)
        self.sets.reserve(graph.capacity * len(self._set_names))
        chunks = [nodes[block] for block in blocks_of(len(nodes), self._chunk_size(graph, nodes))]
        threads = min(config.NUMBA_NUM_THREADS, _MOST_THREADS)
        readings = deque(in_parallel(partial(self._read, graph), chunks, at_once=threads))
        self.sets.make_room(sum(len(each.items) for _, sets in readings for each in sets.values()))
        for chunk in chunks:
            counts, sets = readings.popleft()  # so that little is held twice
            for name, tokens in sets.items():
                self.sets.assign(self._set_rows(name, chunk), tokens)
            self._counts += counts
        if self.rare.names:
            self.rare.lists.reserve(graph.capacity)
            for chunk in chunks:
                self.rare.replace(chunk, self._read_rare(graph, chunk))

    def of_values(self, values: Mapping[str, Values]) -> "Features":
        """Like these, but of just one member, which has these properties and is in no graph."""
        single, only, missing = self._with_room(1), np.zeros(1, np.int32), Values.missing(1)
        single._states, sets = single._encode(lambda name: values.get(name, missing), only)
        single._counts = _counts_of(single._states)
        for name, tokens in sets.items():
            single.sets.assign(single._set_rows(name, only), tokens)
        rare = [name for name in values if name in self.rare.positions and values[name].forms[0]]
        single.rare.replace(
            only, ((each, only, self._items_of(each, values[each])) for each in rare)
        )
        return single

    def followed_by(self, others: "Features", nodes: Ints) -> "Features":
        """The one row of `of_values`, and then those of some nodes, for comparing them."""
        joined, only = self._with_room(1 + len(nodes)), np.zeros(1, np.int32)
        joined.dense[0], joined.dense[1:] = self.dense[0], others.dense[nodes]
        joined.vectors[0], joined.vectors[1:] = self.vectors[0], others.vectors[nodes]
        joined._states[0], joined._states[1:] = self._states[0], others._states[nodes]
        rows = np.arange(1 + len(nodes), dtype=np.int32)
        sets = [self.sets.take(self._all_sets(only)), others.sets.take(self._all_sets(nodes))]
        joined.sets.assign(self._all_sets(rows), join_runs(sets))
        if self.rare.names:
            lists = [self.rare.lists.take(only), others.rare.lists.take(nodes)]
            joined.rare.lists.assign(rows, join_runs(lists))
        return joined

    def size_of(self, nodes: Ints) -> int:
        """How many numbers their values take."""
        size: int = len(nodes) * (self.dense.shape[1] + self.vectors.shape[1])
        size += int(self.sets.lengths[self._all_sets(nodes)].sum())
        return size + (int(self.rare.lists.lengths[nodes].sum()) if self.rare.names else 0)

    def named(self, kind: Kind | str) -> list[str]:
        """The attributes of one kind that have columns, in the order of those."""
        return [name for name in self._positions if self.attributes[name].kind == kind]

    def by_kind(self, weights: Mapping[str, float]) -> dict[str, Floats]:
        """Weights in the order of each kind's columns, and of the `rare`; 0 where there is none."""
        kinds = "numeric", "categorical", "point", "set", "text", "vector"
        return {
            kind: np.array([weights.get(name, 0) for name in names], np.float64)
            for kind, names in [*((k, self.named(k)) for k in kinds), ("rare", self.rare.names)]
        }

    def coverage(self) -> dict[str, tuple[int, int]]:
        """For each attribute, how many members have a usable value, and how many an unusable."""
        rows = np.concatenate([self._counts[:, [_USABLE, _UNUSABLE]], self.rare.counts]).tolist()
        counts = dict(zip([*self._positions, *self.rare.names], rows, strict=True))
        return {name: tuple(counts[name]) for name in self.attributes}

    def has(self, name: str, nodes: Ints) -> Bools:
        if name in self.rare.positions:
            return self.rare.has(name, nodes)
        return np.asarray(self._states[:, self._positions[name]][nodes] == _USABLE)

    def has_any(self, nodes: Ints) -> Bools:
        found = np.asarray((self._states[nodes] == _USABLE).any(axis=1))
        found[self.rare.usable(nodes)[0]] = True
        return found

    def rows(self, name: str, nodes: Ints) -> NDArray[Any]:
        """A row for each node, of an attribute that is neither a set nor a text."""
        if name not in self.rare.positions:
            block = self._block(name)  # numpy gathers single numbers much quicker than rows
            return np.asarray(block[nodes] if block.shape[1] > 1 else block[:, 0][nodes, None])
        found, width = self.rare.items(name, nodes), _width(self.attributes[name])
        rows = np.full((len(nodes), width), np.nan, self._table(name).dtype)
        rows[found.lengths > 0] = found.items.reshape(-1, width)
        return rows

    def categories(self, nodes: Ints) -> Floats:
        """A row for each node, with a column for each of `named("categorical")`."""
        start = len(self.weights["numeric"])
        return self.dense[nodes, start : start + len(self.weights["categorical"])]

    def tokens(self, name: str, nodes: Ints) -> Runs:
        """The hashes of each node's category, of its set's items, or of its text's words."""
        if name in self.rare.positions:
            return self.rare.items(name, nodes)
        if self.attributes[name].kind in SET_KINDS:
            return self.sets.take(self._set_rows(name, nodes))
        categories = self.rows(name, nodes)[:, 0]
        if (has := ~np.isnan(categories)).all():
            return Runs(np.arange(len(nodes) + 1), categories)
        return Runs(offsets_of(has), categories[has])

    def set_sizes(self, name: str, nodes: Ints) -> Longs:
        """The lengths of the `tokens` of a set or a text."""
        if name in self.rare.positions:
            return self.rare.items(name, nodes).lengths
        return self.sets.lengths[self._set_rows(name, nodes)].astype(np.int64)

    def _table(self, name: str) -> NDArray[Any]:
        return self.vectors if self.attributes[name].kind == "vector" else self.dense

    def _block(self, name: str) -> NDArray[Any]:
        return self._table(name)[:, self._columns[name]]

    def _set_rows(self, name: str, nodes: Ints) -> Ints:
        return nodes * np.int32(len(self._set_names)) + np.int32(self._set_names.index(name))

    def _all_sets(self, nodes: Ints) -> Ints:
        count = len(self._set_names)
        return (nodes[:, None] * count + np.arange(count)).astype(np.int32).ravel()

    def _with_room(self, count: int) -> "Features":
        """A twin without values."""
        twin = copy(self)
        twin.rare = copy(self.rare)
        twin.dense = np.empty((count, self.dense.shape[1]))
        twin.vectors = np.empty((count, self.vectors.shape[1]), np.float32)
        twin._states = np.zeros((count, len(self._positions)), np.uint8)
        twin.sets, twin.rare.lists = Ragged(np.float64), Ragged(np.float64)
        twin.sets.reserve(count * len(self._set_names))
        twin.rare.lists.reserve(count)
        twin.rare.counts = np.zeros_like(self.rare.counts)
        return twin

    def _chunk_size(self, graph: Graph, nodes: Ints) -> int:
        """Fewer nodes, if they have long vectors, sets or texts."""
        width = 4 * self.vectors.shape[1]
        if self._set_names and len(nodes) > _MEASURED:
            some = nodes[:: len(nodes) // _MEASURED].copy()
            width += int(graph.properties.text_sizes(some).mean())
        return min(_CHUNK, 1 + _BYTES_AT_ONCE // max(width, 1))

    def _read(self, graph: Graph, nodes: Ints) -> tuple[Longs, dict[str, Runs]]:
        """Returns what this changes in the counts, and the sets."""
        states, sets = self._encode(lambda name: graph.properties.take(name, nodes), nodes)
        states[~graph.is_member[nodes]] = _MISSING
        counts = _counts_of(states) - _counts_of(self._states.take(nodes, axis=0))
        self._states[nodes] = states
        return counts, sets

    def _encode(self, take: Callable[[str], Values], nodes: Ints) -> tuple[Bytes, dict[str, Runs]]:
        """Fills these nodes' rows. Their states and sets are left to the caller."""
        states, sets = np.empty((len(nodes), len(self._positions)), np.uint8), {}
        for name, position in self._positions.items():
            values = take(name)
            if self.attributes[name].kind in SET_KINDS:
                sets[name] = self._tokens_of(name, values)
                usable = sets[name].lengths > 0
            else:
                self._block(name)[nodes] = rows = _scaled(self.attributes[name], values)
                usable = ~np.isnan(rows[:, 0])
            unusable = np.where(values.forms, _UNUSABLE, _MISSING)
            states[:, position] = np.where(usable, _USABLE, unusable)
        return states, sets

    def _read_rare(self, graph: Graph, nodes: Ints) -> Iterator[tuple[str, Ints, Runs]]:
        members = indices_of(graph.is_member[nodes])
        for name, column in graph.properties.columns(nodes[members], self.rare.positions):
            values, holders = column.present()
            yield name, members[holders], self._items_of(name, values)

    def _items_of(self, name: str, values: Values) -> Runs:
        if self.attributes[name].kind in SET_KINDS:
            return self._tokens_of(name, values)
        rows = _scaled(self.attributes[name], values)
        return Runs(np.arange(len(rows) + 1) * rows.shape[1], rows.ravel())

    def _tokens_of(self, name: str, values: Values) -> Runs:
        weights = self._word_weights.get(name)
        return weights.words_of(values) if weights else tokens_of(values)


def _scaled(attribute: Attribute, values: Values) -> Floats:
    if attribute.range:
        low, high = attribute.range[0] / 2, attribute.range[1] / 2  # halves cannot overflow
        return (np.clip(numbers_of(values) / 2, low, high)[:, None] - low) / (high - low or 1)
    if attribute.dimensions:
        return vectors_of(values, attribute.dimensions)
    if attribute.scale:
        return positions_of(values, bool(attribute.geographic)) / attribute.scale
    return categories_of(values)[:, None]


def _width(attribute: Attribute) -> int:
    return attribute.dimensions or (3 if attribute.kind == "point" else 1)


def _counts_of(states: Bytes) -> Longs:
    """For each attribute, how many nodes are in each state."""
    are_in = np.ascontiguousarray(states.T)[:, None] == np.arange(3, dtype=np.uint8)[:, None]
    return np.asarray(np.count_nonzero(are_in, axis=2), np.int64)


def _side_by_side(widths: dict[str, int]) -> tuple[dict[str, slice], int]:
    columns, end = {}, 0
    for name, width in widths.items():
        columns[name] = slice(end, end + width)
        end += width
    return columns, end
