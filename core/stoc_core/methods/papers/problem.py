"""A graph as the papers see it: numbered vertices, typed edges, and a column for each attribute."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from stoc_core.attributes.features import Features
from stoc_core.attributes.text.common_words import weights_of
from stoc_core.graph.attributes import TOKEN_KINDS, Kind
from stoc_core.graph.graph import Graph
from stoc_core.graph.incidence import entries_of
from stoc_core.storage.arrays import Bools, Floats, Ints, Longs, offsets_of, unique
from stoc_core.storage.hashing import Purpose, draw
from stoc_core.storage.runs import Runs

MOST_WORDS = 2**14


class Edges(NamedTuple):
    """Sorted by type, source and target. Parallel edges are one, with their weights added."""

    types: Ints
    sources: Ints
    targets: Ints
    weights: Floats


class AttributeColumn(NamedTuple):
    """One attribute. It has `numbers` or `tokens`, and a missing value is a row of zeros."""

    name: str
    kind: Kind
    weight: float
    """As the user gave it. Always positive."""
    present: Bools
    numbers: Floats | None = None
    """A number in 0 to 1, a vector of length 1, or a point in units of its attribute's scale."""
    tokens: sparse.csr_array | None = None
    """A column for each category, item or word in use. Where a vertex has it, its weight: 1, or
    less for a common word."""


@dataclass(frozen=True)
class Problem:
    """Nothing in it depends on the order in which the graph was read, so ties may go by number."""

    is_member: Bools
    """The other vertices are carriers, which have no values and whose clusters are not shown."""
    edges: Edges
    type_names: list[str]
    columns: list[AttributeColumn]
    seed: int

    @property
    def size(self) -> int:
        return len(self.is_member)

    def random(self) -> np.random.Generator:
        return random_from(self.seed)

    def adjacency(
        self, edge_type: int | None = None, *, directed: bool = False
    ) -> sparse.csr_array:
        """The weights of one type's edges, or of all. Undirected, both directions are added."""
        types, sources, targets, weights = self.edges
        rows = slice(None) if edge_type is None else types == edge_type
        shape = self.size, self.size
        matrix = sparse.csr_array((weights[rows], (sources[rows], targets[rows])), shape)
        return matrix if directed else sparse.csr_array(matrix + matrix.T)


def random_from(seed: int) -> np.random.Generator:
    return np.random.default_rng(seed % 2**64)


def problem_from(
    graph: Graph, features: Features, seed: int, nodes: Ints | None = None
) -> tuple[Problem, Ints]:
    """The problem, and the slot of each of its vertices. No edge may leave the `nodes`."""
    order = graph.nodes() if nodes is None else nodes
    order = order[np.argsort(draw(graph.keys.hashes[order], seed, Purpose.VISITING_ORDER))]
    is_member = graph.is_member[order]
    columns = [
        _column_of(features, name, order, present)
        for name, attribute in sorted(features.attributes.items())
        if attribute.weight and (present := features.has(name, order)).any()
    ]
    columns = [column for column in columns if column.present.any()]
    return Problem(is_member, *_edges_of(graph, order), columns, seed), order


def numbers_at(features: Features, name: str, nodes: Ints) -> Floats:
    """A row for each node, of zeros where it has no value."""
    rows = features.rows(name, nodes).astype(np.float64)
    return np.where(features.has(name, nodes)[:, None], rows, 0)


def tokens_at(features: Features, name: str, nodes: Ints) -> Runs:
    """Those of `Features.tokens`, but none for a carrier."""
    present = features.has(name, nodes)
    lengths = np.zeros(len(nodes), np.int64)
    runs = features.tokens(name, nodes[present])
    lengths[present] = runs.lengths
    return Runs(offsets_of(lengths), runs.items)


def _edges_of(graph: Graph, order: Ints) -> tuple[Edges, list[str]]:
    links = graph.links.arrays
    rows = unique(links.edges[entries_of(graph.links.adjacency, order)])
    vertex_of = np.empty(graph.capacity, np.int32)
    vertex_of[order] = np.arange(len(order))
    all_names = list(graph.types)
    names = sorted(all_names[code] for code in unique(links.types[rows]))
    type_of = np.zeros(len(all_names), np.int32)
    type_of[[graph.types[name] for name in names]] = np.arange(len(names))

    table = np.column_stack([type_of[links.types[rows]], vertex_of[links.ends[rows]]])
    return summed_edges(table, links.weights[rows]), names


def summed_edges(table: Ints, weights: Floats) -> Edges:
    """From rows of type, source and target."""
    ranking = np.lexsort((weights, *table.T[::-1]))  # sums depend on their order too
    table, weights = table[ranking], weights[ranking]
    firsts = np.flatnonzero(np.diff(table, axis=0, prepend=-1).any(axis=1))
    types, sources, targets = np.ascontiguousarray(table[firsts].T)
    return Edges(types, sources, targets, np.add.reduceat(weights, firsts))


def _column_of(features: Features, name: str, order: Ints, present: Bools) -> AttributeColumn:
    attribute = features.attributes[name]
    column = AttributeColumn(name, attribute.kind, attribute.weight, present)
    if attribute.kind not in TOKEN_KINDS:
        return column._replace(numbers=numbers_at(features, name, order))
    tokens = tokens_at(features, name, order)
    vocabulary = vocabulary_of(attribute.kind, *np.unique(tokens.items, return_counts=True))
    return with_tokens(column, tokens, vocabulary)


def vocabulary_of(kind: Kind, tokens: Floats, holders: Longs) -> Floats:
    """All of these rising tokens, but of words only the commonest that at least two texts hold."""
    if kind != "text":
        return tokens
    commonest = np.sort(np.argsort(-holders, kind="stable")[:MOST_WORDS])
    return np.asarray(tokens[commonest[holders[commonest] > 1]])


def with_tokens(column: AttributeColumn, tokens: Runs, vocabulary: Floats) -> AttributeColumn:
    """The column with those of each vertex's tokens that are in the vocabulary."""
    codes = np.searchsorted(vocabulary, tokens.items)
    kept = np.append(vocabulary, np.nan)[codes] == tokens.items
    offsets, values = offsets_of(kept)[tokens.offsets], tokens.items[kept]
    weights = weights_of(values) if column.kind == "text" else np.ones(len(values))
    held = sparse.csr_array((weights, codes[kept], offsets), (len(offsets) - 1, len(vocabulary)))
    return column._replace(present=np.diff(offsets) > 0, tokens=held)
