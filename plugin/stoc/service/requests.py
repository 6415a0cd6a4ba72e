"""What other threads ask of the one that changes the graph."""

from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field

from stoc_core.graph.changes import Change
from stoc_streaming.topics import Offsets


@dataclass(eq=False)
class Request:
    """Done once its own changes, and all that the topics held when it came, are labelled."""

    changes: Sequence[Change] = ()
    retune: bool = False
    done: Future[None] = field(default_factory=Future)
    abandoned: bool = False
    """The caller has stopped waiting."""
    offsets: Offsets = field(default_factory=dict)
    write_round: int | None = None
    """Set once the changes are applied: the round of writes that covers them."""

    def is_applied(self, positions: Offsets) -> bool:
        return all(positions.get(part, -1) >= offset for part, offset in self.offsets.items())
