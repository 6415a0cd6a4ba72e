"""Files as a source: they are the graph's first state, and changes are taken at their word."""

import hashlib
import json
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from stoc.config import FileSettings
from stoc.ingest.offline import batch_of
from stoc.operation.footprint import reading_bytes
from stoc.operation.memory import Memory
from stoc.sources.contract import Held, Source
from stoc.sources.files import read_graph_files
from stoc_core.graph.batch import Batch
from stoc_core.graph.change_table import ChangeTable
from stoc_core.graph.graph import Graph
from stoc_core.graph.selection import Selection
from stoc_core.graph.tables import Tables
from stoc_core.runtime.progress import Progress
from stoc_core.saving.records import SourceIdentity
from stoc_core.storage.arrays import Longs


class FileSource(Source):
    is_live = False

    def __init__(self, files: FileSettings, memory: Memory) -> None:
        self._files, self._memory = files, memory

    @cached_property
    def identity(self) -> SourceIdentity:
        """By their contents, so that they may be moved or copied."""
        files = {role: _digest_of(path) for role, path in self._files.paths.items()}
        if columns := self._files.columns:  # other columns make another graph
            files["columns"] = json.dumps(columns)
        return {"files": files}

    def read(self, selection: Selection, progress: Progress, *, again: bool) -> tuple[Tables, Held]:
        files = self._files
        self._memory.check(reading_bytes(files.paths.values()), "Reading the files")
        return read_graph_files(files, selection, progress), {}

    def read_held(self, elements: Longs, progress: Progress) -> Held:
        return {}

    def resolve(self, changes: ChangeTable, graph: Graph, ordered: bool) -> Batch:
        return batch_of(changes, graph)


def _digest_of(path: Path) -> str | None:
    """None for a pipe, which can be read only once, and where the reader has a fault to name."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return None
