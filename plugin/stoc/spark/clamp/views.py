"""From a graph in blocks to the views that one machine would make of it, in parts."""

from collections.abc import Callable, Iterator
from functools import partial
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from scipy import sparse

from stoc.spark.clamp.parts import PackedView, Part
from stoc.spark.graph import BlockGraph, Layout, LinkDetails, Links, Nodes, Rows
from stoc.spark.job import Job, Mail, Shared
from stoc.spark.records import DRIVER, Inbox, Outbox, by_block, joined
from stoc_core.attributes.features import Features
from stoc_core.graph.attributes import TOKEN_KINDS
from stoc_core.methods.papers.clamp.members import SAMPLE
from stoc_core.methods.papers.clamp.options import ClampOptions
from stoc_core.methods.papers.fuzzy.views import Moments, View, link_view, one_hot, view_of
from stoc_core.methods.papers.problem import (
    AttributeColumn,
    Edges,
    numbers_at,
    summed_edges,
    tokens_at,
    vocabulary_of,
    with_tokens,
)
from stoc_core.storage.arrays import Floats, Ints, Longs
from stoc_core.storage.hashing import Purpose, draw

_FEWEST_PARTS = 8
_ROWS_A_PART = 2_000_000
"""Of nodes and edges together. Each part gives sums as large as the centres, so they are few."""


class Summary(NamedTuple):
    """Of one part, for the driver."""

    first: int
    moments: list[Moments]
    sample: list[PackedView]
    """Of the first part only."""


class _Order(NamedTuple):
    vertices: Ints
    """Of each node."""


class _Members(NamedTuple):
    first: int
    vertices: Ints
    rows: Rows


class _Entries(NamedTuple):
    first: int
    edges: Edges


class _Heaviest(NamedTuple):
    weights: Floats
    """Of each type."""


class _Amounts(NamedTuple):
    """Of an attribute that has numbers, in one part."""

    first: int
    name: str
    present: int
    sums: Floats


class _Tokens(NamedTuple):
    name: str
    tokens: Floats
    holders: Longs


class _Width(NamedTuple):
    columns: int


class _Scales(NamedTuple):
    heaviest: Floats
    origins: dict[str, Floats]
    vocabularies: dict[str, Floats]


