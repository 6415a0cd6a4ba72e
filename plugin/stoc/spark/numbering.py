"""Gives nodes their numbers, and turns chunks of edges into each block's lists."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stoc.sources.files.cells.missing import are_missing_ends
from stoc.spark.graph import Layout, LinkDetails, Links, Nodes
from stoc.spark.reading import Chunk, ListedNodes, Question
from stoc.spark.records import DRIVER, Inbox, Outbox, by_block, joined
from stoc_core.errors import InputError
from stoc_core.graph.keys import hash_all
from stoc_core.graph.selection import Selection
from stoc_core.storage.arrays import NONE, Bools, Floats, Ints, Longs, indices_of, offsets_of
from stoc_core.storage.runs import (
    Runs,
    empty_runs,
    join_runs,
    runs_of_strings,
    strings_of_runs,
    take_runs,
)


class OwnNodes(NamedTuple):
    """In the order of their numbers."""

    keys: Runs
    hashes: Longs
    labels: Ints
    is_member: Bools
    stored: Longs | None


class OwnCells(NamedTuple):
    """A row for each of the `OwnNodes`. It may lack a column that none of them has."""

    table: pa.Table


class Answer(NamedTuple):
    chunk: tuple[int, int]
    positions: Ints
    owner: int
    nodes: Ints
    """Counted from the owner's first. NONE for one that is not selected."""
    is_member: Bools


class Census(NamedTuple):
    nodes: int
    members: int
    hubs: Ints
    cell_bytes: int
    """Of the members."""
    listed: int
    unlisted: int
    first_unlisted: str
    met: int
    """How often a chunk has named a listed node."""
    first_garbled: str
    """A key with the character that Spark puts for bytes that are not UTF-8."""


class Entries(NamedTuple):
    nodes: Ints
    neighbours: Ints
    details: LinkDetails


class EdgeCensus(NamedTuple):
    type_counts: Longs
    is_weighted: bool


def number_nodes(
    selection: Selection,
    label_sets: list[tuple[str, ...]],
    hub_degree: int,
    adds_unlisted: bool,
    block: int,
    inbox: Inbox,
) -> Outbox:
    """The first of the `label_sets` is the empty one, which nodes get that only edges name."""
    listed, questions = inbox.all(ListedNodes), inbox.all(Question)
    codes = {labels: code for code, labels in enumerate(label_sets)}
    recoded = (np.array([codes[each] for each in part.label_sets])[part.labels] for part in listed)
    listed_labels = joined(recoded, np.int32)
    texts = [part.keys for part in listed] + [part.keys for part in questions]
    named = join_runs([empty_runs(0, np.uint8), *texts])
    encoded = strings_of_runs(named).dictionary_encode()
    places, distinct, count = np.asarray(encoded.indices), encoded.dictionary, len(listed_labels)
    _refuse_repeats(distinct, places[:count])

    labels = np.pad(listed_labels, (0, len(distinct) - count))
    is_node = np.array([selection.takes_node(each) for each in label_sets])[labels]
    is_node[count:] = adds_unlisted
    if adds_unlisted:
        _refuse_placeholders(distinct[count:])
    is_member = np.array([selection.takes_member(each) for each in label_sets])[labels]
    keys = runs_of_strings(distinct)
    hashes = hash_all(*keys)
    order = _in_hash_order(hashes, distinct)
    order = order[is_node[order]]
    numbers = np.full(len(distinct), NONE, np.int32)
    numbers[order] = np.arange(len(order))

    degrees, start = np.zeros(len(distinct), np.int64), count
    for question in questions:
        asked = places[start : start + len(question.positions)]
        start += len(asked)
        degrees[asked] += question.degrees
        answer = Answer(question.chunk, question.positions, block, numbers[asked], is_member[asked])
        yield question.holder, answer

    cells = _stacked(listed)
    if cells.num_columns:
        cells = cells.take(pa.array(order, mask=(order >= count) | ~is_member[order]))
    of_neo4j = [part.stored for part in listed if part.stored is not None]
    stored = np.hstack(of_neo4j)[:, order] if of_neo4j else None
    yield (
        block,
        OwnNodes(take_runs(keys, order), hashes[order], labels[order], is_member[order], stored),
    )
    yield block, OwnCells(cells)
    yield (
        DRIVER,
        Census(
            len(order),
            int(is_member[order].sum()),
            indices_of(degrees[order] > hub_degree),
            sum(map(_bytes_in, cells.columns)),
            count,
            len(distinct) - count,
            pc.min(distinct[count:]).as_py() or "",
            int((places[count:] < count).sum()),
            pc.min(distinct.filter(pc.match_substring(distinct, "\ufffd"))).as_py() or "",
        ),
    )


