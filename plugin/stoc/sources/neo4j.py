"""Neo4j as a source. It is the truth: what a message leaves uncertain is read from it."""

from collections.abc import Callable

from stoc.config import Config
from stoc.ingest.resolver import Resolver
from stoc.sources.captions import keep_uncaptured
from stoc.sources.continuity import Continuity
from stoc.sources.contract import Held, Interruption, Source
from stoc.sources.feeds.plugin import captured_properties
from stoc_core.graph.batch import Batch
from stoc_core.graph.change_table import ChangeTable
from stoc_core.graph.graph import Graph
from stoc_core.graph.selection import Selection
from stoc_core.graph.tables import NodeTable, Tables
from stoc_core.runtime.progress import Progress
from stoc_core.saving.codec import from_tree, to_tree
from stoc_core.saving.records import Refetch, SourceIdentity
from stoc_core.storage.arrays import Longs
from stoc_cypher.database import Database
from stoc_cypher.lookup import Lookup
from stoc_cypher.snapshot import read_shown, read_snapshot
from stoc_cypher.snapshot.held import read_held


class Neo4jSource(Source):
    is_live = True

    def __init__(self, config: Config, database: Database, warn: Callable[[str], None]) -> None:
        self._database, self._outputs = database, config.outputs
        self._lookup = Lookup(database, config.graph, warn)
        self._resolver = Resolver(self._lookup)
        self._captured = captured_properties(database, config.graph)
        self._continuity = Continuity(config, database, warn)

    @property
    def identity(self) -> SourceIdentity:
        """Stays the same when the server gets another address."""
        return {"neo4j": self._continuity.store_id}

    def read(self, selection: Selection, progress: Progress, *, again: bool) -> tuple[Tables, Held]:
        self._captured = captured_properties(self._database, selection)
        snapshot = read_snapshot(self._database, selection, self._outputs, progress, again=again)
        self._resolver.note_shared(snapshot.shared_keys)
        return snapshot.tables, snapshot.held

    def read_shown(self, selection: Selection, progress: Progress) -> NodeTable:
        return read_shown(self._database, selection, progress)

    def read_held(self, elements: Longs, progress: Progress) -> Held:
        return read_held(self._database, elements, self._outputs, progress)

    def resolve(self, changes: ChangeTable, graph: Graph, ordered: bool) -> Batch:
        self._lookup.show(graph.selection.shown_properties)
        batch = self._resolver.resolve(changes, graph, ordered)
        if self._captured:
            keep_uncaptured(batch, graph, self._captured)
        return batch

    def ping(self) -> Interruption:
        return self._continuity.check()

    def save(self) -> Refetch:
        known = self._continuity
        facts = {"element_prefix": known.element_prefix, "had_cdc": known.had_cdc}
        return from_tree(self._resolver.save() | facts, Refetch)

    def restore(self, saved: Refetch) -> str | None:
        self._resolver.restore(to_tree(saved))
        return self._continuity.go_back(saved.element_prefix or None, had_cdc=saved.had_cdc is True)
