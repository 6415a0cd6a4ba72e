"""The two sources of a service's graph, behind one interface."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from functools import cached_property

from stoc.config import Config, FileSettings
from stoc.ingest.numbering import Numbering
from stoc.ingest.offline import changes_of, unwrapped
from stoc.ingest.resolver import Resolver
from stoc.operation.footprint import graph_bytes, labelings_bytes, reading_bytes, run_bytes
from stoc.operation.memory import Memory
from stoc.pipeline.state.fingerprint import files_identity
from stoc.sinks.write_back import Leavers, WriteBack, member_slots
from stoc.sources.attribute_names import check_attribute_names
from stoc.sources.capture_filters import filter_gaps
from stoc.sources.files import read_tables
from stoc_core.engine.engine import Engine
from stoc_core.engine.labeling import WarmStart
from stoc_core.errors import InputError
from stoc_core.graph.changes import Change
from stoc_core.graph.graph import Graph
from stoc_core.graph.selection import Selection
from stoc_core.graph.tables import Tables
from stoc_core.runtime.progress import Progress
from stoc_core.storage.arrays import NONE, Longs, Tree
from stoc_cypher.capture import Position, read_position
from stoc_cypher.claims import Claim
from stoc_cypher.database import Database
from stoc_cypher.indexes import index_labels
from stoc_cypher.lookup import Lookup
from stoc_cypher.snapshot import read_snapshot
from stoc_cypher.snapshot.held import read_held
from stoc_streaming.events import Event, Message


class FileSource:
    """The files are the graph's first state, and changes are taken at their word."""

    write_back = numbering = database = resolver = None

    def __init__(self, config: Config, files: FileSettings) -> None:
        self._config, self._files = config, files
        self.memory = Memory(config.memory_limit)

    @cached_property
    def identity(self) -> Tree:
        return files_identity(self._files)

    def load(self, progress: Progress) -> Engine:
        graph, _ = self.read(self._config.graph, progress, again=False)
        return engine_of(graph, self._config, {}, self.memory, progress)

    def read(
        self, selection: Selection, progress: Progress, *, again: bool
    ) -> tuple[Graph, dict[str, Longs]]:
        files, progress = self._files, self.memory.watching(progress)
        self.memory.check(reading_bytes(path for _, path in files if path), "Reading the files")
        tables = read_tables(files.nodes, files.edges, selection, progress)
        graph = _graph_of(tables, selection, self.memory)
        graph.warnings += check_attribute_names(graph, self._config.labelings.values())
        return graph, {}

    def read_held(self, elements: Longs, progress: Progress) -> dict[str, Longs]:
        return {}

    def start_writing(
        self, engine: Engine, held: dict[str, Longs], leavers: Iterable[Leavers] = ()
    ) -> None:
        """Files get no labels."""

    def index_labels(self, graph: Graph) -> None:
        """Nor an index."""

    def reload(self, engine: Engine, progress: Progress) -> Engine:
        """The files know nothing of lost changes, so the graph stays as it is."""
        return engine

    def unwrap(self, messages: Sequence[Message]) -> list[Change | Event]:
        return unwrapped(messages)

    def resolve(
        self, messages: Sequence[Change | Event], graph: Graph, ordered: bool
    ) -> list[Change]:
        return changes_of(messages, graph)


