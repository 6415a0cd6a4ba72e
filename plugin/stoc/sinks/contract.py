"""What a pipeline asks of a place where labels go, and what that asks of its lease."""

from collections.abc import Callable
from typing import Protocol

from stoc.sources.contract import Held
from stoc_core.engine.engine import Engine, Relabelled, Update
from stoc_core.graph.selection import Selection
from stoc_core.runtime.progress import Progress
from stoc_core.saving.records import UnconfirmedWrite


class Sink(Protocol):
    """Belongs to the pipeline's thread, but for its reports. It hears only of recorded labels."""

    written: int

    @property
    def pending(self) -> int: ...

    @property
    def is_busy(self) -> bool:
        """Whether a step would have work now. What is pending may have to wait for others."""
        return bool(self.pending)

    @property
    def obstacle(self) -> str | None:
        """What keeps some labels from being written, with the cure."""
        return None

    @property
    def warnings(self) -> list[str]:
        """Those that hold now."""
        return []

    def start(self, progress: Progress) -> None:
        """Write what has to be there before the service is ready."""
        return

    def note(self, relabelled: Relabelled, update: Update | None = None) -> None:
        """Queue what a batch, or else a run, has changed. It must neither wait nor fail."""

    def note_renamed(self, output: str, community: int) -> None:
        """A community has another name. Like `note`, this must neither wait nor fail."""
        return

    def step(self) -> None:
        """Write a little. If that raises a StocError, the pipeline waits and calls it again."""

    def bookmark(self) -> Callable[[], bool]:
        """Tells whether the labels that are due now have been written."""

    def unconfirmed(self) -> list[UnconfirmedWrite]:
        """For a checkpoint: where the written labels may differ from the engine's."""

    def successor(self, engine: Engine, held: Held) -> "Sink":
        """The sink for an engine on a new read of the source, in which nodes have other slots."""

    def stop(self) -> None:
        """Write what is due, if that is quick. The next start makes up for the rest."""


class Lease(Protocol):
    """The right to write some properties, which one process has at a time."""

    def confirm(self) -> bool:
        """Raises unless we may write. Returns whether another may have, since the last call."""

    def peers(self, property: str) -> list[Selection]:
        """The nodes on which others keep this property."""
