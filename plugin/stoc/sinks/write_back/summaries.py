"""A community's size and name, which all its members hold alike."""

import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from stoc.sinks.write_back.details import DetailLedger, DetailValues
from stoc_core.engine.engine import Engine
from stoc_core.explain.community import names_of, one_pass
from stoc_core.graph.graph import Delta
from stoc_core.storage.arrays import NONE, Ints, Longs, grown, unique

TOLERANCE = 10
"""A summary lasts until one member in so many has changed."""


@dataclass(slots=True)
class _Summary:
    size: int
    name: str
    turnover: int = 0
    """Members that have come, gone or been restated since it was named."""


class Summaries(DetailLedger):
    """A new member gets the summary that the others have, while that is near enough to the truth.

    For a small community only the truth is, so none of their summaries is kept.
    """

    def __init__(
        self,
        engine: Engine,
        output: str,
        properties: Mapping[str, str],
        warn: Callable[[str], None],
    ) -> None:
        """`properties` has those for `size`, for `name`, or both."""
        super().__init__(engine, output, list(properties.values()), warn)
        self._fields = list(properties)
        self._labels: Longs = np.empty(0, np.int64)
        """By slot, as of the last change, to tell which community a node has left."""
        self._kept: dict[int, _Summary] = {}
        self._start_over()

    def note_change(self, relabelled: Ints, delta: Delta | None) -> None:
        if self._labeling.tuning is not self._tuning:  # names may draw on other attributes now
            self._start_over()
            return
        nodes = relabelled if delta is None else unique(relabelled, delta.restated)
        if not len(nodes):
            return
        level, self._labels = self._level, grown(self._labels, len(self._codes), NONE)
        before, after = self._labels[nodes], level.labels(nodes)
        self._labels[nodes] = after
        ids, counts = np.unique(np.append(before[before != after], after), return_counts=True)
        groups = level.groups_with_ids(ids.tolist())
        sizes = np.where(groups == NONE, 0, level.sizes[groups])
        lasts = [*map(self._lasts, ids.tolist(), sizes.tolist(), counts.tolist())]
        self.queue.add(level.members(groups[(sizes > 0) & ~np.array(lasts)]))

    def note_renamed(self, community: int) -> None:
        if "name" in self._fields:
            self._kept.pop(community, None)
            self.queue.add(self._level.members(self._level.groups_with_ids([community])))

    def _start_over(self) -> None:
        level, self._tuning = self._level, self._labeling.tuning
        self._labels = level.labels(np.arange(self._engine.graph.capacity, dtype=np.int32))
        self._kept.clear()
        self.queue.add(level.members(level.labelled()))

    def _lasts(self, community: int, size: int, turnover: int) -> bool:
        """Whether its members can be left alone. If they are due already, they can."""
        if not (summary := self._kept.get(community)):
            return False
        if size < TOLERANCE or TOLERANCE * abs(size - summary.size) > size:
            del self._kept[community]
            return False
        was_due = self._is_to_rename(summary)
        summary.turnover += turnover
        return was_due or not self._is_to_rename(summary)

    def _is_to_rename(self, summary: _Summary) -> bool:
        return "name" in self._fields and TOLERANCE * summary.turnover > summary.size

    def _values(self, nodes: Ints) -> DetailValues:
        level = self._level
        summaries = self._summaries(unique(level.group_of[nodes]))
        groups = np.array(list(summaries), np.int32)
        nodes = nodes[np.isin(level.group_of[nodes], groups)]
        nodes = unique(nodes, level.members(groups[level.sizes[groups] < TOLERANCE]))
        own = [summaries[group] for group in level.group_of[nodes].tolist()]
        columns = [[getattr(summary, field) for summary in own] for field in self._fields]
        codes = [hash(row) & sys.maxsize for row in zip(*columns, strict=True)]
        return DetailValues(nodes, np.array(codes, np.int64), columns)

    def _summaries(self, groups: Ints) -> dict[int, _Summary]:
        """By group: the summaries that last, and as many new ones as one pass can name."""
        level = self._level
        summaries = {
            group: kept
            for group, community in zip(groups.tolist(), level.ids[groups].tolist(), strict=True)
            if (kept := self._kept.get(community)) and not self._is_to_rename(kept)
        }
        groups = groups[~np.isin(groups, list(summaries))]
        for group, name in zip(groups.tolist(), self._names(groups), strict=False):
            community, size = int(level.ids[group]), int(level.sizes[group])
            kept = self._kept.get(community)
            summaries[group] = _Summary(kept.size if kept and kept.name == name else size, name)
            if size >= TOLERANCE:
                self._kept[community] = summaries[group]
        return summaries

    def _names(self, groups: Ints) -> list[str]:
        if "name" not in self._fields or not len(groups):
            return [""] * len(groups)
        context = self._labeling.explain_context(self._depth)
        return names_of(context, groups[: one_pass(context, self._level.sizes[groups])])