class Neo4jSource:
    """Neo4j is the truth, and gets the labels."""

    def __init__(self, config: Config, database: Database, warn: Callable[[str], None]) -> None:
        assert config.neo4j is not None
        self._config, self.database, self._warn = config, database, warn
        self.resolver = Resolver(Lookup(database, config.graph, warn))
        self.numbering = Numbering(config.neo4j.database, self._ask_plugin)
        self.write_back: WriteBack | None = None
        self.claim: Claim | None = None
        """Set before the load by whoever is going to write."""
        self.memory = Memory(config.memory_limit)

    @cached_property
    def identity(self) -> Tree:
        """Stays the same when the server gets another address."""
        return {"neo4j": self.database.store_id()}

    def load(self, progress: Progress) -> Engine:
        """Read the graph, and adopt the ids that are on its nodes."""
        config = self._config
        graph, held = self.read(config.graph, progress, again=False)
        warm_start = {
            name: WarmStart([held[output] for output in options.outputs(name)])
            for name, options in config.labelings.items()
        }
        engine = engine_of(graph, config, warm_start, self.memory, progress)
        self.start_writing(engine, held)
        return engine

    def read(
        self, selection: Selection, progress: Progress, *, again: bool
    ) -> tuple[Graph, dict[str, Longs]]:
        """The graph, and what its nodes hold. Names are checked, but not `again`."""
        self._check_capture(self.numbering.start_over())
        config, progress = self._config, self.memory.watching(progress)
        snapshot = read_snapshot(self.database, selection, config.outputs, progress, again=again)
        graph = _graph_of(snapshot.tables, selection, self.memory)
        if not again:
            graph.warnings += check_attribute_names(graph, config.labelings.values())
        return graph, snapshot.held

    def rejoin(self, position: Tree) -> bool:
        """In place of `read`, go on from a saved position of the plugin, if that can be."""
        now = self.numbering.start_over()
        if is_back := self.numbering.go_back(position):
            self._check_capture(now)
        return is_back

    def read_held(self, elements: Longs, progress: Progress) -> dict[str, Longs]:
        """What these nodes hold now."""
        return read_held(self.database, elements, self._config.outputs, progress)

    def start_writing(
        self, engine: Engine, held: dict[str, Longs], leavers: Iterable[Leavers] = ()
    ) -> None:
        self.write_back = self._write_back_of(engine, held)
        for some in leavers:
            if some.property in held:
                self.write_back.note_leavers(some)

    def index_labels(self, graph: Graph) -> None:
        """Call once the labels are written, since an index would slow that down."""
        index_labels(self.database, graph, self._config.outputs, self._warn)

    def reload(self, engine: Engine, progress: Progress) -> Engine:
        """Read the graph again. Ids and tuned values last; former members lose their labels."""
        earlier, old = self.write_back, engine.graph
        if earlier:
            earlier.finish(progress, details=False)
        self.memory.check(run_bytes(old, engine.options.values()), "Reading Neo4j again")
        graph, held = self.read(old.selection, progress, again=True)
        warm_start = {name: each.warm_start_for(graph) for name, each in engine.labelings.items()}
        successor = Engine(graph, engine.options, warm_start, self.memory.watching(progress))
        if not earlier:  # the start will see to the labels
            return successor

        self.write_back = write_back = self._write_back_of(successor, held)
        nodes = old.members()
        gone = nodes[member_slots(graph, old.elements[nodes]) == NONE]
        write_back.note_departures(old.keys.texts(gone), old.elements[gone], earlier.held(gone))
        write_back.written = earlier.written
        return successor

    def unwrap(self, messages: Sequence[Message]) -> list[Change | Event]:
        return self.numbering.unwrap(messages)

    def resolve(
        self, messages: Sequence[Change | Event], graph: Graph, ordered: bool
    ) -> list[Change]:
        return self.resolver.resolve(messages, graph, ordered)

    def _write_back_of(self, engine: Engine, held: dict[str, Longs]) -> WriteBack:
        properties = {name: name for name in engine.outputs}
        return WriteBack(self.database, engine, properties, held, self._warn, self.claim)

    def _ask_plugin(self) -> Position | None:
        position = read_position(self.database) if self._config.kafka else None
        return position if position and position.capturing else None

    def _check_capture(self, position: Position | None) -> None:
        """A capture that leaves out what we use would give wrong labels, and no sign of it."""
        if not position or not self._config.kafka:
            return
        cure = "Run stoc plugin install --config, and restart Neo4j."
        if position.topic not in self._config.kafka.topics:
            raise InputError(
                f"The plugin sends to the topic {position.topic!r}, which is not among the topics "
                f"under [kafka]. {cure}"
            )
        for gap, matters in filter_gaps(self._config, position, self.database):
            if matters:
                raise InputError(f"{gap}. {cure}")
            self._warn(f"{gap}. {cure}")


Source = FileSource | Neo4jSource


def _graph_of(tables: Tables, selection: Selection, memory: Memory) -> Graph:
    memory.check(graph_bytes(tables), f"A graph of {len(tables.nodes.keys):,} nodes")
    return Graph(tables, selection)


def engine_of(
    graph: Graph,
    config: Config,
    warm_start: dict[str, WarmStart],
    memory: Memory,
    progress: Progress,
) -> Engine:
    need = labelings_bytes(graph, config.labelings.values())
    memory.check(need, f"Clustering {graph.node_count:,} nodes")
    return Engine(graph, config.labelings, warm_start, memory.watching(progress))


def open_source(config: Config, cleanup: ExitStack, warn: Callable[[str], None]) -> Source:
    if config.neo4j:
        return Neo4jSource(config, cleanup.enter_context(Database(config.neo4j)), warn)
    assert config.files is not None
    return FileSource(config, config.files)
