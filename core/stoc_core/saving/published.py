"""The community ids that users have been told: saved whole, and then followed step by step.

A restart first brings graph and methods up to date, in whatever batches. Its communities then take
their ids from here, so they go on from the last that anyone saw, and not from the checkpoint.
"""

from collections.abc import Mapping, Sequence
from copy import deepcopy

import numpy as np
from msgspec import UNSET, UnsetType

from stoc_core.communities.contents import NO_CONTENTS, ContentTable
from stoc_core.communities.history import CommunityTable, EventLog
from stoc_core.communities.ids import PublishedPartition
from stoc_core.engine.engine import Engine, Relabelled
from stoc_core.graph.graph import Graph
from stoc_core.graph.keys import Keys, encode_keys
from stoc_core.saving.histories import extend_history, save_history
from stoc_core.saving.records import (
    CommunityVersions,
    LabelStep,
    LevelStep,
    SavedContents,
    SavedLevel,
)
from stoc_core.storage.arrays import NONE, Ints, Longs, grown
from stoc_core.storage.runs import Runs


def save_levels(engine: Engine) -> dict[str, SavedLevel]:
    """By output property, for the rows of `save_graph`."""
    nodes = engine.graph.nodes()
    levels = {name: _save_level(level, nodes) for name, level in engine.outputs.items()}
    for output, saved in levels.items():
        name, depth = engine.place_of(output)
        saved.computed_names = engine.labelings[name].name_books[depth].save() or UNSET
    return levels


def _save_level(level: PublishedPartition, nodes: Ints) -> SavedLevel:
    table = level.table(groups := level.labelled())
    versions = CommunityVersions(table.ids, table.versions)
    history, names = save_history(level.history), list(level.names.items()) or UNSET
    contents = SavedContents(*level.content_table(groups))
    return SavedLevel(level.labels(nodes), level.next_id, versions, history, names, contents)


def save_step(
    engine: Engine,
    nodes: Relabelled,
    gone: Sequence[str],
    versions: dict[str, int],
    contents: Mapping[str, ContentTable] | None = None,
) -> LabelStep:
    """The ids of these nodes, the events after these versions, and the keys of the dead.

    The `contents` are by default those that the last commit has changed.
    """
    graph, levels = engine.graph, {}
    for name, level in engine.outputs.items():
        living = nodes[name][graph.alive[nodes[name]]]
        changed = contents[name] if contents else _last_changed(level)
        if len(living) or len(changed.ids) or level.history.version != versions.get(name):
            levels[name] = LevelStep(
                keys=graph.keys.texts(living),
                elements=graph.elements[living],
                ids=level.labels(living),
                next_id=level.next_id,
                history=save_history(level.history, since=versions.get(name, 0)),
                contents=SavedContents(*changed) if len(changed.ids) else UNSET,
            )
    return LabelStep(levels, list(gone))


def _last_changed(level: PublishedPartition) -> ContentTable:
    if not (level.contents and len(level.contents.changed)):
        return NO_CONTENTS
    return level.content_table(level.groups_with_ids(level.contents.changed.tolist()))


class PublishedLevel:
    """One output property. Its rows are those of `Published.keys`."""

    def __init__(self, saved: SavedLevel | None = None) -> None:
        nothing = np.empty(0, np.int64)
        self.ids: Longs = saved.ids.copy() if saved else nothing
        self.next_id: int = saved.next_id if saved else 0
        self.history = EventLog()
        self._changed = [saved.communities.ids if saved else nothing]
        self._versions = [saved.communities.versions if saved else nothing]
        self._contents = [NO_CONTENTS]
        if saved:
            extend_history(self.history, saved.history)
            self.note_contents(saved.contents)

    def note_contents(self, saved: SavedContents | UnsetType) -> None:
        if saved is not UNSET:
            self._contents.append(ContentTable(saved.ids, saved.digests, saved.versions))

    def contents(self) -> ContentTable:
        """It may still have communities that have ended."""
        self._contents = [ContentTable.of(*map(np.concatenate, zip(*self._contents, strict=True)))]
        return self._contents[0]

    def relabel(self, rows: Ints, ids: Longs) -> None:
        """As the latest version of the history."""
        before = self.ids[rows]
        changed = np.concatenate([before[before != ids], ids[before != ids]])
        self._changed.append(changed)
        self._versions.append(np.full(len(changed), self.history.version))
        self.ids[rows] = ids

    def table(self) -> CommunityTable:
        ids, sizes = np.unique(self.ids[self.ids != NONE], return_counts=True)
        changed, latest = np.unique(np.concatenate(self._changed)[::-1], return_index=True)
        versions = np.concatenate(self._versions)[::-1][latest]
        return CommunityTable(ids, sizes.astype(np.int32), versions[np.searchsorted(changed, ids)])


