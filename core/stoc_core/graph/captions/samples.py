"""Some nodes of each label set, from which to tell what names them."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from stoc_core.graph.captions.texts import LONGEST_CAPTION, shown_texts
from stoc_core.graph.literals import Form
from stoc_core.graph.property_graph import PropertyGraph
from stoc_core.graph.values import Values
from stoc_core.storage.arrays import Ints, Longs

SAMPLE_SIZE = 400


@dataclass(frozen=True)
class Sample:
    """Some nodes that have the same labels."""

    labels: tuple[str, ...]
    keys: Sequence[str]
    texts: Mapping[str, Sequence[str | None]]
    """By property, the beginning of each node's value."""


def draw_by_label_set(codes: Ints, hashes: Longs) -> Iterator[tuple[int, int, Longs]]:
    """Each code, its count, and the rows of its sample, which does not depend on their order."""
    counts = np.bincount(codes)
    rows = np.flatnonzero((hashes & 0xFFFFFFFF) * counts[codes] < 2 * SAMPLE_SIZE << 32)
    rows = rows[np.lexsort((hashes[rows], codes[rows]))]
    present, starts = np.unique(codes[rows], return_index=True)
    for code, drawn in zip(present.tolist(), np.split(rows, starts[1:]), strict=False):
        yield code, int(counts[code]), drawn[:SAMPLE_SIZE]


def sample_of(
    graph: PropertyGraph, labels: tuple[str, ...], nodes: Ints, named: Collection[str]
) -> Sample:
    """With the `named` properties, and those in which a quarter of the nodes have a text."""
    texts: dict[str, list[str | None]] = {name: [None] * len(nodes) for name in named}
    names = {*named, *filter(graph.properties.has_texts, graph.properties.names)}
    for name, column in graph.properties.columns(nodes, names):
        if name in named or 4 * np.count_nonzero(column.values.forms == Form.TEXT) >= len(nodes):
            texts[name] = beginnings(column.expanded(len(nodes)))
            if column.holders and not any(texts[name]):  # as in `name_embedding`
                del texts[name]
    return Sample(labels, graph.keys.texts(nodes), texts)


def beginnings(values: Values) -> list[str | None]:
    """Enough of each to tell that it is too long."""
    return list(pc.utf8_slice_codeunits(shown_texts(values), 0, LONGEST_CAPTION + 1).to_pylist())
