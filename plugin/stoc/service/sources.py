"""The two sources of a service's graph, behind one interface."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack

import numpy as np

from stoc.attribute_names import check_attribute_names
from stoc.config import Config, FileSettings
from stoc.files import read_tables
from stoc.service.resolver import Resolver
from stoc.service.write_back import WriteBack
from stoc_core.arrays import NONE
from stoc_core.engine import Engine
from stoc_core.graph.changes import Change
from stoc_core.graph.graph import Graph
from stoc_core.labeling import Heritage
from stoc_core.progress import Progress
from stoc_core.storage.runs import runs_of_strings
from stoc_cypher.database import Database
from stoc_cypher.lookup import Lookup
from stoc_cypher.snapshot import read_snapshot


class FileSource:
    """The files are the graph's first state, and changes are taken at their word."""

    write_back = None

    def __init__(self, config: Config, files: FileSettings) -> None:
        self._config, self._files = config, files

    def load(self, progress: Progress) -> Engine:
        selection = self._config.graph
        tables = read_tables(self._files.nodes, self._files.edges, selection, progress)
        graph = Graph(tables, selection)
        del tables  # the graph has its own copy
        graph.warnings += check_attribute_names(graph, self._config.labelings.values())
        return Engine(graph, self._config.labelings, progress=progress)

    def reload(self, engine: Engine, progress: Progress) -> Engine:
        """The files know nothing of lost changes, so the graph stays as it is."""
        return engine

    def resolve(self, changes: Sequence[Change], graph: Graph, ordered: bool) -> Sequence[Change]:
        return changes


class Neo4jSource:
    """Neo4j is the truth, and gets the labels."""

    def __init__(self, config: Config, database: Database, warn: Callable[[str], None]) -> None:
        self._config, self._database, self._warn = config, database, warn
        self._resolver = Resolver(Lookup(database, config.graph, warn))
        self.write_back: WriteBack | None = None

    def load(self, progress: Progress) -> Engine:
        """Read the graph, and adopt the ids that are on its nodes."""
        return self._read(None, progress)

    def reload(self, engine: Engine, progress: Progress) -> Engine:
        """Read the graph again. Ids last, and nodes that left it meanwhile lose their labels."""
        earlier = self.write_back
        assert earlier is not None
        earlier.finish(progress)
        successor = self._read(engine, progress)
        assert self.write_back is not None
        old, nodes = engine.graph, engine.graph.nodes()
        gone = nodes[~successor.graph.has_elements(old.elements[nodes])]
        self.write_back.note_departures(
            old.keys.texts(gone), old.elements[gone], earlier.held(gone)
        )
        self.write_back.written = earlier.written
        return successor

    def resolve(self, changes: Sequence[Change], graph: Graph, ordered: bool) -> Sequence[Change]:
        return self._resolver.resolve(changes, graph, ordered)

    def _read(self, earlier: Engine | None, progress: Progress) -> Engine:
        config = self._config
        snapshot = read_snapshot(self._database, config.graph, list(config.labelings), progress)
        graph, held = Graph(snapshot.tables, config.graph), snapshot.held
        graph.warnings += check_attribute_names(graph, config.labelings.values())
        heritage = {name: Heritage(held[name]) for name in config.labelings}
        if earlier:
            slots = earlier.graph.keys.find(runs_of_strings(snapshot.tables.nodes.keys))
            for name, labeling in earlier.labelings.items():
                ids = np.full(len(slots), NONE, np.int64)
                ids[slots != NONE] = labeling.communities.labels(slots[slots != NONE])
                heritage[name] = Heritage(ids, labeling.communities.next_id)
        del snapshot  # the graph has its own copy
        engine = Engine(graph, config.labelings, heritage, progress)
        properties = {name: name for name in config.labelings}
        self.write_back = WriteBack(self._database, engine, properties, held, self._warn)
        return engine


Source = FileSource | Neo4jSource


def open_source(config: Config, cleanup: ExitStack, warn: Callable[[str], None]) -> Source:
    if config.neo4j:
        return Neo4jSource(config, cleanup.enter_context(Database(config.neo4j)), warn)
    assert config.files is not None
    return FileSource(config, config.files)
