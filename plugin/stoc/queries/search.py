"""Finds a text in the nodes, one stretch after the other, and in the names of communities."""

import re
import sys
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stoc.answers import Named
from stoc.answers.search import Found, Match, Matches
from stoc.queries.facts import check_counts
from stoc.queries.queries import Queries
from stoc_core.engine.labeling import Labeling
from stoc_core.graph.captions.roles import names_a_code
from stoc_core.graph.captions.texts import LONGEST_CAPTION, shown_texts
from stoc_core.graph.columns import Column
from stoc_core.graph.search.matching import CAPTION, KEY, PROPERTY, Matcher, Query, Rank
from stoc_core.graph.search.scan import Scan, Stretch, is_searched
from stoc_core.runtime.threads import blocks_of
from stoc_core.storage.arrays import NONE, Bools, Bytes, Ints
from stoc_core.storage.runs import runs_of_bytes

_SLOTS_AT_ONCE, _HITS_AT_ONCE = 2048, 50
_ORDER = [("rank", "ascending"), ("length", "ascending"), ("node", "ascending")]
_BY_VALUE = Rank.SAME_CODE, Rank.EQUAL_CODE, Rank.EQUAL_VALUE, Rank.WORDS
_WHOLE_NUMBER = re.compile(r"0|[1-9][0-9]{0,14}")
_LONGEST_VALUE, _WORDS_BEFORE = 120, 4


class _Hit(NamedTuple):
    found: Found
    is_member: bool
    labels: tuple[str, ...]
    values: list[tuple[str, str]]
    """Each searched property with its text, or with each item of its list."""


class Searching(Queries):
    def search(
        self, text: str, limit: int | None, offset: int = 0, *, carriers: bool = True
    ) -> Matches:
        """The nodes that have every word of the text, and the communities named with it."""
        check_counts(limit=limit, offset=offset)
        query = Query.of(text)
        number = float(text) if _WHOLE_NUMBER.fullmatch(text.strip()) else None
        with self._reading() as labeling:
            names = labeling.levels[self.level].names.copy()
            numbered = [] if number is None else _numbered(labeling)
        best = _Best(sys.maxsize if limit is None else offset + limit)
        scan = Scan(query, number, numbered, _SLOTS_AT_ONCE)
        for stretch in self._stretches(scan, carriers=carriers):
            best.add(stretch, stretch.ranks)

        keys, hits = best.keys(offset), []
        for block in blocks_of(len(keys), _HITS_AT_ONCE):
            hits += self._hits(keys[block], numbered)
        with self._reading() as labeling:
            graph = labeling.space.graph
            listed = graph.find([hit.found.node for hit in hits])
            listing = self._naming.listing(graph, listed[listed != NONE])
        hits = [hit for hit, node in zip(hits, listed, strict=True) if node != NONE]
        return Matches(
            match_count=best.count,
            nodes=[hit.found for hit in hits],
            matches=[_match_of(hit, query) for hit in hits],
            communities=_matching_names(names, query)[:limit],
            **listing,
        )

    def _stretches(self, scan: Scan, *, carriers: bool) -> Iterator[Stretch]:
        while True:
            with self._reading() as labeling:
                takes = partial(_are_published, labeling, carriers=carriers)
                stretch = scan.next_stretch(labeling.space.graph, takes)
            if stretch is None:
                return
            yield stretch

    def _hits(self, keys: list[str], numbered: Sequence[str]) -> list[_Hit]:
        """Without the nodes that have gone since."""
        with self._reading() as labeling:
            graph, properties = labeling.space.graph, labeling.space.graph.properties
            nodes = graph.find(keys)
            nodes = nodes[nodes != NONE]
            nodes = nodes[_are_published(labeling, nodes)]
            ids, is_member = np.full(len(nodes), NONE), graph.is_member[nodes]
            ids[is_member] = labeling.levels[self.level].labels(nodes[is_member])
            keys, captions = graph.keys.texts(nodes), graph.caption_strings(nodes).to_pylist()
            is_listed, label_sets = graph.is_listed[nodes].tolist(), list(graph.label_sets)
            labels = [label_sets[code] for code in graph.labels[nodes]]
            names = {*filter(properties.has_texts, properties.names), *numbered}
            columns, selection = dict(properties.columns(nodes, names)), graph.selection
        values: list[list[tuple[str, str]]] = [[] for _ in keys]
        for name in sorted(name for name in columns if is_searched(selection, name)):
            for row, item in _items_of(columns[name], with_numbers=name in numbered):
                values[row].append((name, item))
        found = (
            Found(node=key, caption=caption, community_id=None if each == NONE else each)
            for key, caption, each in zip(keys, captions, ids.tolist(), strict=True)
        )
        return list(map(_Hit, found, is_listed, labels, values))


