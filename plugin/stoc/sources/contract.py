"""What a pipeline asks of the place where its graph is kept."""

from typing import NamedTuple, Protocol

from stoc_core.graph.batch import Batch
from stoc_core.graph.change_table import ChangeTable
from stoc_core.graph.graph import Graph
from stoc_core.graph.selection import Selection
from stoc_core.graph.tables import NodeTable, Tables
from stoc_core.runtime.progress import Progress
from stoc_core.saving.records import Refetch, SourceIdentity
from stoc_core.storage.arrays import Longs

Held = dict[str, Longs]
"""For each output property, the label that each node holds in the source."""


class Interruption(NamedTuple):
    problem: str | None = None
    """Why the source announces no changes now."""
    loss: str | None = None
    """Why it has to be read again."""


class Source(Protocol):
    is_live: bool
    """Whether a read shows every change so far. If not, it gives the graph's first state."""

    @property
    def identity(self) -> SourceIdentity: ...

    def read(self, selection: Selection, progress: Progress, *, again: bool) -> tuple[Tables, Held]:
        """Refuses a selection with unknown names, unless it is read `again`."""

    def read_shown(self, selection: Selection, progress: Progress) -> NodeTable:
        """The nodes, with at least the properties that are stored only for captions and search."""
        return self.read(selection, progress, again=True)[0].nodes

    def read_held(self, elements: Longs, progress: Progress) -> Held: ...

    def resolve(self, changes: ChangeTable, graph: Graph, ordered: bool) -> Batch:
        """What the changes, as they were announced, come to for the graph."""

    def ping(self) -> Interruption:
        """Raises if it is out of reach."""
        return Interruption()

    def save(self) -> Refetch | None:
        """What `resolve` remembers of earlier changes, if anything."""
        return None

    def restore(self, saved: Refetch) -> str | None:
        """Returns why the graph that was saved with this is of no use, if it is not."""
        return None