def send_edges(layout: Layout, block: int, inbox: Inbox) -> Outbox:
    """Each to the blocks of both its ends."""
    answers: dict[tuple[int, int], list[Answer]] = {}
    for answer in inbox.each(Answer):
        answers.setdefault(answer.chunk, []).append(answer)
    codes = {name: code for code, name in enumerate(layout.type_names)}
    counts, is_weighted = np.zeros(len(codes), np.int64), False
    for chunk in inbox.each(Chunk):
        numbers, is_member = (
            np.empty(chunk.key_count, np.int32),
            np.empty(chunk.key_count, np.bool_),
        )
        owners = np.empty(chunk.key_count, np.int32)
        for _, positions, owner, nodes, are_members in answers.pop(chunk.name, ()):
            numbers[positions] = np.where(nodes == NONE, NONE, nodes + layout.bounds[owner])
            owners[positions], is_member[positions] = owner, are_members
        kept = (numbers[chunk.ends] != NONE).all(axis=0)
        recoded = np.array([codes.get(name, NONE) for name in chunk.type_names], np.int32)
        ends, types, weights = chunk.ends[:, kept], recoded[chunk.types[kept]], chunk.weights[kept]
        counts += np.bincount(types, minlength=len(codes))
        is_weighted |= bool((weights != 1).any())

        near, far, is_hub = ends.ravel(), ends[::-1].ravel(), np.isin(numbers, layout.hubs)
        for owner, entries in by_block(owners[np.where(is_hub[near], far, near)]):
            is_outgoing, others = entries < len(types), far[entries]
            edges = np.where(is_outgoing, entries, entries - len(types))
            details = LinkDetails(types[edges], weights[edges], is_outgoing, is_member[others])
            yield owner, Entries(numbers[near[entries]], numbers[others], details)
    yield DRIVER, EdgeCensus(counts, is_weighted)


def list_links(layout: Layout, block: int, inbox: Inbox) -> Outbox:
    own, first, parts = inbox.one(OwnNodes), int(layout.bounds[block]), inbox.all(Entries)
    yield block, Nodes(first, own.hashes, own.is_member, own.labels)
    nodes = joined((part.nodes for part in parts), np.int32)
    neighbours = joined((part.neighbours for part in parts), np.int32)
    kinds = np.int32, np.float64, np.bool_, np.bool_
    details = LinkDetails(
        *(joined((part.details[at] for part in parts), kind) for at, kind in enumerate(kinds))
    )
    del parts
    lists, of_hubs = nodes.astype(np.int64) - first, np.isin(nodes, layout.hubs)
    lists[of_hubs] = len(own.hashes) + np.searchsorted(layout.hubs, nodes[of_hubs])
    offsets = offsets_of(np.bincount(lists, minlength=len(own.hashes) + len(layout.hubs)))
    order = _in_list_order(
        lists << 32 | neighbours, details.types, details.weights, details.is_outgoing
    )
    yield block, Links(offsets, neighbours[order])
    yield block, LinkDetails._make(each[order] for each in details)


def _in_list_order(pairs: Longs, types: Ints, weights: Floats, is_outgoing: Bools) -> Longs:
    """Only parallel edges need the slow sort, which keeps the order of rows from showing."""
    order = np.argsort(pairs)
    repeats = np.diff(pairs[order]) == 0
    tied = np.flatnonzero(np.append(repeats, False) | np.append(False, repeats))
    rows = order[tied]
    order[tied] = rows[np.lexsort((is_outgoing[rows], weights[rows], types[rows], pairs[rows]))]
    return order


def _in_hash_order(hashes: Longs, keys: pa.Array) -> Longs:
    order = np.argsort(hashes)
    if (np.diff(hashes[order]) == 0).any():
        both = pa.table({"hash": hashes, "key": keys})
        order = np.asarray(pc.sort_indices(both, [("hash", "ascending"), ("key", "ascending")]))
    return order.astype(np.int64)


def _stacked(listed: list[ListedNodes]) -> pa.Table:
    kinds = {field.name: field.type for part in listed for field in part.cells.schema}

    def column(name: str) -> pa.ChunkedArray:
        pieces = (cells_in(part.cells, name, len(part.labels), kinds[name]) for part in listed)
        return pa.chunked_array(pieces, kinds[name])

    return pa.table({name: column(name) for name in kinds})


def cells_in(table: pa.Table, name: str, count: int, kind: pa.DataType) -> pa.Array:
    return table[name].combine_chunks() if name in table.column_names else pa.nulls(count, kind)


def _refuse_placeholders(unlisted: pa.Array) -> None:
    """As a node, `NA` would be a hub that joins all edges that lack an end."""
    if len(unlisted) and (marked := are_missing_ends(unlisted)).any():
        raise InputError(
            f"edges: the end {unlisted[int(marked.argmax())].as_py()!r} may stand for a missing "
            "value. If it does, take out those rows; if not, list it among the nodes."
        )


def _refuse_repeats(keys: pa.Array, places: Ints) -> None:
    if len(repeats := np.flatnonzero(places != np.arange(len(places)))):
        raise InputError(
            f"nodes: the id {keys[places[repeats[0]]].as_py()!r} is not unique. If the rows are "
            "one node, merge them. If they are two, name the column that tells them apart as the "
            "key, or give each its own id."
        )


def _bytes_in(cells: pa.ChunkedArray) -> int:
    """Roughly. Unlike Arrow's own count, it adds up to the same however rows are divided."""
    if pa.types.is_struct(cells.type):
        return sum(map(_bytes_in, cells.flatten()))
    if pa.types.is_large_list(cells.type):
        return _bytes_in(pc.list_flatten(cells))
    texts = pc.sum(pc.binary_length(cells)).as_py() if pa.types.is_large_string(cells.type) else 0
    return int(8 * (len(cells) - cells.null_count) + (texts or 0))