def make_parts(
    job: Job, graph: BlockGraph, options: ClampOptions, check_width: Callable[[int], None]
) -> tuple[Mail, list[Summary]]:
    """`check_width` gets the columns of all attributes, before the driver has to hold them."""
    layout = graph.layout
    count = max(_FEWEST_PARTS, -(-(layout.node_count + layout.edge_count) // _ROWS_A_PART))
    size = max(SAMPLE, -(-layout.node_count // count))  # the first part holds the whole sample
    with job.share(_order(job, graph, options.seed)) as order:
        dealing = partial(_deal, layout, options.directed, size, order)
        dealt = job.keep(job.step(dealing, graph.links, graph.rows.only(Rows)))
    counted = job.step(partial(_count, layout), dealt.only(_Members))
    totals = job.keep(job.step(partial(_add_tokens, layout), counted))
    check_width(sum(each.columns for each in job.collect(totals, _Width)))
    with job.share(_scales(layout, job.collect(dealt, _Heaviest), job.inbox(totals))) as scales:
        building = partial(_build, layout, not options.as_published, scales)
        built = job.keep(job.step(building, dealt))
    parts, summaries = job.pin(built), job.collect(built, Summary)
    job.release(dealt, totals, built)
    return parts, sorted(summaries, key=attrgetter("first"))


def _order(job: Job, graph: BlockGraph, seed: int) -> _Order:
    nodes = job.collect(job.step(_report, graph.links.only(Nodes)), Nodes)
    lots = draw(joined((each.hashes for each in nodes), np.int64), seed, Purpose.VISITING_ORDER)
    return _Order(np.argsort(np.argsort(lots, kind="stable")).astype(np.int32))


def _report(_: int, inbox: Inbox) -> Outbox:
    yield DRIVER, inbox.one(Nodes)


def _deal(
    layout: Layout, directed: bool, size: int, order: Shared[_Order], block: int, inbox: Inbox
) -> Outbox:
    """Send nodes and links to their parts. The links between two nodes all lie in one list."""
    vertex_of, blocks = order.get().vertices, len(layout.bounds) - 1
    rows, links, details = inbox.one(Rows), inbox.one(Links), inbox.one(LinkDetails)
    vertices = vertex_of[rows.numbers]
    for part, some in by_block(vertices // size):
        yield part % blocks, _Members(part * size, vertices[some], rows.take(some))

    sources = np.repeat(vertex_of[layout.listed(block)], np.diff(links.offsets))
    table = np.column_stack([details.types, sources, vertex_of[links.neighbours]])
    counts = details.is_outgoing if directed else slice(None)
    edges = summed_edges(table[counts], details.weights[counts])
    for part, some in by_block(edges.sources // size):
        yield part % blocks, _Entries(part * size, Edges._make(each[some] for each in edges))
    heaviest = np.zeros(len(layout.type_names))
    np.maximum.at(heaviest, edges.types, edges.weights)
    yield DRIVER, _Heaviest(heaviest)


def _count(layout: Layout, _: int, inbox: Inbox) -> Outbox:
    blocks = len(layout.bounds) - 1
    for first, nodes, features in _members_in(layout, inbox):
        rows = np.arange(len(nodes), dtype=np.int32)
        for name in _names(layout):
            if layout.attributes[name].kind in TOKEN_KINDS:
                held = tokens_at(features, name, rows).items
                tokens, holders = np.unique(held, return_counts=True)
                for block, some in by_block(tokens.astype(np.int64) % blocks):
                    yield block, _Tokens(name, tokens[some], holders[some])
            else:
                sums = numbers_at(features, name, rows).sum(axis=0)
                yield 0, _Amounts(first, name, int(features.has(name, rows).sum()), sums)


def _add_tokens(layout: Layout, _: int, inbox: Inbox) -> Outbox:
    """A token of the whole vocabulary is also one of the vocabulary of this block's tokens."""
    amounts, counted = inbox.all(_Amounts), inbox.all(_Tokens)
    yield from ((DRIVER, each) for each in amounts)
    columns = sum(len(each.sums) for each in amounts if not each.first)
    for name in sorted({each.name for each in counted}):
        kind, (tokens, holders) = layout.attributes[name].kind, _added(counted, name)
        kept = np.searchsorted(tokens, vocabulary_of(kind, tokens, holders))
        columns += 0 if kind == "text" else len(kept)
        yield DRIVER, _Tokens(name, tokens[kept], holders[kept])
    yield DRIVER, _Width(columns)


def _added(counted: list[_Tokens], name: str) -> tuple[Floats, Longs]:
    parts = [each for each in counted if each.name == name]
    tokens = joined((each.tokens for each in parts), np.float64)
    distinct, codes = np.unique(tokens, return_inverse=True)
    holders = np.bincount(codes, joined((each.holders for each in parts), np.int64))
    return distinct, holders.astype(np.int64)


def _scales(layout: Layout, heaviest: list[_Heaviest], totals: Inbox) -> _Scales:
    scales = _Scales(np.max([each.weights for each in heaviest], axis=0), {}, {})
    counted, amounts = totals.all(_Tokens), sorted(totals.each(_Amounts), key=attrgetter("first"))
    for name in _names(layout):
        if (kind := layout.attributes[name].kind) in TOKEN_KINDS:
            scales.vocabularies[name] = vocabulary_of(kind, *_added(counted, name))
        else:
            parts = [each for each in amounts if each.name == name]
            present = max(sum(each.present for each in parts), 1)
            scales.origins[name] = np.sum([each.sums for each in parts], axis=0) / present
    return scales


def _build(layout: Layout, unit: bool, shared: Shared[_Scales], block: int, inbox: Inbox) -> Outbox:
    scales, entries = shared.get(), inbox.all(_Entries)
    for first, nodes, features in _members_in(layout, inbox):
        edges = [each.edges for each in entries if each.first == first]
        itself = one_hot(first + np.arange(len(nodes)), layout.node_count)
        views = [
            link_view(name, _links(edges, number, first, itself.shape) / most, itself, unit=unit)
            for number, name in enumerate(layout.type_names)
            if (most := scales.heaviest[number])
        ]
        views += [_attribute_view(features, name, len(nodes), scales) for name in _names(layout)]
        yield block, Part(first, nodes, list(map(PackedView.of, views)))
        sample = [] if first else [PackedView.of(view.part(slice(SAMPLE))) for view in views]
        yield DRIVER, Summary(first, [view.moments for view in views], sample)


def _links(edges: list[Edges], number: int, first: int, shape: tuple[int, int]) -> sparse.csr_array:
    """The rows of one part and one type."""
    types, sources, targets = (joined((each[at] for each in edges), np.int32) for at in range(3))
    weights, some = joined((each.weights for each in edges), np.float64), types == number
    return sparse.csr_array((weights[some], (sources[some] - first, targets[some])), shape)


def _attribute_view(features: Features, name: str, count: int, scales: _Scales) -> View:
    attribute, rows = features.attributes[name], np.arange(count, dtype=np.int32)
    column = AttributeColumn(name, attribute.kind, attribute.weight, features.has(name, rows))
    if attribute.kind in TOKEN_KINDS:
        column = with_tokens(column, tokens_at(features, name, rows), scales.vocabularies[name])
    else:
        column = column._replace(numbers=numbers_at(features, name, rows))
    return view_of(column, np.ones(count, np.bool_), scales.origins.get(name))


def _members_in(layout: Layout, inbox: Inbox) -> Iterator[tuple[int, Ints, Features]]:
    """For each part: its first vertex, and its nodes and their features by vertex."""
    members = inbox.all(_Members)
    for first in sorted({each.first for each in members}):
        parts = [each for each in members if each.first == first]
        order = np.argsort(np.concatenate([each.vertices for each in parts]))
        rows = Rows.join([each.rows for each in parts]).take(order)
        yield first, rows.numbers, layout.features_of(rows)


def _names(layout: Layout) -> list[str]:
    return sorted(name for name, attribute in layout.attributes.items() if attribute.weight)
