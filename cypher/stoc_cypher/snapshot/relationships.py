"""Reading the relationships of many nodes, in pages that a small heap can hold.

Counting each node's relationships first would cost half as much as reading them. So a page is sized
by the mean degree and cut off at a limit, and only the nodes of one that reaches it are counted.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, Generic, TypeVar

import numpy as np
from neo4j import Record

from stoc_core.runtime.progress import Progress
from stoc_core.runtime.threads import blocks_of, in_parallel
from stoc_core.storage.arrays import Longs, offsets_of
from stoc_cypher.database import AT_ONCE, Database
from stoc_cypher.snapshot.rows import Rows, longs
from stoc_cypher.syntax import BARRIER, NODES_BY_ID

PAGE_EDGES = 100_000
_PAGE_NODES = 20_000
_BOTH_ENDS = f"id(b) * {_PAGE_NODES} + place"
"""One number for both takes Neo4j an eighth less time. Its ids have at most 48 bits."""
_NODES_BY_PLACE = (
    "UNWIND range(0, size($ids) - 1) AS place WITH place, $ids[place] AS element "
    f"MATCH (n) WHERE id(n) = element {BARRIER}"
)
_STAGE = "Reading relationships"

Part = TypeVar("Part")


class RelationshipReader(Generic[Part]):
    """`pattern` leads from `n` over `r` to `b`.

    `convert` gets a type, the ids of `n` and of `b`, and a list for each field.
    """

    def __init__(
        self,
        database: Database,
        pattern: str,
        fields: list[str],
        convert: Callable[..., Part],
        condition: str | None = None,
    ) -> None:
        self._database, self._convert = database, convert
        match, fields = f"{_NODES_BY_PLACE} MATCH {pattern}", [_BOTH_ENDS, *fields]
        if condition:
            match += f" {BARRIER} WHERE {condition}"
        lists = ", ".join(f"collect({field})" for field in fields)
        self._collected = f"{match} WITH * LIMIT $limit RETURN type(r), {lists}"
        self._streamed = f"{match} RETURN type(r), {', '.join(fields)}"
        self._counted = (
            f"{NODES_BY_ID} WITH element, COUNT {{ {pattern} }} AS degree "
            "RETURN collect(element), collect(degree)"
        )

    def read(self, elements: Longs, progress: Progress) -> list[Part]:
        """Of the nodes with these rising ids. Progress counts nodes."""
        [edges] = self._database.column("MATCH ()-[r]->() RETURN count(r)")
        [nodes] = self._database.column("MATCH (n) RETURN count(n)")
        size = min(max(PAGE_EDGES // 2 * nodes // (edges + 1), 1), _PAGE_NODES)
        blocks = blocks_of(len(elements), size)
        pages = in_parallel(self._read_page, [elements[each] for each in blocks], at_once=AT_ONCE)
        parts: list[Part] = []
        progress(_STAGE, 0, len(elements))
        for block, page in zip(blocks, pages, strict=True):
            parts += page
            progress(_STAGE, block.stop, len(elements))
        return parts

    def _read_page(self, elements: Longs) -> list[Part]:
        if (parts := self._collect(elements)) is not None:
            return parts
        parts, offsets = [], offsets_of(self._degrees(elements))
        for run in _runs(offsets):
            fits = offsets[run.stop] - offsets[run.start] <= PAGE_EDGES
            collected = self._collect(elements[run]) if fits else None
            parts += self._stream(elements[run]) if collected is None else collected
        return parts

    def _collect(self, elements: Longs) -> list[Part] | None:
        """None if they have more relationships than a page holds."""
        records = self._database.rows(self._collected, ids=elements.tolist(), limit=PAGE_EDGES + 1)
        if sum(len(record[1]) for record in records) > PAGE_EDGES:
            return None
        return [self._part(elements, *record) for record in records]

    def _stream(self, elements: Longs) -> list[Part]:
        """A row for each relationship, which is slow but takes no heap."""
        return self._database.run(
            self._streamed,
            {"ids": elements.tolist()},
            lambda records: [self._part(elements, *lists) for lists in _by_type(records)],
        )

    def _part(self, elements: Longs, edge_type: str, ends: Sequence[int], *columns: Any) -> Part:
        others, places = np.divmod(longs(ends), _PAGE_NODES)
        return self._convert(edge_type, elements[places], others, *columns)

    def _degrees(self, elements: Longs) -> Longs:
        [(found, counts)] = self._database.rows(self._counted, ids=elements.tolist())
        degrees = np.zeros(len(elements), np.int64)
        degrees[Rows(elements).of(found)] = counts
        return degrees


def _runs(offsets: Longs) -> Iterator[slice]:
    """Runs of nodes with at most `PAGE_EDGES` edges, or else single nodes."""
    start = 0
    while start < len(offsets) - 1:
        end = int(np.searchsorted(offsets, offsets[start] + PAGE_EDGES, side="right")) - 1
        yield slice(start, start := max(end, start + 1))


def _by_type(records: Iterable[Record]) -> Iterator[Sequence[Any]]:
    """Do here, a page at a time, what `collect` does on the server."""
    remaining = iter(records)
    while page := list(islice(remaining, PAGE_EDGES)):
        by_type: dict[str, list[Sequence[Any]]] = {}
        for edge_type, *fields in page:
            by_type.setdefault(edge_type, []).append(fields)
        for edge_type, rows in by_type.items():
            yield edge_type, *zip(*rows, strict=True)
