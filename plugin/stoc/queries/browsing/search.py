"""Finds a text in keys and captions, one stretch of nodes after the other, and in given names."""

from collections.abc import Callable, Mapping
from heapq import nsmallest

import pyarrow as pa
import pyarrow.compute as pc

from stoc.answers import Named

_ORDER = [
    ("is_key", "descending"),
    ("begins", "descending"),
    ("length", "ascending"),
    ("node", "ascending"),
]


def matching_names(names: Mapping[int, str], text: str, limit: int) -> list[Named]:
    """Those that begin with the text come first, and then the shortest."""
    lower = text.lower()
    found = (
        (not name.lower().startswith(lower), len(name), community)
        for community, name in names.items()
        if lower in name.lower()
    )
    return [Named(community_id=each, name=names[each]) for *_, each in nsmallest(limit, found)]


class BestMatches:
    """Keeps the best matches so far, and counts all. It needs no lock."""

    def __init__(self, text: str, limit: int) -> None:
        self._text, self._limit = text, limit
        self._lower = pc.utf8_lower(text).as_py()
        self._best: list[pa.Table] = []
        self.count = 0

    def scan(self, nodes: pa.Table) -> None:
        """Takes the columns `node` and `caption`, and passes any others through."""
        nodes = nodes.filter(self._either(pc.match_substring, nodes))
        self.count += len(nodes)
        tests = {
            "is_key": pc.equal(nodes["node"], self._text),
            "begins": self._either(pc.starts_with, nodes),
            "length": pc.utf8_length(pc.coalesce(nodes["caption"], nodes["node"])),
        }
        for name, column in tests.items():
            nodes = nodes.append_column(name, column)
        self._best = [self._leading(pa.concat_tables([*self._best, nodes]))]

    def best(self) -> list[dict[str, object]]:
        return [row for each in self._best for row in each.to_pylist()]

    def _either(self, test: Callable[..., pa.ChunkedArray], nodes: pa.Table) -> pa.ChunkedArray:
        # Several times quicker than `ignore_case`, which takes a regular expression.
        found = (test(pc.utf8_lower(nodes[name]), self._lower) for name in ("node", "caption"))
        return pc.or_kleene(*found).fill_null(False)

    def _leading(self, nodes: pa.Table) -> pa.Table:
        if len(nodes) > self._limit:
            nodes = nodes.take(pc.select_k_unstable(nodes, self._limit, _ORDER))
        return nodes.sort_by(_ORDER)
