"""Files as a source: they are the graph's first state, and changes are taken at their word."""

import hashlib
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from stoc.config import Config
from stoc.ingest.offline import changes_of
from stoc.operation.footprint import reading_bytes
from stoc.operation.memory import Memory
from stoc.sources.attribute_names import check_attribute_names
from stoc.sources.building import graph_of
from stoc.sources.contract import Changes, Held, Source
from stoc.sources.files import read_tables
from stoc_core.graph.changes import Change
from stoc_core.graph.graph import Graph
from stoc_core.graph.selection import Selection
from stoc_core.runtime.progress import Progress
from stoc_core.saving.records import SourceIdentity
from stoc_core.storage.arrays import Longs


class FileSource(Source):
    is_live = False

    def __init__(self, config: Config, memory: Memory) -> None:
        assert config.files is not None
        self._files, self._labelings, self._memory = config.files, config.labelings, memory

    @cached_property
    def identity(self) -> SourceIdentity:
        """By their contents, so that they may be moved or copied."""
        return {"files": {role: _digest_of(path) for role, path in self._files if path}}

    def read(self, selection: Selection, progress: Progress, *, again: bool) -> tuple[Graph, Held]:
        files, memory = self._files, self._memory
        memory.check(reading_bytes(path for _, path in files if path), "Reading the files")
        tables = read_tables(files.nodes, files.edges, selection, memory.watching(progress))
        graph = graph_of(tables, selection, memory)
        graph.warnings += check_attribute_names(graph, self._labelings.values())
        return graph, {}

    def read_held(self, elements: Longs, progress: Progress) -> Held:
        return {}

    def resolve(self, changes: Changes, graph: Graph, ordered: bool) -> list[Change]:
        return changes_of(changes, graph)


def _digest_of(path: Path) -> str | None:
    """None for a pipe, which can be read only once, and where the reader has a fault to name."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return None