class Published:
    """Knows nodes by key, so it serves any graph that has some of the same."""

    def __init__(self, keys: Runs, levels: dict[str, SavedLevel]) -> None:
        self.keys = Keys()
        self.keys.add(keys)
        self.levels = {name: PublishedLevel(saved) for name, saved in levels.items()}
        self._reserve()

    @staticmethod
    def of(engine: Engine) -> "Published":
        return Published(engine.graph.keys.encoded(engine.graph.nodes()), save_levels(engine))

    @property
    def versions(self) -> dict[str, int]:
        return {name: level.history.version for name, level in self.levels.items()}

    def follow(self, step: LabelStep) -> None:
        for name, saved in step.levels.items():
            level = self.levels.setdefault(name, PublishedLevel())
            rows = self.keys.add(encode_keys(saved.keys))
            self._reserve()
            level.next_id = saved.next_id
            extend_history(level.history, saved.history)
            level.relabel(rows, saved.ids)
            level.note_contents(saved.contents)
        if step.gone:
            rows = self.keys.find(encode_keys(step.gone))
            rows = rows[rows != NONE]
            for level in self.levels.values():
                level.relabel(rows, np.full(len(rows), NONE))

    def rows_of(self, graph: Graph) -> Ints:
        """By slot, our row for the node, or NONE."""
        rows, nodes = np.full(graph.keys.slots, NONE, np.int32), graph.nodes()
        rows[nodes] = self.keys.find(graph.keys.encoded(nodes))
        return rows

    def ids_at(self, name: str, rows: Ints) -> Longs:
        ids = self.levels[name].ids if name in self.levels else np.empty(0, np.int64)
        return np.append(ids, NONE)[np.minimum(rows, len(ids))]

    def history_of(self, name: str) -> EventLog:
        return deepcopy(self.levels[name].history) if name in self.levels else EventLog()

    def contents_of(self, name: str) -> ContentTable:
        return self.levels[name].contents() if name in self.levels else NO_CONTENTS

    def last_version(self, names: Sequence[str]) -> int:
        """Of any kind, among these outputs. 0 if none is known."""
        versions = [self.versions.get(name, 0) for name in names]
        return max(*versions, *(int(self.contents_of(n).versions.max(initial=0)) for n in names))

    def step_to(self, engine: Engine) -> LabelStep:
        """The step after which we would agree with this engine."""
        graph, rows = engine.graph, self.rows_of(engine.graph)
        nodes = graph.nodes()
        differing = {
            name: nodes[level.labels(nodes) != self.ids_at(name, rows[nodes])]
            for name, level in engine.outputs.items()
        }
        gone = np.zeros(self.keys.capacity, np.bool_)
        for name in self.levels.keys() & differing.keys():
            gone |= self.levels[name].ids[: len(gone)] != NONE
        gone[rows[rows != NONE]] = False
        keys = self.keys.texts(np.flatnonzero(gone).astype(np.int32))
        contents = {name: self._news(name, level) for name, level in engine.outputs.items()}
        return save_step(engine, differing, keys, self.versions, contents)

    def _news(self, name: str, level: PublishedPartition) -> ContentTable:
        now = level.content_table(level.labelled())
        is_news = self.contents_of(name).versions_of(now.ids, now.digests) != now.versions
        return ContentTable._make(column[is_news] for column in now)

    def _reserve(self) -> None:
        for level in self.levels.values():
            level.ids = grown(level.ids, self.keys.capacity, NONE)