class _Best:
    """Keeps the best matches so far, and counts all."""

    def __init__(self, most: int) -> None:
        self._most, self.count = most, 0
        self._parts: list[pa.Table] = []
        self._worst_rank = int(Rank.INSIDE)

    def add(self, stretch: Stretch, ranks: Bytes) -> None:
        self.count += int(np.count_nonzero(ranks != Rank.NO_MATCH))
        if not self._most or not (may_lead := ranks <= self._worst_rank).any():
            return
        keys, captions = stretch.keys.filter(may_lead), stretch.captions.filter(may_lead)
        # Of those that match by a value, a node with a name comes before one that shows its key.
        is_last = np.isin(ranks[may_lead], _BY_VALUE) & np.asarray(captions.is_null())
        lengths = pc.add(pc.utf8_length(pc.coalesce(captions, keys)), LONGEST_CAPTION * is_last)
        self._parts.append(pa.table({"rank": ranks[may_lead], "length": lengths, "node": keys}))
        if sum(map(len, self._parts)) > 2 * self._most:
            found = pa.concat_tables(self._parts)
            self._parts = [found.take(pc.select_k_unstable(found, self._most, _ORDER))]
            self._worst_rank = pc.max(self._parts[0]["rank"]).as_py()

    def keys(self, offset: int) -> list[str]:
        if not self._parts or offset >= self.count:
            return []
        ordered = pa.concat_tables(self._parts).sort_by(_ORDER)["node"]
        return list(ordered[offset : min(self._most, len(ordered))].to_pylist())


def _are_published(labeling: Labeling, nodes: Ints, *, carriers: bool = True) -> Bools:
    """Not a member whose batch is under way."""
    graph, groups = labeling.space.graph, labeling.communities.group_of
    has_group = np.zeros(len(nodes), np.bool_)
    has_group[nodes < len(groups)] = groups[nodes[nodes < len(groups)]] != NONE
    return graph.includes(nodes) & np.where(graph.is_member[nodes], has_group, carriers)


def _numbered(labeling: Labeling) -> list[str]:
    """The properties whose numbers are codes, and measure nothing."""
    graph, attributes = labeling.space.graph, labeling.space.attributes
    names = [name for name, attribute in attributes.items() if attribute.kind == "categorical"]
    names += [*graph.selection.shown_properties, *filter(names_a_code, graph.properties.names)]
    return [name for name in dict.fromkeys(names) if is_searched(graph.selection, name)]


def _items_of(column: Column, *, with_numbers: bool) -> Iterator[tuple[int, str]]:
    values, rows = column.present()
    numbers = shown_texts(values) if with_numbers else None
    for at, row in enumerate(rows.tolist()):
        items = values.literal(at).text.decode().split("\0")[:-1]
        if not items and numbers:
            items = [numbers[at].as_py() or ""]
        yield from ((row, item) for item in items)


def _ranks_of(texts: Sequence[str], roles: Bytes | int, query: Query) -> tuple[Bytes, list[int]]:
    """Of each text alone, with the number of the query's words that it has."""
    matcher = Matcher(query, len(texts))
    encoded = runs_of_bytes([text.encode(errors="replace") for text in texts])
    matcher.read(np.arange(len(texts), dtype=np.int32), encoded, roles)
    return matcher.ranks(), [bits.bit_count() for bits in matcher.found.tolist()]


def _match_of(hit: _Hit, query: Query) -> Match:
    places: list[tuple[Any, str | None, str]] = [
        ("caption", None, hit.found.caption or ""),
        ("key", None, hit.found.node),
        *(("property", name, text) for name, text in hit.values if text != hit.found.caption),
    ]
    roles = np.array([CAPTION, KEY] + [PROPERTY] * (len(places) - 2), np.uint8)
    ranks, counts = _ranks_of([text for *_, text in places], roles, query)
    best = min(range(len(places)), key=lambda at: (ranks[at], -counts[at]))
    matched, name, text = places[best]
    return Match(
        matched=matched,
        property=name,
        value=_excerpt(text, query),
        exact=bool(ranks[best] <= Rank.EQUAL_VALUE),
        member=hit.is_member,
        labels=list(hit.labels),
    )


def _excerpt(text: str, query: Query) -> str:
    if len(text) <= _LONGEST_VALUE:
        return text
    pieces = re.findall(r"\s*\S{1,30}", text)
    counts = _ranks_of(pieces, PROPERTY, query)[1]
    start = max(next((at for at, count in enumerate(counts) if count), 0) - _WORDS_BEFORE, 0)
    rest = "".join(pieces[start:]).lstrip()
    return "…" * bool(start) + rest[:_LONGEST_VALUE] + "…" * (len(rest) > _LONGEST_VALUE)


def _matching_names(names: Mapping[int, str], query: Query) -> list[Named]:
    ranks = _ranks_of(list(names.values()), CAPTION, query)[0].tolist()
    order = sorted(zip(ranks, map(len, names.values()), names, strict=True))
    return [
        Named(community_id=at, name=names[at]) for rank, _, at in order if rank != Rank.NO_MATCH
    ]
